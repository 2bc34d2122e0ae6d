import type { Document } from "../../evidence/document.ts";
import type { Kind, Need, Strength } from "../../evidence/model.ts";
import { table } from "../../evidence/tables.ts";
import type { DeadBlock } from "./branches.ts";
import { type Import, importsIn, type Outlines } from "./outline.ts";
import type { Interpreter } from "./requirements.ts";
import type { Span } from "./source.ts";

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
  outlines: Outlines;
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

function reportImports(
  document: Document,
  imports: Import[],
  strength: Strength,
  moreAt: (offset: number) => Partial<Need>,
): void {
  for (const { start, end, from, modules } of imports) {
    const more = { ...moreAt(start), ...(from && { subject: from }) };
    for (const module of modules) needModule(document, module, start, strength, more);
    if (end > start) document.explain(start, end, PYTHON_KINDS);
  }
}

/** Switches off the blocks that no interpreter enters. It returns those that another version of Python does. */
function markBlocks(
  document: Document,
  blocks: DeadBlock[],
  { minor, checksTypes }: ImportContext,
): (Span & { onlyOn: string })[] {
  const switchOff = ({ start, end }: Span, flag: string) =>
    document.branch(start, end, { guards: [() => ({ flag, isDefault: false })] });
  if (document.path.endsWith(".pyi") && !checksTypes)
    switchOff({ start: 0, end: document.text.length }, "being a stub");
  return blocks.flatMap(({ onlyOn, ...block }) => {
    if (block.isForTypes && checksTypes) return [];
    if (onlyOn) return [{ ...block, onlyOn }];
    switchOff(block, block.isForTypes ? "TYPE_CHECKING" : `Python 3.${minor}`);
    return [];
  });
}

/** Reads the modules and the C libraries that a file loads. */
export function readImports(document: Document, strength: Strength, context: ImportContext): void {
  const { imports, namesInStrings, libraries, doctests, deadBlocks } = context.outlines.of(document.text);
  const elsewhere = markBlocks(document, deadBlocks, context);
  const moreAt = (offset: number) => {
    const onlyOn = elsewhere.find(({ start, end }) => start <= offset && offset < end)?.onlyOn;
    return onlyOn ? { onlyOn } : {};
  };
  reportImports(document, imports, strength, moreAt);
  for (const { name, offset } of namesInStrings) document.need("pythonModule", name, offset, "mention", "names");
  for (const { name, offset } of libraries) document.need("library", name, offset, strength, "loads");
  // Other docstrings stay unexplained, as some programs take a grammar or a script from one.
  for (const { start, end } of doctests) {
    const docstring = document.slice(start, end);
    if (context.testsRun) reportImports(docstring, importsIn(docstring.text), strength, () => ({}));
    else docstring.explain();
  }
}
