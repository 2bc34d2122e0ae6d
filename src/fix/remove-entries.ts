import { type Binding, childrenOf, type Expression, type Node, type Range } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { blank } from "../formats/text.ts";
import { namesOf } from "./definitions.ts";
import { applyEdits, type Edit, removalEdits } from "./edits.ts";
import { isOptionalList } from "./entries.ts";
import { callOf, indentOf, isOverriding, unwrapped, withOwnComment } from "./syntax.ts";

type Concatenation = Expression & { kind: "binary" };

const COMMENT = /#[^\r\n]*|\/\*.*?\*\//gs;
const isConcatenation = (node: Node | undefined): node is Concatenation =>
  node?.kind === "binary" && node.operator === "++";

/** Whether a list attribute can go once it is empty: nothing reads it, and it hides no earlier value. */
function isDispensable(file: ParsedNix, binding: Binding, name: string): boolean {
  const set = file.parentOf(binding);
  const key = namesOf(binding).find((it) => it.name === name);
  if (set?.kind !== "set" || !key || !isOptionalList(name) || file.declaredAt(key)?.uses.length) return false;
  const isRead = new RegExp(`(\\.|\\? *|inherit *\\([^;]*\\s)${name}(?![\\w-])`).test(file.source);
  return !isRead && !isOverriding(file, set);
}

/** The entries, and all that holds nothing else. What has a comment of its own stays, so that the comment does. */
function findEmptied(file: ParsedNix, entries: Expression[]): Set<Node> {
  const gone = new Set<Node>(entries);
  const hasComment = (node: Node) => {
    const parts = childrenOf(node).map((it) => (gone.has(it) ? withOwnComment(file.source, it) : it));
    const edges = [node.start, ...parts.flatMap((it) => [it.start, it.end]), node.end];
    return edges.some((edge, i) => i % 2 === 0 && /#|\/\*/.test(file.source.slice(edge, edges[i + 1])));
  };
  const isEmpty = (node: Node) => gone.has(node) || (node.kind === "list" && node.items.length === 0);
  const isEmptied = (parent: Node, node: Node): boolean => {
    if (parent.kind === "list") return parent.items.every((it) => gone.has(it));
    if (parent.kind === "inherit") return parent.names.every((it) => gone.has(it));
    if (parent.kind === "if") return isEmpty(parent.whenTrue) && isEmpty(parent.whenFalse);
    if (parent.kind === "apply") return parent.argument === node;
    if (parent.kind === "assignment") return isDispensable(file, parent, parent.path[0]?.name ?? "");
    return isConcatenation(parent) ? gone.has(parent.left) && gone.has(parent.right) : unwrapped(parent) === node;
  };
  for (const node of gone) {
    const parent = file.parentOf(node);
    if (!parent) continue;
    // `optional` cannot do without its item.
    const isRequired = parent.kind === "apply" && callOf(parent).name === "optional";
    if (isEmptied(parent, node) && (isRequired || !hasComment(parent))) gone.add(parent);
    const binder =
      parent.kind === "assignment" && parent.path.length === 1 && parent.path[0] && file.declaredAt(parent.path[0]);
    for (const { identifier } of binder && binder.kind === "let" ? binder.uses : []) {
      const user = file.parentOf(identifier);
      if (user?.kind !== "inherit" || isDispensable(file, user, identifier.name)) gone.add(identifier);
    }
  }
  return gone;
}

/** A binding that has blank lines on both sides, or one before the end of its set, takes one along. */
function withBlankLine(source: string, edit: Edit): Edit {
  const before = /(?<=\n)[ \t]*\r?\n$/.exec(source.slice(Math.max(0, edit.start - 200), edit.start))?.[0];
  const isGap = /^[ \t]*(\r?\n|\})/.test(source.slice(edit.end, edit.end + 200));
  return before && isGap && source[edit.end - 1] === "\n" ? { ...edit, start: edit.start - before.length } : edit;
}

/** An operand of `++` goes with one operator: the one before it, unless it is the first that is left. */
function operandCuts(
  file: ParsedNix,
  node: Node,
  parent: Concatenation,
  gone: Set<Node>,
): { lines: Range[]; exact: Edit[] } {
  const { source } = file;
  const outer = file.parentOf(parent);
  const follows = isConcatenation(outer) && outer.right === parent && !gone.has(outer.left);
  const { left, right } = parent.left === node && follows ? outer : parent;
  // A comment has kept the two apart.
  if (left === node && gone.has(right))
    return { lines: [], exact: [{ start: node.start, end: node.end, text: "[ ]" }] };
  const gap = source.slice(left.end, right.start);
  const start = left.end + blank(gap, COMMENT).indexOf("++");
  const operator = { start, end: start + 2 };
  const isPlain = gap.trim() === "++";
  if (left === node)
    return isPlain
      ? { lines: [], exact: [{ start: left.start, end: right.start, text: "" }] }
      : { lines: [node, operator], exact: [] };
  const whole = withOwnComment(source, { start, end: node.end });
  const ownsLines =
    indentOf(source, operator) !== undefined && /^[ \t]*\r?\n/.test(source.slice(whole.end, whole.end + 200));
  if (isPlain && !ownsLines) return { lines: [], exact: [{ start: left.end, end: node.end, text: "" }] };
  return { lines: source.slice(operator.end, node.start).trim() === "" ? [whole] : [operator, node], exact: [] };
}

/** The text without these list entries, and without the lists, conditions and attributes that they leave empty. */
export function removeEntries(file: ParsedNix, entries: Expression[]): string {
  const { source } = file;
  const gone = findEmptied(file, entries);
  const lines: Range[] = [];
  const exact: Edit[] = [];
  const bindings: Range[] = [];
  for (const node of gone) {
    const parent = file.parentOf(node);
    if (!parent || gone.has(parent)) continue;
    if (node.kind === "assignment" || node.kind === "inherit") bindings.push(node);
    else if (parent.kind === "list" || parent.kind === "inherit") lines.push(withOwnComment(source, node));
    else if (isConcatenation(parent)) {
      const cuts = operandCuts(file, node, parent, gone);
      lines.push(...cuts.lines);
      exact.push(...cuts.exact);
    } else if (node.kind !== "identifier") exact.push({ start: node.start, end: node.end, text: "[ ]" });
  }
  const wholeBindings = joined(removalEdits(source, bindings)).map((it) => withBlankLine(source, it));
  return applyEdits(source, joined([...removalEdits(source, lines), ...wholeBindings, ...exact]));
}

/** Cuts that touch become one, and an edit inside a cut is dropped. */
function joined(edits: Edit[]): Edit[] {
  const result: Edit[] = [];
  for (const edit of edits.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    const last = result.at(-1);
    if (last && edit.end <= last.end) continue;
    if (last && edit.start <= last.end && !edit.text && !last.text) last.end = edit.end;
    else result.push({ ...edit });
  }
  return result;
}
