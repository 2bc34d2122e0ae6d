import { type Assignment, type Expression, type Node, type With, walk } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { namesOf } from "./definitions.ts";
import type { Edit } from "./edits.ts";
import type { Entry } from "./entries.ts";
import { spreadsLists } from "./layout.ts";
import {
  ancestorsOf,
  callOf,
  indentOf,
  isOverriding,
  lineBreakOf,
  operandsOf,
  pathOfNames,
  quote,
  textOf,
  withOwnComment,
} from "./syntax.ts";

type List = Expression & { kind: "list" };

/** Where an entry goes, and how it is written there. */
export interface Move {
  entry: Entry;
  attribute: string;
  /** Missing where the attribute has to be added. */
  binding: Assignment | undefined;
  /** Missing where a list has to be added. */
  list: List | undefined;
  text: string;
  /** The start of a call such as `lib.optionals withFoo`, that the entry stays under. */
  condition: string | undefined;
  /** The entry stays in its old list too. */
  isCopy?: boolean;
}

/** A list in a value that is under no condition. */
function openList(node: Expression): List | undefined {
  if (node.kind === "parentheses") return openList(node.inner);
  if (node.kind === "with") return openList(node.body);
  if (node.kind === "binary" && node.operator === "++") return openList(node.left) ?? openList(node.right);
  return node.kind === "list" ? node : undefined;
}

const endsInBranch = (node: Expression): boolean => node.kind === "if" || ("body" in node && endsInBranch(node.body));

/** How an expression is written so that it means the same inside `target`. Undefined if it cannot be. */
function respelt(file: ParsedNix, expression: Expression, target: Node): string | undefined {
  const around = [target, ...ancestorsOf(file, target)];
  const opened = around.flatMap((outer) => (outer.kind === "with" ? [textOf(file, outer.scope)] : []));
  const lost = new Set<With>();
  let isHidden = false;
  walk(expression, (node) => {
    const binder = node.kind === "identifier" ? file.resolve(node) : undefined;
    if (binder?.kind === "with")
      for (const outer of binder.withs) if (!opened.includes(textOf(file, outer.scope))) lost.add(outer);
    if (binder && "owner" in binder)
      isHidden ||= binder.owner.start < expression.start && !around.includes(binder.owner);
  });
  const [only, another] = lost;
  if (isHidden || !only) return isHidden ? undefined : textOf(file, expression);
  const canQualify = !another && pathOfNames(expression) && pathOfNames(only.scope);
  return canQualify ? `${textOf(file, only.scope)}.${textOf(file, expression)}` : undefined;
}

/** A string says why the entry cannot be moved. */
export function planMove(entry: Entry, attribute: string, otherSets: Node[]): Move | string {
  const { file, node, definition } = entry;
  const bindingIn = (set: Node) =>
    set.kind === "set"
      ? set.bindings.find((written) => namesOf(written).some((key) => key.name === attribute))
      : undefined;
  const binding = bindingIn(definition.set);
  if (binding?.kind === "inherit" || (binding && endsInBranch(binding.value)))
    return `${attribute} is not a plain list`;
  if (!binding && (isOverriding(file, definition.set) || otherSets.some(bindingIn)))
    return `${attribute} is defined elsewhere`;
  if (file.parentOf(node)?.kind === "inherit") return "it is inherited into its list";

  const [guard, ...more] = entry.guards.filter((outer) => !definition.guards.includes(outer));
  const list = binding && !guard ? openList(binding.value) : undefined;
  const target = list ?? binding ?? definition.set;
  const text = respelt(file, node, target);
  if (text === undefined) return `${quote(file, node)} would mean something else in ${attribute}`;
  if (!guard) return { entry, attribute, binding, list, text, condition: undefined };
  const isSimple = guard.kind === "apply" && /^optionals?$/.test(callOf(guard).name) && more.length === 0;
  const condition = isSimple ? respelt(file, guard.callee, target)?.replace(/\boptional\b/, "optionals") : undefined;
  const isBare = isSimple && callOf(guard).name === "optional" && !/^[\w.]+\.optional\b/.test(textOf(file, guard));
  if (condition === undefined || isBare) return "its condition cannot be moved along with it";
  const [twin] = (binding ? operandsOf(binding.value) : []).flatMap((operand) =>
    operand.kind === "apply" && operand.argument.kind === "list" && textOf(file, operand.callee) === condition
      ? [operand.argument]
      : [],
  );
  return { entry, attribute, binding, list: twin, text, condition };
}

interface Item {
  text: string;
  /** The comment lines above it, and the comment after it. */
  above: string[];
  after: string;
}

type Comments = ReadonlyMap<Node, Omit<Item, "text">>;

const NO_COMMENT = { above: [], after: "" };
const hasComment = ({ above, after }: Item) => above.length > 0 || after !== "";
const itemText = ({ text, above, after }: Item, lineStart: string) => [...above, text + after].join(lineStart);

function listText(file: ParsedNix, items: Item[], indent: string | undefined): string {
  const isSpread = items.some(hasComment) || (indent !== undefined && items.length > 1 && spreadsLists(file));
  const start = lineBreakOf(file.source) + (indent ?? "");
  if (!isSpread) return `[ ${items.map(({ text }) => text).join(" ")} ]`;
  return `[${items.map((item) => `${start}  ${itemText(item, `${start}  `)}`).join("")}${start}]`;
}

/** A list that is sorted stays so. */
function addToList(file: ParsedNix, list: List, items: Item[], indent: string | undefined): Edit[] {
  const { source } = file;
  const old = list.items.map((item) => textOf(file, item));
  if (old.length <= 1 && textOf(file, list).replace(/ /g, "") === `[${old.join("").replace(/ /g, "")}]`) {
    const all = [...old.map((text) => ({ text, ...NO_COMMENT })), ...items];
    return [{ start: list.start, end: list.end, text: listText(file, all, indent) }];
  }
  const isBefore = (a: string, b: string) => a.toLowerCase() <= b.toLowerCase();
  const isSorted = old.length > 1 && old.every((text, i) => isBefore(old[i - 1] ?? "", text));
  const itemIndent = list.items.map((item) => indentOf(source, item)).at(-1);
  const lineStart = lineBreakOf(source) + (itemIndent ?? indent ?? "");
  return (isSorted ? items.toSorted((a, b) => (isBefore(a.text, b.text) ? -1 : 1)) : items).map((item) => {
    const previous = list.items.findLast((_, i) => !isSorted || isBefore(old[i] ?? "", item.text));
    const at = previous ? withOwnComment(source, previous).end : list.start + 1;
    const next = source.charAt(at);
    const before = itemIndent === undefined && item.above.length === 0 ? " " : lineStart;
    const space = /[\s\]]/.test(next) ? "" : " ";
    const after = item.after && !/[\r\n]/.test(next) ? lineStart : space;
    return { start: at, end: at, text: before + itemText(item, lineStart) + after };
  });
}

/** Moves to one attribute of one set. */
function addToAttribute(moves: [Move, ...Move[]], comments: Comments): Edit[] {
  const itemOf = ({ entry, text }: Move): Item => ({ text, ...(comments.get(entry.node) ?? NO_COMMENT) });
  const [{ entry, attribute, binding }] = moves;
  const { file, definition } = entry;
  const { source } = file;
  const origin = definition.set.bindings.find((written) =>
    namesOf(written).some((key) => key.name === entry.attribute),
  );
  const neighbour = binding ?? origin ?? definition.set;
  const indent = indentOf(source, neighbour);
  const lineStart = indent === undefined ? " " : lineBreakOf(source) + indent;

  const edits = [...new Set(moves.flatMap(({ list }) => list ?? []))].flatMap((list) =>
    addToList(file, list, moves.filter((move) => move.list === list).map(itemOf), indent),
  );
  const rest = moves.filter((move) => !move.list);
  const parts = [...new Set(rest.map((move) => move.condition))].map((condition) => {
    const items = rest.filter((move) => move.condition === condition).map(itemOf);
    return (condition ? `${condition} ` : "") + listText(file, items, indent);
  });
  if (parts.length === 0) return edits;
  if (binding) {
    const { end } = binding.value;
    const before = textOf(file, binding.value).includes("\n") ? lineStart : " ";
    return [...edits, { start: end, end, text: parts.map((part) => `${before}++ ${part}`).join("") }];
  }

  // It goes after the list that it comes from, as a comment above that one must stay with it.
  const isSpaced =
    indent !== undefined &&
    /\n[ \t]*\r?\n[ \t]*$/.test(source.slice(Math.max(0, neighbour.start - 200), neighbour.start));
  const separator = (isSpaced ? lineBreakOf(source) : "") + lineStart;
  const added = `${attribute} = ${parts.join(" ++ ")};`;
  if (isSpaced && attribute === "nativeBuildInputs")
    return [{ start: neighbour.start, end: neighbour.start, text: added + separator }];
  const { end } = withOwnComment(source, neighbour);
  return [{ start: end, end, text: separator + added }];
}

/** Adds the entries of one file to their new lists. Removing them from the old ones is left to the caller. */
export function insertionEdits(moves: Move[], comments: Comments): Edit[] {
  const groups = new Map<string, [Move, ...Move[]]>();
  for (const move of moves) {
    const key = `${move.entry.definition.set.start} ${move.attribute}`;
    const group = groups.get(key);
    if (!group) groups.set(key, [move]);
    else if (!group.some((other) => other.text === move.text && other.condition === move.condition)) group.push(move);
  }
  return [...groups.values()].flatMap((group) => addToAttribute(group, comments));
}
