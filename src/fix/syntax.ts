import type { ParsedFile } from "../bindings/call-index.ts";
import { headOf, nameOf } from "../bindings/call-sites.ts";
import { shownPath } from "../bindings/nix-file.ts";
import { type Expression, type Node, type Range, withoutParentheses } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { readable } from "../formats/nix-language/position.ts";

export const textOf = ({ source }: ParsedNix, { start, end }: Range) => source.slice(start, end);

/** On one line, for a message. */
export const quote = (file: ParsedNix, range: Range) => `\`${readable(textOf(file, range)).replace(/\s+/g, " ")}\``;

export const placeOf = (file: ParsedFile, { start }: Range) => `${shownPath(file.path)}:${file.positionOf(start).line}`;

/** `f` and `[a, b]` for `lib.f a b`. What is not a call has no arguments. */
export function callOf(expression: Expression): { name: string; args: Expression[] } {
  const args: Expression[] = [];
  for (let node = withoutParentheses(expression); node.kind === "apply"; node = withoutParentheses(node.callee)) {
    args.unshift(node.argument);
  }
  return { name: nameOf(headOf(expression)) ?? "", args };
}

/** Innermost first. */
export function ancestorsOf(file: ParsedNix, node: Node): Node[] {
  const all: Node[] = [];
  for (let parent = file.parentOf(node); parent; parent = file.parentOf(parent)) all.push(parent);
  return all;
}

/** The expression that gives a wrapper its value. */
export function unwrapped(node: Node): Expression | undefined {
  if (node.kind === "parentheses") return node.inner;
  return node.kind === "let" || node.kind === "with" || node.kind === "assert" ? node.body : undefined;
}

/** What a `let` or a recursive set gives to a variable. */
export function boundValue(file: ParsedNix, node: Expression): Expression | undefined {
  const binder = node.kind === "identifier" ? file.resolve(node) : undefined;
  const [binding] = binder?.kind === "let" || binder?.kind === "rec" ? binder.bindings : [];
  return binding?.kind === "assignment" && binding.path.length === 1 ? binding.value : undefined;
}

/** `["a", "b"]` for `a.b`. */
export function pathOfNames(expression: Expression): string[] | undefined {
  const node = withoutParentheses(expression);
  if (node.kind === "identifier") return [node.name];
  if (node.kind !== "select") return undefined;
  const start = pathOfNames(node.subject);
  const rest = node.path.flatMap((key) => key.name ?? []);
  return start && rest.length === node.path.length ? [...start, ...rest] : undefined;
}

/** The whitespace before a range that starts its line. */
export function indentOf(source: string, { start }: Range): string | undefined {
  const before = source.slice(source.lastIndexOf("\n", start - 1) + 1, start);
  return /^[ \t]*$/.test(before) ? before : undefined;
}

/**
 * What starts its line owns the comment at the end of its last one, and the comment lines below that are indented
 * further than it is.
 */
export function withOwnComment(source: string, range: Range): Range {
  const indent = indentOf(source, range);
  if (indent === undefined) return { start: range.start, end: range.end };
  const comment = new RegExp(
    String.raw`[ \t]*(#[^\r\n]*(\r?\n${indent}[ \t]+#[^\r\n]*)*|/\*((?!\*/).)*\*/(?=\r?\n))`,
    "y",
  );
  comment.lastIndex = range.end;
  return { start: range.start, end: comment.test(source) ? comment.lastIndex : range.end };
}

export type Concatenation = Expression & { kind: "binary"; operator: "++" };

export const isConcatenation = (node: Node | undefined): node is Concatenation =>
  node?.kind === "binary" && node.operator === "++";

export const operandsOf = (node: Expression): Expression[] =>
  isConcatenation(node) ? [node.left, node.right].flatMap(operandsOf) : [node];

/** Whether a set is laid over another, so that an attribute in it replaces an earlier one. */
export function isOverriding(file: ParsedNix, set: Node): boolean {
  let node = set;
  for (const parent of ancestorsOf(file, set)) {
    if (parent.kind === "binary" && parent.operator === "//" && parent.right === node) return true;
    if (parent.kind === "apply" && callOf(parent).name !== "optionalAttrs")
      return /^override|^recursiveUpdate$/.test(callOf(parent).name);
    if (parent.kind === "assignment") break;
    node = parent;
  }
  return false;
}

export const lineBreakOf = (source: string) => (source.includes("\r\n") ? "\r\n" : "\n");
