import { type Expression, type Node, type Range, walk } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { escapeRegExp } from "../formats/text.ts";
import { ancestorsOf, isConcatenation, operandsOf, textOf, withOwnComment } from "./syntax.ts";

export interface Comment extends Range {
  /** What it is about. */
  subject: Node;
  /** It has whole lines above its subject. Any other follows its subject. */
  isAbove: boolean;
}

const lineStartOf = (source: string, offset: number) => (offset === 0 ? 0 : source.lastIndexOf("\n", offset - 1) + 1);

/** The things that stand in one row with a node, itself among them. */
function rowOf(file: ParsedNix, node: Node): readonly Node[] {
  const parent = file.parentOf(node);
  if (parent?.kind === "list") return parent.items;
  if (parent?.kind === "inherit") return parent.names;
  if (parent?.kind === "lambda" && node.kind === "formal") return parent.pattern?.formals ?? [];
  if (parent && "bindings" in parent && (node.kind === "assignment" || node.kind === "inherit")) return parent.bindings;
  let whole: Node | undefined = parent;
  while (isConcatenation(whole) && isConcatenation(file.parentOf(whole))) whole = file.parentOf(whole);
  return isConcatenation(whole) && !isConcatenation(node) ? operandsOf(whole) : [];
}

/** The comment lines right above a node that starts its line, save for a `++` or a comma. None starts before `floor`. */
function linesAbove(source: string, node: Node, floor: number): Range | undefined {
  const lead = /(\+\+\s*|,[ \t]*)$/.exec(source.slice(Math.max(floor, node.start - 200), node.start))?.[0].length ?? 0;
  const end = lineStartOf(source, node.start - lead);
  if (source.slice(end, node.start - lead).trim() !== "") return undefined;
  let start = end;
  for (let next = lineStartOf(source, start - 1); start > 0 && next >= floor; next = lineStartOf(source, start - 1)) {
    const line = source.slice(next, start);
    const closesBlock = /\*\/\s*$/.test(line) && !/^\s*#/.test(line);
    const first = closesBlock ? lineStartOf(source, source.lastIndexOf("/*", start)) : next;
    if (first < floor || !/^[ \t]*(#|\/\*)/.test(source.slice(first, start))) break;
    start = first;
  }
  return start < end ? { start, end } : undefined;
}

/** A comment at the end of a line that the node starts, or the last of its lines. */
function commentAfter(source: string, node: Node): Range | undefined {
  const comma = node.kind === "formal" && node.comma === node.end ? 1 : 0;
  const lead = /(\+\+|,)[ \t]*$/.exec(source.slice(lineStartOf(source, node.start), node.start))?.[0].length ?? 0;
  const { end } = withOwnComment(source, { start: node.start - lead, end: node.end + comma });
  return end > node.end + comma ? { start: node.end + comma, end } : undefined;
}

/** The last names that some nodes spell. */
function namesIn(nodes: Iterable<Node>): string[] {
  return [...nodes].flatMap((node) => {
    if (node.kind === "identifier" || node.kind === "formal") return [node.name];
    return node.kind === "select" ? (node.path.at(-1)?.name ?? []) : [];
  });
}

const mentions = (text: string, names: string[]) =>
  names.some((name) => new RegExp(`(?<![\\w-])(lib)?${escapeRegExp(name)}(?![\\w-])`, "i").test(text));

/** The items of the lists in some nodes, or the nodes themselves where they are plain names. */
function itemsIn(nodes: readonly Node[]): Node[] {
  const items = [...nodes];
  for (const top of nodes) {
    walk(top, (node, parent) => {
      if (parent?.kind === "list" || (parent?.kind === "apply" && parent.argument === node)) items.push(node);
    });
  }
  return items;
}

/** The layout of one row: which comments its members have, and where blank lines part it. */
class Row {
  private readonly source: string;
  private readonly members: readonly Node[];
  private readonly start: number;

  constructor(file: ParsedNix, node: Node) {
    this.source = file.source;
    this.members = rowOf(file, node);
    this.start = ancestorsOf(file, node).find((outer) => !isConcatenation(outer))?.start ?? 0;
  }

  commentsOf(node: Node): Comment[] {
    const place = this.members.indexOf(node);
    if (place < 0) return [];
    const [above, after] = [this.above(place), commentAfter(this.source, node)];
    return [
      ...(above ? [{ ...above, subject: node, isAbove: true }] : []),
      ...(after ? [{ ...after, subject: node, isAbove: false }] : []),
    ];
  }

  /** A comment after a blank line heads all up to the next gap or comment. Any other, or a binding's, is about one. */
  headedBy(node: Node): Node[] {
    const place = this.members.indexOf(node);
    const isFirstOfSeveral = place === 0 && this.members.some((_, i) => this.followsBlank(i) && this.above(i));
    if (node.kind === "assignment" || (!this.followsBlank(place) && !isFirstOfSeveral)) return [node];
    const end = this.members.findIndex((_, i) => i > place && (this.followsBlank(i) || this.above(i)));
    return this.members.slice(place, end < 0 ? undefined : end);
  }

  private floorOf(place: number): number {
    const previous = this.members[place - 1];
    return previous ? (commentAfter(this.source, previous) ?? previous).end : this.start;
  }

  private above(place: number): Range | undefined {
    const member = this.members[place];
    return member && linesAbove(this.source, member, this.floorOf(place));
  }

  private followsBlank(place: number): boolean {
    return place > 0 && /\n[ \t]*\r?\n/.test(this.source.slice(this.floorOf(place), this.members[place]?.start));
  }
}

/**
 * The comments that would be about nothing once these nodes are gone: their own, a heading over nothing else, and one
 * further out that names only what goes. Of the comments inside the nodes, only those around `inner` are listed.
 */
export function staleComments(file: ParsedNix, gone: ReadonlySet<Node>, inner: Node[] = []): Comment[] {
  const isGone = (node: Node) => gone.has(node) || ancestorsOf(file, node).some((outer) => gone.has(outer));
  const stale = new Map<number, Comment>();
  for (const node of gone) {
    const around = ancestorsOf(file, node);
    if (!inner.includes(node) && around.some((outer) => gone.has(outer) && !isConcatenation(outer))) continue;
    const isDeclaration = /^(assignment|inherit|formal)$/.test(node.kind);
    const holders = isDeclaration ? [] : around.slice(0, around.findIndex(({ kind }) => kind === "assignment") + 1);
    for (const holder of [node, ...holders]) {
      const row = new Row(file, holder);
      for (const comment of row.commentsOf(holder)) {
        const covered = comment.isAbove ? row.headedBy(holder) : [holder];
        const items = itemsIn(covered);
        const text = textOf(file, comment);
        const named = items.find((item) => isGone(item) && mentions(text, namesIn([item])));
        const namesOnlyGone = named && !mentions(text, namesIn(items.filter((item) => !isGone(item))));
        if (namesOnlyGone) stale.set(comment.start, { ...comment, subject: named });
        else if (covered.every(isGone)) stale.set(comment.start, comment);
      }
    }
  }
  return [...stale.values()];
}

/** The lines of the comments that go with each of some entries, when these move to another list. */
export function travellingComments(file: ParsedNix, gone: ReadonlySet<Node>, entries: Expression[]) {
  const byEntry = new Map<Node, { above: string[]; after: string }>();
  for (const comment of staleComments(file, gone, entries).sort((a, b) => a.start - b.start)) {
    const { subject, isAbove } = comment;
    const entry = entries.find(({ start, end }) => subject.start <= start && end <= subject.end);
    if (!entry) continue;
    const own = byEntry.get(entry) ?? { above: [], after: "" };
    const lines = textOf(file, comment)
      .trim()
      .split(/\s*\n\s*/);
    if (isAbove || lines.length > 1 || own.after) own.above.push(...lines);
    else own.after = ` ${lines[0]}`;
    byEntry.set(entry, own);
  }
  return byEntry;
}
