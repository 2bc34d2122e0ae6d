import { readCommands } from "../../evidence/commands.ts";
import type { Document } from "../../evidence/document.ts";
import type { Ecosystem, Scan } from "../../evidence/ecosystem.ts";
import { readIncludes } from "../../evidence/includes.ts";
import {
  asScript,
  ENTRY_FILE,
  isGeneratedByAutoconf,
  isGeneratedByAutomake,
  MAKEFILE,
  SHOWCASE,
} from "../../evidence/layout.ts";
import type { Need } from "../../evidence/model.ts";
import { C_FAMILY } from "../../evidence/syntax.ts";
import { interpreterOf } from "../../formats/text.ts";
import { recipeHolds } from "../../nix/derivation.ts";
import { configurerOf } from "../stdenv/configurer.ts";
import { MakeTargets } from "./make-targets.ts";

const SHELL = /^(ba|da|z|k|a|mk)?sh$|^bats$/;
/** Calls that start a program, in Python, Perl and Ruby. */
const STARTS_PROGRAM =
  /\b(?:system|popen|exec[lv]p?e?|Popen|check_(?:call|output)|subprocess\.\w+|which|find_executable|spawn)\s*\([\s[(]*[fbr]?["'`]([\w.+-]+)/g;

const PLAIN_MAKEFILE = /(^|\/)(GNU)?[Mm]akefile$/;
const MAY_RUN_MAKE =
  /(^|\/)([^/.]+|CMakeLists\.txt|meson\.build)$|\.(sh|bash|py|pl|PL|rb|rs|cmake|ac|toml|json|rockspec|opam|cabal|inc)$/;

/** A helper that is compiled for the build platform may link the native copy of a library that the outputs link too. */
function flagBuildHelpers(document: Document, scan: Scan): void {
  const linked = scan.inputs.filter(
    ({ host, siblings }) => host < 0 && scan.references.some((path) => siblings.has(path)),
  );
  const found =
    linked.length > 0
      ? /\b(?:\w+_FOR_BUILD|HOST_?C(?:C|XX)|BUILD_?C(?:C|XX)|native\s*:\s*true)\b/.exec(document.text)
      : null;
  if (!found) return;
  for (const { path = "" } of linked)
    document.need("path", path, found.index, "possible", "states", { subject: found[0] });
}

function readShebang(document: Document): void {
  const subject = interpreterOf(document.text) ?? "";
  if (subject === "sh") return;
  document.explain(0, document.text.indexOf(subject) + subject.length);
  for (const program of new Set([subject, subject.replace(/^python$/, "python3")])) {
    asScript(document).need("program", program, 0, "likely", "shebang", { subject, tag: "shebang" });
  }
}

/** Whether only targets that nothing asks for run a Makefile's tool, or the script that needs one. */
function isForUnaskedTarget(need: Need, targets: MakeTargets, { derivation }: Scan): boolean {
  const { kind, name, strength, off, script, file = "" } = need;
  if (kind !== "program" || strength !== "likely" || off) return false;
  if (script === undefined) return MAKEFILE.test(file) && targets.servesOnlyUnasked(name);
  return targets.servesOnlyUnasked(script) && !recipeHolds(derivation, script);
}

/** Makefiles, shell scripts, `#!` lines, and the programs that helper scripts start. */
export const scripts: Ecosystem = {
  name: "Make and scripts",
  start(scan) {
    const patchesShebangs = recipeHolds(scan.derivation, "patchShebangs");
    const targets = new MakeTargets(scan);
    const isConfiguredByHook = /^(cmake|meson)$/.test(configurerOf(scan));
    // These build in a folder of their own, so the Makefile at the top is another build system's too.
    const leavesTop =
      isConfiguredByHook &&
      ![...scan.derivation.attrs].some(([name, text]) => name === "dontUseCmakeBuildDir" || /\bmake\b/.test(text));
    let hasAutomake = false;
    const flagHelpers = (document: Document) => flagBuildHelpers(document, scan);
    return {
      sourcePath(path) {
        hasAutomake ||= path === "Makefile.am";
      },
      isUnentered(path) {
        if (!path.includes("/")) return leavesTop && PLAIN_MAKEFILE.test(path);
        const isExample = SHOWCASE.test(path) && (C_FAMILY.test(path) || ENTRY_FILE.test(path));
        return (isConfiguredByHook || hasAutomake) && (isExample || PLAIN_MAKEFILE.test(path));
      },
      sources: [
        {
          path: MAKEFILE,
          read(document) {
            if (isGeneratedByAutomake(document.text)) return;
            if (!document.isVendored) targets.readMakefile(document);
            // The rules that gettext copies in serve its maintainers' targets.
            readCommands(document, document.text, /Makefile\.in\.in$/.test(document.path) ? "possible" : "likely");
          },
        },
        {
          path: /\.(sh|bash|bats|at|test)(\.in)?$|(^|\/)configure$/,
          interpreter: SHELL,
          read(document) {
            if (isGeneratedByAutoconf(document.text) || MAKEFILE.test(document.path)) return;
            readCommands(asScript(document));
            readIncludes(asScript(document), { tag: undefined });
          },
        },
        { interpreter: /./, read: readShebang },
        { path: /(^|\/)(\w*[Mm]akefile[^/]*|meson\.build|configure\.ac)$|\.mk$/, read: flagHelpers },
        {
          path: MAY_RUN_MAKE,
          interpreter: /./,
          read: ({ path, text }) => MAKEFILE.test(path) || targets.readCaller(text),
        },
        {
          path: /\.(py|pl|t|rb)$/,
          interpreter: /^(python|perl|ruby)/,
          read(document) {
            if (document.stage === "test") document.needEach("program", STARTS_PROGRAM, "likely", "runs");
          },
        },
      ],
      explain(need) {
        const { script, strength, tag } = need;
        if (strength === "possible" || (patchesShebangs && tag === "shebang")) return undefined;
        if (script !== undefined && !scan.isNamed(script)) return { caveat: { kind: "unnamedScript" } };
        return isForUnaskedTarget(need, targets, scan) ? { caveat: { kind: "unaskedTarget" } } : undefined;
      },
    };
  },
};
