import { readLinkFlags } from "../evidence/commands.ts";
import { type Document, needsOfFile } from "../evidence/document.ts";
import { type Ecosystem, hasAttribute, type Scan } from "../evidence/ecosystem.ts";
import { explainAll, Language } from "../evidence/language.ts";
import {
  type InputFiles,
  type Kind,
  type Offer,
  ownProviders,
  type ReceivedInput,
  type Switch,
} from "../evidence/model.ts";
import { parseControlFields } from "../formats/control-fields.ts";
import { blank, words } from "../formats/text.ts";
import { Derivations, recipeHolds } from "../nix/derivation.ts";

const modules = new Language("haskell");

// The fields are those of Cabal's doc/cabal-package-description-file.rst.
const FIELDS = new Map<string, Kind[]>([
  ["pkgconfig-depends", ["pkgConfig"]],
  ["extra-libraries", ["library"]],
  ["includes", ["header"]],
  ["build-depends", ["haskellPackage"]],
  ["setup-depends", ["haskellPackage"]],
  ["build-tools", ["program"]],
  ["build-tool-depends", ["program", "haskellPackage"]],
]);
/** They describe the package, or name its own parts. */
const DESCRIBES =
  /^(synopsis|description|name|category|homepage|author|maintainer|copyright|stability|tested-with|location|type|hs-source-dirs|(exposed|other|autogen)-modules|(default|other)-extensions|extra-(source|doc)-files)$/;
const PACKAGE_DATABASE = /(?:^|\/)package\.conf\.d\/(.+?)-\d[\d.]*(?:-[\w-]+)?\.conf$/;

const isCabalBuild = hasAttribute("setupCompilerEnvironmentPhase");

/** A line with all that is indented below it. */
interface Block {
  line: string;
  indent: number;
  start: number;
  end: number;
  parent: Block | undefined;
  previous: Block | undefined;
}

const fieldNameOf = ({ line }: Block) => /^([\w-]+)\s*:/.exec(line)?.[1]?.toLowerCase();

function blocksOf(code: string): Block[] {
  const blocks: Block[] = [];
  const open: Block[] = [];
  for (const { 0: whole, 1: margin = "", 2: line = "", index: start } of code.matchAll(/^([ \t]*)(\S.*)/gm)) {
    let previous: Block | undefined;
    while ((open.at(-1)?.indent ?? -1) >= margin.length) previous = open.pop();
    const end = start + whole.length;
    for (const outer of open) outer.end = end;
    const parent = open.at(-1);
    if (parent && fieldNameOf(parent)) continue;
    const block = { line: line.trim(), indent: margin.length, start, end, parent, previous };
    blocks.push(block);
    open.push(block);
  }
  return blocks;
}

/** The flags whose values are known. Cabal may flip one that is neither given nor `manual`. */
function flagsOf(blocks: Block[], { derivation: { attrs } }: Scan): Map<string, Switch & { isOn: boolean }> {
  const flags = new Map<string, Switch & { isOn: boolean }>();
  const set = (name: string, isOn: boolean, isDefault: boolean) =>
    flags.set(name.toLowerCase(), { flag: `-f${isOn ? "" : "-"}${name}`, isOn, isDefault });
  for (const { line, parent } of blocks) {
    const name = /^flag\s+(\S+)/i.exec(parent?.line ?? "")?.[1];
    if (!name || !/^manual\s*:\s*true/i.test(line)) continue;
    set(name, !blocks.some((field) => field.parent === parent && /^default\s*:\s*false/i.test(field.line)), true);
  }
  const given = attrs.get("configureFlags") ?? "";
  for (const [, minus, name = ""] of given.matchAll(/(?:^|\s)-f ?(-)?\+?([\w-]+)/g)) set(name, !minus, false);
  const isSetElsewhere = [...attrs].some(
    ([name, text]) => /^pre[A-Z]|^postPatch$/.test(name) && /configureFlags/.test(text),
  );
  return isSetElsewhere || given.includes("--flag") ? new Map() : flags;
}

/** What keeps a section from being built, under the Haskell builder. */
function switchOf(block: Block, flags: ReturnType<typeof flagsOf>, { derivation }: Scan): Switch | undefined {
  const { attrs } = derivation;
  const isEnabled = (what: string) => recipeHolds(derivation, `--enable-${what}`);
  if (/^test-suite\s/i.test(block.line))
    return attrs.get("doCheck") || isEnabled("tests") ? undefined : { flag: "doCheck = false", isDefault: false };
  if (/^benchmark\s/i.test(block.line))
    return isEnabled("benchmarks") ? undefined : { flag: "doBenchmark = false", isDefault: true };
  const isElse = /^else$/i.test(block.line);
  const test = isElse ? (block.previous?.line ?? "") : block.line;
  const [, negated, name = ""] = /^if\s*(!)?\s*flag\s*\(\s*([\w-]+)\s*\)$/i.exec(test) ?? [];
  const flag = flags.get(name.toLowerCase());
  const holds = flag && flag.isOn !== Boolean(negated);
  return flag && holds === isElse ? { flag: flag.flag, isDefault: flag.isDefault } : undefined;
}

function readField(document: Document, code: string, field: string, { start, end }: Block): void {
  const kinds = FIELDS.get(field) ?? [];
  if (kinds.includes("haskellPackage") || DESCRIBES.test(field)) document.explain(start, end);
  const valueStart = code.indexOf(":", start) + 1;
  const value = code.slice(valueStart, end);
  for (const { 0: name, index } of value.matchAll(/\w[\w.+/-]*/g)) {
    for (const kind of kinds)
      document.need(kind, name, valueStart + index, "likely", "states", { subject: `${field}: ${name}` });
  }
  if (field === "pkgconfig-depends") document.need("program", "pkg-config", start, "likely", "runs", { by: field });
  if (field.endsWith("-options")) readLinkFlags(document, value, valueStart);
}

function readCabal(document: Document, scan: Scan): void {
  const code = blank(document.text, /^[ \t]*--.*/gm);
  const blocks = blocksOf(code);
  // With braces, indentation says nothing of what a line belongs to.
  const canEvaluate =
    isCabalBuild(scan.derivation) && !blocks.some((block) => !fieldNameOf(block) && /[{}]/.test(block.line));
  const flags = flagsOf(blocks, scan);
  for (const block of blocks) {
    const { line, start, end, indent } = block;
    const field = fieldNameOf(block);
    if (field) {
      readField(document, code, field, block);
      continue;
    }
    if (!line.includes(":")) document.explain(start, start + indent + line.length);
    const off = canEvaluate ? switchOf(block, flags, scan) : undefined;
    document.branch(start, end, {
      conditions: /^if\b(.*)/.exec(line)?.slice(1),
      ...(/^test-suite\s/i.test(line) && { stage: "test" }),
      ...(off && { guards: [() => off] }),
    });
  }
}

function readHaskell(document: Document): void {
  document.needEach("program", /-pgm[FLP][ =]*([\w-]+)/g, "likely", "runs");
  // doctest checks a property with QuickCheck.
  const property = document.text.search(/^[\s|-]*prop> /m);
  if (property !== -1 && document.stage === "build")
    modules.need(document, "Test.QuickCheck", property, "mention", "mayLoad", { stage: "test" });
}

function readRegistration(document: Document): void {
  document.explain();
  for (const { name: field, value, start } of parseControlFields(document.text)) {
    for (const word of words(value.replaceAll(",", " "))) {
      const name = word.replace(/-\d[\d.]*(-[\w-]+)?$/, "");
      if (field === "depends") document.need("haskellPackage", name, start, "certain", "dependsOn");
      if (field === "extra-libraries") document.need("library", word, start, "possible", "links");
    }
  }
}

function offers(input: InputFiles): Offer[] {
  const isCompiler = input.files.has("bin/ghc");
  return input.matching("lib", PACKAGE_DATABASE).flatMap(({ file, groups: [name = ""] }): Offer[] => {
    const needs = needsOfFile(input.store, file, readRegistration);
    const code = () =>
      input
        .matching("lib", /\/libHS([^/]+?)-\d[^/]*\.(?:so|dylib)$/)
        .flatMap((found) => (found.groups[0] === name && !isCompiler ? [found.file] : []));
    const fields = parseControlFields(input.store.readText(file) ?? "");
    const exposed =
      fields.find((field) => field.name === "exposed-modules")?.value.match(/(?<![\w:.-])[A-Z][\w.]*/g) ?? [];
    return [
      { kind: "haskellPackage", name, file, needs, code },
      ...exposed.map((module) => modules.offer(module, file, { needs, code: () => [] })),
    ];
  });
}

/** With each `pkg-configDepends` entry, the builder lists all that the entry was built with (`propagatePlainBuildInputs`). */
function comesWithPkgConfigDependency({ path = "", list }: ReceivedInput, { inputs, store }: Scan): boolean {
  if (list !== "buildInputs" || !inputs.some(({ name }) => name.endsWith("pkg-config-wrapper"))) return false;
  const derivations = new Derivations(store);
  return inputs.some((other) => {
    const isHaskell = ownProviders(other).some(({ offersByKind }) => offersByKind.has("haskellPackage"));
    const attrs =
      other.list === list && other.drvPath && !isHaskell ? derivations.find(other.drvPath)?.attrs : undefined;
    return `${attrs?.get("buildInputs")} ${attrs?.get("propagatedBuildInputs")}`.includes(path);
  });
}

export const haskell: Ecosystem = {
  name: "Haskell",
  builders: [
    {
      // pkgs/development/haskell-modules/generic-builder.nix
      name: "the Haskell builder",
      made: isCabalBuild,
      adds: (input, scan) =>
        /(^|-)(ghc(js|-binary)?|pkg-config-wrapper)$|^(remove-references-to|libiconv)$/.test(input.name) ||
        comesWithPkgConfigDependency(input, scan),
      propagates: true,
      fillsLists: true,
    },
  ],
  claims: /^lib\/([\w-]+-)?ghc[^/]*\/|^share\/(ghc-[\d.]+|[\w-]+-ghc-[\d.]+[\w-]*)\//,
  // The builder passes the `lib` and `include` of every input to Cabal, which records them.
  listings: [{ file: PACKAGE_DATABASE, after: /^\/(lib|include)$/ }],
  drivers: ["ghc"],
  offers,
  start(scan) {
    const isCabal = isCabalBuild(scan.derivation);
    return {
      // Only other build tools read these.
      inert: isCabal ? /(^|\/)(stack[^/]*\.yaml|cabal\.(project[^/]*|haskell-ci)|hie\.yaml)$/ : undefined,
      // A library's modules may be called `Test.Something`.
      awake: /^(src|lib|library)\/.*\.hs$/,
      sources: [
        { path: /\.cabal$/, read: (document) => readCabal(document, scan) },
        { path: /\.l?hs$/, read: readHaskell },
      ],
      outputs: [{ path: PACKAGE_DATABASE, read: explainAll }],
      explain(need) {
        // What GHC compiled holds the name of every module that went into it, and loads none by name.
        const isCompiledIn = need.act === "hasString" && (need.kind === "haskellPackage" || modules.owns(need));
        const isIdleDoctest = modules.owns(need) && need.stage === "test" && !scan.testsRun;
        return isCompiledIn || (isCabal && isIdleDoctest) ? "inert" : undefined;
      },
    };
  },
};
