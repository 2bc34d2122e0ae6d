import { existsSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import type { ParsedFile } from "../bindings/call-index.ts";
import { pathOf } from "../bindings/call-sites.ts";
import { isInside, readNixFile } from "../bindings/nix-file.ts";
import { treeOf } from "../bindings/trees.ts";
import { childrenOf, type Expression, type Node, walk } from "../formats/nix-language/ast.ts";
import { spellingsOf } from "./align.ts";
import { type Entry, isOptionalList } from "./entries.ts";
import { boundValue, callOf, placeOf, quote, textOf } from "./syntax.ts";

/** Text that is part of the recipe only in some cases. */
interface Conditional {
  condition: Expression;
  parts: Expression[];
}

const TAKES_CONDITION = /^(optional(s|String|Attrs)?|enableFeature(As)?|withFeature(As)?)$/;
const TAKES_NAME_AND_CONDITION = /^(cmakeBool|mesonBool|mesonEnable)$/;
const PLATFORM = /\b(system|\w+Platform|is(Darwin|Linux))\b/;

function conditionalOf(node: Node): Conditional | undefined {
  if (node.kind === "if") return { condition: node.condition, parts: [node.whenTrue, node.whenFalse] };
  const { name, args } = node.kind === "apply" ? callOf(node) : { name: "", args: [] };
  const isReversed = TAKES_NAME_AND_CONDITION.test(name);
  if (!isReversed && !TAKES_CONDITION.test(name)) return undefined;
  const [condition, ...parts] = isReversed ? args.toReversed() : args;
  return condition && parts.length > 0 ? { condition, parts } : undefined;
}

/** The nodes under `start` and under the variables that it uses, but for input lists and what is not built. */
function recipeNodes(file: ParsedFile, start: Node): Set<Node> {
  const nodes = new Set([start]);
  for (const node of nodes) {
    const name = node.kind === "assignment" ? (node.path[0]?.name ?? "") : "";
    if (isOptionalList(name) || name === "meta" || name === "passthru") continue;
    const value = node.kind === "identifier" && boundValue(file, node);
    for (const next of value ? [value] : childrenOf(node)) nodes.add(next);
  }
  return nodes;
}

function patchText(file: ParsedFile, node: Node): string {
  const path = pathOf(file, dirname(file.path), node);
  if (!path || !/\.(patch|diff|sh)$/.test(path) || !existsSync(path)) return "";
  return isInside(treeOf(file.path), realpathSync(path)) ? readNixFile(path).replace(/^[- ].*/gm, "") : "";
}

function wordsIn(file: ParsedFile, part: Expression): string[] {
  const texts = [...recipeNodes(file, part)].flatMap((node) => {
    if (node.kind === "string") return node.parts.filter((part) => typeof part === "string");
    if (node.kind === "select") return node.path.map((key) => key.name ?? "");
    return node.kind === "identifier" ? [node.name] : [patchText(file, node)];
  });
  const text = texts.join(" ").toLowerCase();
  return [/[\w+.-]+/g, /[a-z\d]+/g, /(?<=-l)[\w+.-]+/g].flatMap((pattern) => text.match(pattern) ?? []);
}

/** Whether the condition rests on nothing but flags whose two values are both evaluated. */
function isExplored(file: ParsedFile, condition: Expression, flags: string[]): boolean {
  let explored = true;
  walk(condition, (node) => {
    if (node.kind === "identifier" && !flags.includes(node.name) && file.resolve(node)?.kind !== "global")
      explored = false;
  });
  return explored;
}

/**
 * Why another platform, or another case that was not evaluated, may need an entry. `offered` names the programs,
 * functions and libraries of the input. Any mention counts, so it errs towards leaving the entry.
 */
export function neededUnderCondition(entry: Entry, offered: string[], exploredFlags: string[]): string | undefined {
  const { file, definition } = entry;
  const source = definition.set.bindings.find(
    (binding) => binding.kind === "assignment" && /^srcs?$/.test(binding.path[0]?.name ?? ""),
  );
  const guards = entry.guards
    .flatMap((guard) => conditionalOf(guard) ?? [])
    .map(({ condition }) => textOf(file, condition));
  const varies =
    source &&
    [...recipeNodes(file, source)].some(
      (node) => /^(select|identifier)$/.test(node.kind) && PLATFORM.test(textOf(file, node)),
    );
  if (source && varies && !guards.some((guard) => PLATFORM.test(guard)))
    return `other platforms get another source (${placeOf(file, source)})`;

  const own = spellingsOf(entry).flatMap((spelling) => spelling.path.slice(-1));
  const names = new Set(
    [...offered, ...own].flatMap((name) => [name, name.replace(/^lib(?=..)/, "")].map((form) => form.toLowerCase())),
  );
  for (const node of recipeNodes(file, definition.set)) {
    const { condition, parts = [] } = conditionalOf(node) ?? {};
    if (!condition || entry.guards.includes(node as Expression) || isExplored(file, condition, exploredFlags)) continue;
    // Text under the entry's own condition was part of the derivation that was checked.
    if (node.kind !== "if" && guards.includes(textOf(file, condition))) continue;
    const word = parts.flatMap((part) => wordsIn(file, part)).find((found) => names.has(found));
    if (word) return `${placeOf(file, node)} names ${word} when ${quote(file, condition)}`;
  }
  return undefined;
}
