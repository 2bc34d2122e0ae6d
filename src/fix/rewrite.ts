import type { CallIndex, ParsedFile } from "../bindings/call-index.ts";
import { describeCaller, findCallers } from "../bindings/callers.ts";
import { rangesToRemove } from "../bindings/removal.ts";
import { findUnused, type Unused } from "../bindings/unused.ts";
import { type Expression, walk } from "../formats/nix-language/ast.ts";
import { parseNix } from "../formats/nix-language/parse.ts";
import { readable } from "../formats/nix-language/position.ts";
import { applyEdits, type Edit, removeRanges } from "./edits.ts";
import type { Entry } from "./entries.ts";
import { insertionEdits, type Move } from "./move-entries.ts";
import { removeEntries } from "./remove-entries.ts";
import { replacementEdits } from "./replace-entries.ts";

/** An entry that leaves its list, and what is written instead. */
export interface EntryEdit {
  entry: Entry;
  move?: Move | undefined;
  replacements?: string[] | undefined;
}

export interface Rewritten {
  after: string;
  removedArguments: string[];
  /** Arguments that are now unused, each with the caller that needs it. */
  keptArguments: { name: string; reason: string }[];
}

function additions(edits: EntryEdit[]): Edit[] {
  const declared = new Set<string>();
  const written = new Set<string>();
  const replaced = edits.flatMap(({ entry, replacements = [] }) => {
    // Two carriers in one list may bring the same package.
    const keyOf = (name: string) => `${entry.file.parentOf(entry.node)?.start} ${name}`;
    const fresh = replacements.filter((name) => !written.has(keyOf(name)));
    for (const name of fresh) written.add(keyOf(name));
    return fresh.length > 0 ? replacementEdits(entry, fresh, declared) : [];
  });
  return [...insertionEdits(edits.flatMap((it) => it.move ?? [])), ...replaced];
}

/** Adds first and removes second, so that a list which gains an entry is not taken for empty. */
function editLists(file: ParsedFile, edits: EntryEdit[]): string {
  const added = additions(edits);
  const grown = added.length > 0 ? parseNix(applyEdits(file.source, added)) : file;
  const wanted = new Set(
    edits.map(({ entry: { node } }) => {
      const shift = added.reduce(
        (sum, it) => (it.end <= node.start ? sum + it.text.length - (it.end - it.start) : sum),
        0,
      );
      const rewritten = added.find((it) => it.start < node.start && node.end < it.end);
      const start =
        shift +
        (rewritten ? rewritten.start + rewritten.text.indexOf(file.source.slice(node.start, node.end)) : node.start);
      return `${start} ${node.end - node.start}`;
    }),
  );
  const nodes: Expression[] = [];
  walk(grown.root, (node) => {
    for (const it of node.kind === "inherit" ? node.names : [node]) {
      if (wanted.delete(`${it.start} ${it.end - it.start}`)) nodes.push(it as Expression);
    }
  });
  return removeEntries(grown, nodes);
}

/** The file after these edits, without the arguments and bindings that they leave unused. Other unused ones stay. */
export function rewrite(original: ParsedFile, edits: EntryEdit[], index: CallIndex): Rewritten {
  const keyOf = ({ kind, name }: Unused) => `${kind} ${name}`;
  const wasUnused = new Set(findUnused(original).map(keyOf));
  const removedArguments: string[] = [];
  for (let after = editLists(original, edits); ; ) {
    const file = { ...parseNix(after), path: original.path };
    const keptArguments: Rewritten["keptArguments"] = [];
    const removable = findUnused(file, (binder) => {
      if (wasUnused.has(keyOf(binder)) || binder.kind !== "formal") return wasUnused.has(keyOf(binder));
      const [caller] = findCallers(index, file, binder.owner, binder.name);
      if (caller) keptArguments.push({ name: readable(binder.name), reason: describeCaller(caller) });
      return caller !== undefined;
    });
    if (removable.length === 0) return { after, removedArguments, keptArguments };
    removedArguments.push(...removable.flatMap((it) => (it.kind === "formal" ? [readable(it.name)] : [])));
    after = removeRanges(after, rangesToRemove(file, removable));
  }
}
