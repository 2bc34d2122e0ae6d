import {
  type Binding,
  type Expression,
  type Node,
  type Range,
  withoutParentheses,
} from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { blank } from "../formats/text.ts";
import { namesOf } from "./definitions.ts";
import { applyEdits, type Edit, removalEdits } from "./edits.ts";
import { isOptionalList } from "./entries.ts";
import {
  ancestorsOf,
  type Concatenation,
  callOf,
  indentOf,
  isConcatenation,
  isOverriding,
  operandsOf,
  textOf,
  unwrapped,
} from "./syntax.ts";

const COMMENT = /#[^\r\n]*|\/\*.*?\*\//gs;

/** Whether a list attribute can go once it is empty: nothing reads it, and it hides no earlier value. */
function isDispensable(file: ParsedNix, binding: Binding, name: string): boolean {
  const set = file.parentOf(binding);
  const key = namesOf(binding).find((written) => written.name === name);
  if (set?.kind !== "set" || !key || !isOptionalList(name) || file.declaredAt(key)?.uses.length) return false;
  // In a file of many packages, what the others read is their own.
  const own = ancestorsOf(file, set).find(
    (outer) => outer.kind === "assignment" && file.parentOf(outer)?.kind === "set",
  );
  const isRead = new RegExp(`(\\.|\\? *|inherit *\\([^;]*\\s)${name}(?![\\w-])`).test(textOf(file, own ?? file.root));
  return !isRead && !isOverriding(file, set);
}

/** `old.buildInputs`, with or without `or [ ]`, as what an override gives to `buildInputs`. */
function isEarlierValue(file: ParsedNix, operand: Expression, binding: Binding): boolean {
  const node = withoutParentheses(operand);
  if (node.kind !== "select" || node.subject.kind !== "identifier" || binding.kind !== "assignment") return false;
  const [binder, set] = [file.resolve(node.subject), file.parentOf(binding)];
  const isSameName = String(node.path.map(({ name }) => name)) === String(binding.path.map(({ name }) => name));
  const isOld = binder?.kind === "parameter" && binder.owner.body.kind !== "lambda" && set && isOverriding(file, set);
  return Boolean(isOld) && isSameName && (!node.fallback || isEmptyList(node.fallback));
}

const isEmptyList = (node: Node) => node.kind === "list" && node.items.length === 0;

/** The entries, and all that holds nothing else. */
export function findEmptied(file: ParsedNix, entries: Node[]): Set<Node> {
  const gone = new Set<Node>(entries);
  const isEmpty = (node: Node) => gone.has(node) || isEmptyList(node);
  const isEmptied = (parent: Node, node: Node): boolean => {
    if (parent.kind === "list") return parent.items.every((item) => gone.has(item));
    if (parent.kind === "inherit") return parent.names.every((name) => gone.has(name));
    if (parent.kind === "if") return isEmpty(parent.whenTrue) && isEmpty(parent.whenFalse);
    if (parent.kind === "apply") return parent.argument === node;
    if (parent.kind === "assignment") return isDispensable(file, parent, parent.path[0]?.name ?? "");
    return isConcatenation(parent) ? gone.has(parent.left) && gone.has(parent.right) : unwrapped(parent) === node;
  };
  for (const node of gone) {
    const parent = file.parentOf(node);
    if (!parent) continue;
    if (isEmptied(parent, node)) gone.add(parent);
    const around = ancestorsOf(file, node);
    const holder = around.findIndex((outer) => !isConcatenation(outer));
    const [whole, binding] = [around[holder - 1], around[holder]];
    if (isConcatenation(whole)) {
      // An empty list that the author started with has no use beside fewer than two others.
      const [only, another] = operandsOf(whole).filter((operand) => !isEmpty(operand));
      if (!another) for (const operand of operandsOf(whole).filter(isEmptyList)) gone.add(operand);
      if (only && !another && binding?.kind === "assignment" && isEarlierValue(file, only, binding)) gone.add(binding);
    }
    const binder =
      parent.kind === "assignment" && parent.path.length === 1 && parent.path[0] && file.declaredAt(parent.path[0]);
    for (const { identifier } of binder && binder.kind === "let" ? binder.uses : []) {
      const user = file.parentOf(identifier);
      if (user?.kind !== "inherit" || isDispensable(file, user, identifier.name)) gone.add(identifier);
    }
  }
  return gone;
}

/** Whole lines that go take a blank line along, if it would be doubled or stand next to a bracket. */
function withBlankLine(source: string, edit: Edit): Edit {
  if (edit.text || source[edit.end - 1] !== "\n") return edit;
  const [before, after] = [
    source.slice(Math.max(0, edit.start - 200), edit.start),
    source.slice(edit.end, edit.end + 200),
  ];
  const blankBefore = /(?<=\n)[ \t]*\r?\n$/.exec(before)?.[0];
  const blankAfter = /^[ \t]*\r?\n/.exec(after)?.[0];
  if (blankBefore && (blankAfter || /^[ \t]*([\]}]|in\s)/.test(after)))
    return { ...edit, start: edit.start - blankBefore.length };
  return blankAfter && /([[{]|\blet)\r?\n$/.test(before) ? { ...edit, end: edit.end + blankAfter.length } : edit;
}

/** The text without these ranges, and without the lines that they leave empty. */
export function withoutRanges(source: string, ranges: Range[], exact: Edit[] = []): string {
  let cuts = joined([...removalEdits(source, ranges), ...exact]);
  // Cuts that only a blank line keeps apart are one.
  cuts = joined(
    cuts.map((cut, i) => {
      const next = cuts[i + 1];
      const isBridged =
        next && !cut.text && !next.text && /^\n[ \t]*\r?\n$/.test(source.slice(cut.end - 1, next.start));
      const isSpaced = /(\n[ \t]*|[[{]|\blet)\r?\n$/.test(source.slice(Math.max(0, cut.start - 200), cut.start));
      return isBridged && isSpaced && source[next.end - 1] === "\n" ? { ...cut, end: next.start } : cut;
    }),
  );
  return applyEdits(source, joined(cuts.map((cut) => withBlankLine(source, cut))));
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
  const gap = source.slice(left.end, right.start);
  const start = left.end + blank(gap, COMMENT).indexOf("++");
  const operator = { start, end: start + 2 };
  const isPlain = gap.trim() === "++";
  if (left === node)
    return isPlain
      ? { lines: [], exact: [{ start: left.start, end: right.start, text: "" }] }
      : { lines: [node, operator], exact: [] };
  const whole = { start, end: node.end };
  const ownsLines =
    indentOf(source, operator) !== undefined && /^[ \t]*\r?\n/.test(source.slice(whole.end, whole.end + 200));
  if (isPlain && !ownsLines) return { lines: [], exact: [{ start: left.end, end: node.end, text: "" }] };
  return { lines: source.slice(operator.end, node.start).trim() === "" ? [whole] : [operator, node], exact: [] };
}

/** `p` for `p.overrideAttrs (old: { })`, once the last binding has gone. */
function idleOverrideCut(file: ParsedNix, set: Node, gone: Set<Node>): Edit | undefined {
  if (set.kind !== "set" || !set.bindings.every((binding) => gone.has(binding))) return undefined;
  const call = ancestorsOf(file, set).find(({ kind }) => kind !== "lambda" && kind !== "parentheses");
  if (call?.kind !== "apply" || call.callee.kind !== "select" || !/^override\w*Attrs$/.test(callOf(call).name))
    return undefined;
  const { subject, path } = call.callee;
  return { start: (path.at(-2) ?? subject).end, end: call.end, text: "" };
}

/** The parentheses around a concatenation of which one plain list is left. */
function idleParentheses(file: ParsedNix, operand: Node, gone: Set<Node>): Range[] {
  const outer = ancestorsOf(file, operand).find((node) => !isConcatenation(node));
  if (outer?.kind !== "parentheses" || !isConcatenation(outer.inner)) return [];
  const [only, another] = operandsOf(outer.inner).filter((node) => !gone.has(node));
  const isSpaced = /\s/.test(file.source.charAt(outer.start - 1));
  if (another || !only || !isSpaced || only.kind !== "list") return [];
  const ends = [
    { start: outer.start, end: outer.inner.start },
    { start: outer.inner.end, end: outer.end },
  ];
  return ends.every((range) => textOf(file, range).trim().length === 1) ? ends : [];
}

/** The text without these list entries, and without the lists, conditions and attributes that they leave empty. */
export function removeEntries(file: ParsedNix, entries: Node[]): string {
  const gone = findEmptied(file, entries);
  const lines: Range[] = [];
  const exact: Edit[] = [];
  for (const node of gone) {
    const parent = file.parentOf(node);
    if (!parent || ancestorsOf(file, node).some((outer) => gone.has(outer))) continue;
    const override = idleOverrideCut(file, parent, gone);
    if (override) exact.push(override);
    else if (node.kind === "assignment" || node.kind === "inherit") lines.push(node);
    else if (parent.kind === "list" || parent.kind === "inherit") lines.push(node);
    else if (isConcatenation(parent)) {
      const cuts = operandCuts(file, node, parent, gone);
      lines.push(...cuts.lines);
      exact.push(...cuts.exact, ...idleParentheses(file, node, gone).map((range) => ({ ...range, text: "" })));
    } else if (node.kind !== "identifier") exact.push({ start: node.start, end: node.end, text: "[ ]" });
  }
  return withoutRanges(file.source, lines, exact);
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
