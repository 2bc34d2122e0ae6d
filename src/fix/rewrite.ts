import type { CallIndex, ParsedFile } from "../bindings/call-index.ts";
import { describeCaller, findCallers } from "../bindings/callers.ts";
import { rangesToRemove } from "../bindings/removal.ts";
import { findUnused, type Unused } from "../bindings/unused.ts";
import { type Assignment, type AttributeSet, type Node, walk } from "../formats/nix-language/ast.ts";
import { type ParsedNix, parseNix } from "../formats/nix-language/parse.ts";
import { readable } from "../formats/nix-language/position.ts";
import { staleComments, travellingComments } from "./comments.ts";
import { applyEdits, type Edit } from "./edits.ts";
import { type Entry, isOptionalList } from "./entries.ts";
import { isFlag } from "./flags.ts";
import { formatted, spreadsLists } from "./layout.ts";
import { insertionEdits, type Move } from "./move-entries.ts";
import { findEmptied, removeEntries, withoutRanges } from "./remove-entries.ts";
import { replacementEdits } from "./replace-entries.ts";
import { strictDepsEdit } from "./set-strict-deps.ts";
import { ancestorsOf, textOf } from "./syntax.ts";

/** An entry that leaves its list, and what is written instead. */
export interface EntryEdit {
  entry: Entry;
  move?: Move | undefined;
  replacements?: string[] | undefined;
}

export interface Rewritten {
  after: string;
  removedArguments: string[];
  /** Arguments that are now unused, each with why it stays. */
  keptArguments: { name: string; reason: string }[];
}

function additions(file: ParsedFile, edits: EntryEdit[]): Edit[] {
  const declared = new Set<string>();
  const written = new Set<string>();
  const replaced = edits.flatMap(({ entry, replacements = [] }) => {
    // Two carriers in one list may bring the same package.
    const keyOf = (name: string) => `${file.parentOf(entry.node)?.start} ${name}`;
    const fresh = replacements.filter((name) => !written.has(keyOf(name)));
    for (const name of fresh) written.add(keyOf(name));
    return fresh.length > 0 ? replacementEdits(entry, fresh, declared) : [];
  });
  const moves = edits.flatMap(({ move }) => move ?? []);
  const moved = moves.flatMap(({ entry, isCopy }) => (isCopy ? [] : [entry.node]));
  const comments = travellingComments(file, findEmptied(file, leavingIn(edits)), moved);
  return [...insertionEdits(moves, comments), ...replaced];
}

const leavingIn = (edits: EntryEdit[]) => edits.flatMap(({ entry, move }) => (move?.isCopy ? [] : [entry.node]));

/** Some nodes, and the file that they are of. */
interface Marked {
  file: ParsedNix;
  nodes: Node[];
}

/** The file after edits that leave the nodes whole, with the same nodes in it. */
function afterEdits({ file, nodes }: Marked, edits: Edit[]): Marked {
  if (edits.length === 0) return { file, nodes };
  const growthBefore = (offset: number) =>
    edits.reduce((sum, { start, end, text }) => (end <= offset ? sum + text.length - (end - start) : sum), 0);
  const wanted = new Set(
    nodes.map((node) => {
      const around = edits.find(({ start, end }) => start < node.start && node.end < end);
      const start = around ? around.start + around.text.indexOf(textOf(file, node)) : node.start;
      return `${node.kind} ${start + growthBefore(node.start)}`;
    }),
  );
  const edited = parseNix(applyEdits(file.source, edits));
  const found: Node[] = [];
  walk(edited.root, (outer) => {
    for (const node of outer.kind === "inherit" ? outer.names : [outer])
      if (wanted.has(`${node.kind} ${node.start}`)) found.push(node);
  });
  // A selection starts where its subject does, and a call where its function does.
  return { file: edited, nodes: found.filter((node) => wanted.delete(`${node.kind} ${node.start}`)) };
}

const commentCuts = (file: ParsedNix, gone: Set<Node>): Edit[] =>
  staleComments(file, gone).map(({ start, end }) => ({ start, end, text: "" }));

/** Adds first and removes second, so that a list which gains an entry is not taken for empty. */
function editLists(original: ParsedFile, edits: EntryEdit[], strictSets: Set<AttributeSet>): string {
  const added = [...additions(original, edits), ...[...strictSets].map((set) => strictDepsEdit(original, set))];
  const grown = afterEdits({ file: original, nodes: leavingIn(edits) }, added);
  const gone = findEmptied(grown.file, grown.nodes);
  const { file, nodes } = afterEdits(grown, commentCuts(grown.file, gone));
  return removeEntries(file, nodes);
}

/** Gives the list bindings that changed nixfmt's layout again, if those that were edited had it. */
function reformatted(original: ParsedFile, edits: EntryEdit[], file: ParsedNix): string {
  const holderOf = (node: Node) => ancestorsOf(original, node).find((outer) => outer.kind === "assignment");
  const edited = edits.flatMap(({ entry, move }) => [holderOf(entry.node) ?? [], move?.binding ?? []].flat());
  const isClean = (binding: Assignment) => {
    const text = textOf(original, binding);
    return (formatted(original, binding) ?? text) === text;
  };
  if (!spreadsLists(original) || !edited.every(isClean)) return file.source;
  const nameOf = ({ path }: Assignment) => path.at(-1)?.name ?? "";
  const names = new Set(edited.map(nameOf));
  const listBindingsOf = ({ root }: ParsedNix) => {
    const bindings: Assignment[] = [];
    walk(root, (node) => {
      if (node.kind === "assignment" && (names.has(nameOf(node)) || isOptionalList(nameOf(node)))) bindings.push(node);
    });
    return bindings;
  };
  const untouched = new Set(listBindingsOf(original).map((binding) => textOf(original, binding)));
  const changed = listBindingsOf(file).filter((binding) => !untouched.has(textOf(file, binding)));
  const innermost = changed.filter((outer) => !changed.some((inner) => ancestorsOf(file, inner).includes(outer)));
  return applyEdits(
    file.source,
    innermost.flatMap((binding) => {
      const text = formatted(file, binding);
      return text === undefined ? [] : [{ start: binding.start, end: binding.end, text }];
    }),
  );
}

function withoutBinders(file: ParsedNix, binders: Unused[]): string {
  const declarations = binders.flatMap((binder): Node[] =>
    binder.kind === "formal" ? [binder.formal] : binder.bindings.filter(({ kind }) => kind === "assignment"),
  );
  const cuts = commentCuts(file, new Set(declarations));
  if (cuts.length === 0) return withoutRanges(file.source, rangesToRemove(file, binders));
  const bare = parseNix(applyEdits(file.source, cuts));
  const same = binders.map((binder) => bare.binders[file.binders.indexOf(binder)] as Unused);
  return withoutRanges(bare.source, rangesToRemove(bare, same));
}

/** The file after these edits, without the arguments and bindings that they leave unused. Other unused ones stay. */
export function rewrite(
  original: ParsedFile,
  edits: EntryEdit[],
  index: CallIndex,
  strictSets = new Set<AttributeSet>(),
): Rewritten {
  const keyOf = ({ kind, name }: Unused) => `${kind} ${name}`;
  const wasUnused = new Set(findUnused(original).map(keyOf));
  const removedArguments: string[] = [];
  for (let text = editLists(original, edits, strictSets); ; ) {
    const file = { ...parseNix(text), path: original.path };
    const keptArguments: Rewritten["keptArguments"] = [];
    const removable = findUnused(file, (binder) => {
      if (wasUnused.has(keyOf(binder)) || binder.kind !== "formal") return wasUnused.has(keyOf(binder));
      const [caller] = findCallers(index, file, binder.owner, binder.name);
      const reason = isFlag(binder.formal) ? "users may pass this flag to .override" : caller && describeCaller(caller);
      if (reason) keptArguments.push({ name: readable(binder.name), reason });
      return reason !== undefined;
    });
    if (removable.length === 0) return { after: reformatted(original, edits, file), removedArguments, keptArguments };
    removedArguments.push(...removable.flatMap(({ kind, name }) => (kind === "formal" ? [readable(name)] : [])));
    text = withoutBinders(file, removable);
  }
}
