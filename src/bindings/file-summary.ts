import { type Expression, type Node, walk, withoutParentheses } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { attributesOf, CALLS_WITH_SET, hasValueOf, nameOf, type Passed, passedBy, tryParse } from "./call-sites.ts";
import { type Feed, feedOf, sourcesOfArguments } from "./feeds.ts";
import type { NixFile } from "./nix-file.ts";
import { ANY_PACKAGE, inheritedLeads, isVariantOfArgument, originsOf } from "./origins.ts";
import { baseLoadedBy, isTelling, shapeStartedBy, UNKNOWN } from "./path-shapes.ts";

export interface Override extends Passed {
  /** The packages that it can be called on. */
  origins: string[];
  offset: number;
  /** Where the rest may come from, if the set is not complete. */
  feed: Feed | undefined;
  /** The attributes that it always passes. A function that lacks one of them cannot be the one that it calls. */
  always: string[];
  /** It goes to `functionArgs`. */
  isInspected: boolean;
}

/** What is remembered of every file, as the syntax trees of a large repository would not fit in memory. */
export interface FileSummary {
  /** Of the paths that it writes. */
  shapes: Set<string>;
  overrides: Override[];
  /** `[a, b]` for `a = b;` and for `a = b.override { … };`. */
  aliases: [alias: string, origin: string][];
  /** The functions that it defines under a name such as `callPackage`. */
  loaders: Set<string>;
  /** The `root` of `import (paths.root + name)`. */
  loadedNames: Set<string>;
}

function namesAlwaysIn(argument: Expression): string[] {
  const node = withoutParentheses(argument);
  if (node.kind === "lambda") return namesAlwaysIn(node.body);
  return node.kind === "set" ? attributesOf(node).names.map(({ name }) => name) : [];
}

function overrideAt(file: ParsedNix, method: Expression): Override {
  let callee: Node = method;
  let parent = file.parentOf(callee);
  for (; parent && hasValueOf(parent, callee); parent = file.parentOf(callee)) callee = parent;
  const call = parent?.kind === "apply" ? parent : undefined;
  const argument = call?.callee === callee ? call.argument : undefined;
  const passed = argument ? passedBy(file, argument) : { names: [], isComplete: false };
  return {
    ...passed,
    origins: method.kind === "select" ? originsOf(file, [method]) : [ANY_PACKAGE],
    offset: method.start,
    always: argument ? namesAlwaysIn(argument) : [],
    feed: passed.isComplete ? undefined : feedOf(file, argument ? [argument] : sourcesOfArguments(file, callee)),
    isInspected: call !== undefined && nameOf(call.callee) === "functionArgs",
  };
}

function aliasesBy(file: ParsedNix, node: Node): [string, string][] {
  const pairs = (alias: string, origins: string[]) =>
    origins.flatMap((origin): [string, string][] => (origin === alias ? [] : [[alias, origin]]));
  if (node.kind === "inherit") {
    return node.names.flatMap((name) => pairs(name.name, originsOf(file, inheritedLeads(node, name))));
  }
  const alias = node.kind === "assignment" && node.path.at(-1)?.name;
  return alias && !isVariantOfArgument(file, node.value, alias) ? pairs(alias, originsOf(file, [node.value])) : [];
}

function summarise(file: ParsedNix, path: string): FileSummary {
  const summary: FileSummary = {
    shapes: new Set(),
    overrides: [],
    aliases: [],
    loaders: new Set(),
    loadedNames: new Set(),
  };
  walk(file.root, (node, parent) => {
    const shape = shapeStartedBy(file, path, node);
    if (shape && (!shape.startsWith(UNKNOWN) || isTelling(shape))) summary.shapes.add(shape);
    const base = baseLoadedBy(file, node);
    if (base) summary.loadedNames.add(nameOf(base) ?? "");
    if ((node.kind === "select" || node.kind === "identifier") && nameOf(node) === "override") {
      summary.overrides.push(overrideAt(file, node));
    }
    // The variables of a `let` are followed exactly, so one of them does not cast doubt on all of its namesakes.
    const isVariable = parent?.kind === "let" && !(node.kind === "assignment" && node.path.length > 1);
    for (const pair of aliasesBy(file, node)) {
      if (!isVariable || pair[1] !== ANY_PACKAGE) summary.aliases.push(pair);
    }
    const name = node.kind === "assignment" && node.value.kind === "lambda" && node.path.at(-1)?.name;
    if (name && CALLS_WITH_SET.test(name)) summary.loaders.add(name);
  });
  return summary;
}

const summaries = new WeakMap<NixFile, FileSummary | undefined>();

/** Undefined for a file that does not parse. */
export function summaryOf(file: NixFile): FileSummary | undefined {
  if (!summaries.has(file)) {
    const parsed = tryParse(file.source);
    summaries.set(file, parsed && summarise(parsed, file.path));
  }
  return summaries.get(file);
}
