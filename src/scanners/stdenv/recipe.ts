import { readLinkFlags } from "../../evidence/commands.ts";
import type { Document } from "../../evidence/document.ts";
import type { Ecosystem, Scan } from "../../evidence/ecosystem.ts";
import { wordSet } from "../../evidence/tables.ts";
import { trivialShape, withoutWrapperPaths } from "../../evidence/text-inputs.ts";
import { parseShell } from "../../formats/shell.ts";
import { blank, withoutHashComments } from "../../formats/text.ts";
import { INPUT_LISTS } from "../../nix/input-lists.ts";
import { storePathPattern } from "../../nix/store-path.ts";

/** They describe the package or repeat its inputs, and use nothing. */
const INERT = wordSet(`name pname version system builder stdenv outputs src srcs patches sourceRoot passAsFile
  dependencies build-system optional-dependencies pythonPath checkInputs nativeCheckInputs installCheckInputs
  nativeInstallCheckInputs allowedReferences allowedRequisites disallowedReferences disallowedRequisites outputChecks
  disabledTests disabledTestPaths pythonRelaxDeps pythonRemoveDeps shellHook NIX_MAIN_PROGRAM NIX_HARDENING_ENABLE hardeningDisable
  hardeningEnable format pyproject propagatedBuildOutputs outputBin outputDev outputDoc outputMan
  ${INPUT_LISTS.map((list) => list.name).join(" ")}`);
const SHELL_CODE = /Phase$|^(pre|post)[A-Z]|Hook$|^(buildCommand|unpackCmd|setSourceRoot|configureScript|args)$/;

/** The switch that an attribute's phase depends on. */
function switchOf(attribute: string): "doCheck" | "doInstallCheck" | undefined {
  if (/^((pre|post)I|i)nstallCheck/.test(attribute)) return "doInstallCheck";
  return /^((pre|post)C|c)heck(Phase|Flags\w*|Target)?$/.test(attribute) ? "doCheck" : undefined;
}

function readAttribute(scan: Scan, document: Document): void {
  const { path: attribute, text } = document;
  const paths = storePathPattern(scan.store.storeDir);
  const isCode = SHELL_CODE.test(attribute);
  const code = isCode ? withoutHashComments(text) : text;
  // A flag can point at a library that is then not linked.
  const strength = /Flags(Array)?$|FLAGS/.test(attribute) ? "likely" : "certain";
  for (const { 0: path, index } of code.matchAll(paths)) document.need("path", path, index, strength, "names");

  const rest = blank(code, paths);
  readLinkFlags(document, rest);
  if (!isCode) return;
  for (const { name, offset } of parseShell(text).commands) {
    document.need("program", name, offset, "certain", "runs");
    document.need("function", name, offset, "certain", "calls");
    document.names(name.slice(name.lastIndexOf("/") + 1), offset);
  }
  document.needEach("pythonModule", /\bpython[\d.]*(?: -\w+)* -m (\w+)/g, "certain", "runs", rest);
  if (attribute === "args") return;
  for (const { 1: list, index } of rest.matchAll(
    /\$\{?(\w+(?:Inputs|Propagated)|deps[A-Z]\w+|pkgs(?:Host|Build)\w+)\b/g,
  )) {
    // The Haskell builder's loop is followed by its own scanner.
    if (attribute === "setupCompilerEnvironmentPhase") continue;
    for (const input of scan.inputs.filter((entry) => entry.list === list || list?.startsWith("pkgs"))) {
      if (input.path) scan.flag(input.path, "opaque", document.placeAt(index), "loopsOver", { subject: list });
    }
  }
}

/** The derivation's own phases, flags and environment. */
export const recipe: Ecosystem = {
  name: "recipe",
  start: (scan) => ({
    finish() {
      const { attrs, args, outputs } = scan.derivation;
      const { copied } = trivialShape(scan.derivation);
      const restated = scan.ecosystems
        .flatMap(({ builders = [] }) => builders)
        .flatMap(({ restates, made }) => (restates && made(scan.derivation) ? [restates] : []));
      for (const [attribute, value] of [...attrs, ["args", args.join("\n")] as const]) {
        if (!value || INERT.has(attribute) || outputs.has(attribute) || copied.includes(attribute)) continue;
        if (restated.some((pattern) => pattern.test(attribute))) continue;
        const gate = switchOf(attribute);
        // Python runs `preCheck` under doInstallCheck, and writeTextFile runs `checkPhase` by itself.
        const runs =
          !gate ||
          attrs.get(gate) ||
          attrs.has("buildCommand") ||
          (scan.testsRun && (gate === "doCheck" || !attrs.get("doCheck")));
        if (!runs) continue;
        const document = scan.document(attribute, withoutWrapperPaths(value), gate && scan.testsRun ? "test" : "build");
        document.readWith([{ read: () => readAttribute(scan, document) }]);
      }
    },
  }),
};
