import { type Formal, type Lambda, withoutParentheses } from "../formats/nix-language/ast.ts";
import { spellingsOf } from "./align.ts";
import type { Edit } from "./edits.ts";
import type { Entry } from "./entries.ts";
import { indentOf, lineBreakOf, pathOfNames } from "./syntax.ts";

/** The argument that an entry is, where new names have to become arguments too. */
function argumentOf({ file, node }: Entry): { owner: Lambda; formal: Formal } | undefined {
  const binder = node.kind === "identifier" ? file.resolve(node) : undefined;
  return binder?.kind === "formal" ? binder : undefined;
}

/** Whether the entry is a plain name in a list, so that others can be written in the same way. */
export function isReplaceable(entry: Entry): boolean {
  const { file, node } = entry;
  const isName =
    node.kind === "select" ? withoutParentheses(node.subject).kind === "identifier" : node.kind === "identifier";
  const isLocal = node.kind === "identifier" && !argumentOf(entry) && file.resolve(node)?.kind !== "with";
  const hasOutput = spellingsOf(entry)[0]?.output !== undefined;
  return isName && !isLocal && !hasOutput && file.parentOf(node)?.kind === "list";
}

/** Writes the replacements before the entry, and adds the arguments for them. `declared` holds those added so far. */
export function replacementEdits(entry: Entry, attributes: string[], declared: Set<string>): Edit[] {
  const { file, node } = entry;
  const { source } = file;
  const lineBreak = lineBreakOf(source);
  const indent = indentOf(source, node);
  const prefix = pathOfNames(node)?.slice(0, -1) ?? [];
  const items = attributes.map(
    (attribute) => [...prefix, attribute].join(".") + (indent === undefined ? " " : lineBreak + indent),
  );
  const edits = [{ start: node.start, end: node.start, text: items.join("") }];

  const { owner, formal } = argumentOf(entry) ?? {};
  if (!owner || !formal) return edits;
  const lead = source.slice(source.lastIndexOf("\n", formal.start) + 1, formal.start);
  const isCommaFirst = /^\s*[,{] $/.test(lead) && /^[ \t]*\r?\n/.test(source.slice(formal.end, formal.end + 200));
  const afterOther = isCommaFirst ? lineBreak + lead.replace("{", ",") : ", ";
  const separator = /^\s*$/.test(lead) ? `,${lineBreak}${lead}` : afterOther;
  const added = attributes.filter(
    (name) =>
      !declared.has(`${owner.start} ${name}`) && !owner.pattern?.formals.some((existing) => existing.name === name),
  );
  for (const name of added) declared.add(`${owner.start} ${name}`);
  return [...edits, { start: formal.start, end: formal.start, text: added.map((name) => name + separator).join("") }];
}
