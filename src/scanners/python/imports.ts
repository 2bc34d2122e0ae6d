import type { Document } from "../../evidence/document.ts";
import type { Kind, Need, Strength } from "../../evidence/model.ts";
import { table } from "../../evidence/tables.ts";
import { deadBlocks } from "./branches.ts";
import type { Interpreter } from "./requirements.ts";
import { type Span, withoutProse } from "./source.ts";

const IMPORT =
  /(?:^|[;:]|>>>|\.\.\.)[ \t]*(?:from[ \t]+([\w.]+)[ \t]+c?import[ \t]*(\([^)]{0,2000}\)|[\w \t,.*]+)|c?import[ \t]+([\w \t,.]+))/gm;
const DYNAMIC_IMPORT =
  /(?:\b(?:import_module|__import__|find_spec|importorskip|lazy_import|run_module)\(|\bexecutable,\s*["']-\w*m["'],)\s*["']([\w.]+)/g;
/** A string that is nothing but a name may be handed to an importer, even an everyday word such as `build`. */
const NAME_IN_STRING = /["']([a-z]\w*)(?=(?:[.:]\w+)*["'])/g;
const FOREIGN_LIBRARY = /\b(?:find_library|dlopen|LoadLibrary|CDLL)\(\s*["'](?:lib)?([\w+-]+)/g;
const PYTHON_KINDS = new Set<Kind>(["pythonModule", "pythonDistribution"]);
const MAX_DEPTH = 5;
const OF_SETUPTOOLS = /^(setuptools|distutils|pkg_resources)\b/;

/** What modules of the standard library import from outside it (Lib/ of CPython). Nixpkgs splits some of these off. */
const LOADED_BY_STANDARD_LIBRARY = table({
  zoneinfo: "tzdata",
  "dbm shelve": "_gdbm _dbm",
  "tkinter turtle idlelib": "_tkinter",
  "pdb cmd code rlcompleter": "readline",
  "ensurepip venv": "pip setuptools",
});

export interface ImportContext extends Interpreter {
  testsRun: boolean;
  /** An input reads annotations as a type checker does. */
  checksTypes: boolean;
}

/** `a.b.c` can be met by `a`, `a.b` or `a.b.c`. */
export function needModule(
  document: Document,
  module: string,
  offset: number,
  strength: Strength,
  more: Partial<Need> = {},
): void {
  const parts = module.split(".", MAX_DEPTH);
  const isBuildTool = document.path === "setup.py" && OF_SETUPTOOLS.test(module);
  const about: Partial<Need> = { subject: module, ...(isBuildTool && { tag: "buildTool" }), ...more };
  for (let depth = 1; depth <= parts.length; depth++)
    document.need("pythonModule", parts.slice(0, depth).join("."), offset, strength, "imports", about);
  // Code takes a namespace by itself so as to list what is in it.
  document.need("plugin", `${module}.*`, offset, "possible", "imports", about);
  for (const name of LOADED_BY_STANDARD_LIBRARY.get(parts[0] ?? "") ?? [])
    document.need("pythonModule", name, offset, "possible", "mayLoad", { by: parts[0] });
}

function readStatements(
  document: Document,
  code: string,
  strength: Strength,
  moreAt: (offset: number) => Partial<Need>,
): void {
  for (const { 0: statement, 1: from, 2: members, 3: modules, index } of code.matchAll(IMPORT)) {
    const names = (members ?? modules ?? "").split(",").flatMap((item) => /[\w.]+/.exec(item) ?? []);
    const more = { ...moreAt(index), ...(from && { subject: from }) };
    for (const name of from ? names.map((member) => `${from}.${member}`) : names)
      needModule(document, name, index, strength, more);
    if (from && names.length === 0) needModule(document, from, index, strength, more);
    document.explain(index, index + statement.length, PYTHON_KINDS);
  }
  for (const { 1: name = "", index } of code.matchAll(DYNAMIC_IMPORT))
    needModule(document, name, index, strength, moreAt(index));
}

/** Switches off the blocks that no interpreter enters. It returns those that another version of Python does. */
function markBlocks(document: Document, { minor, checksTypes }: ImportContext): (Span & { onlyOn: string })[] {
  const switchOff = ({ start, end }: Span, flag: string) =>
    document.branch(start, end, { guards: [() => ({ flag, isDefault: false })] });
  if (document.path.endsWith(".pyi") && !checksTypes)
    switchOff({ start: 0, end: document.text.length }, "being a stub");
  return deadBlocks(document.text, minor).flatMap(({ onlyOn, ...block }) => {
    if (block.isForTypes && checksTypes) return [];
    if (onlyOn) return [{ ...block, onlyOn }];
    switchOff(block, block.isForTypes ? "TYPE_CHECKING" : `Python 3.${minor}`);
    return [];
  });
}

/** Reads the modules and the C libraries that a file loads. */
export function readImports(document: Document, strength: Strength, context: ImportContext): void {
  const { code, docstrings } = withoutProse(document.text);
  const elsewhere = markBlocks(document, context);
  const moreAt = (offset: number) => {
    const onlyOn = elsewhere.find(({ start, end }) => start <= offset && offset < end)?.onlyOn;
    return onlyOn ? { onlyOn } : {};
  };
  readStatements(document, code.replaceAll("\\\n", "  "), strength, moreAt);
  document.needEach("pythonModule", NAME_IN_STRING, "mention", "names", code);
  document.needEach("library", FOREIGN_LIBRARY, strength, "loads", code);
  for (const { start, end } of docstrings) {
    const docstring = document.slice(start, end);
    // Some programs take a grammar or a script from a docstring.
    if (!docstring.text.includes(">>>")) continue;
    if (context.testsRun) readStatements(docstring, docstring.text, strength, () => ({}));
    else docstring.explain();
  }
}
