import type { Range } from "../formats/nix-language/ast.ts";

const isBlank = (text: string) => /^[ \t\r\n]*$/.test(text);
const lineBreaksIn = (text: string) => text.split("\n").length - 1;

/** Joins the ranges that overlap, or that only such text parts. */
export function joined(source: string, ranges: readonly Range[], isBridged: (gap: string) => boolean): Range[] {
  const all: Range[] = [];
  for (const { start, end } of ranges.toSorted((a, b) => a.start - b.start)) {
    const last = all.at(-1);
    if (last && isBridged(source.slice(last.end, start))) last.end = Math.max(last.end, end);
    else all.push({ start, end });
  }
  return all;
}

/** The white space on each side of a range. */
function marginsOf(source: string, { start, end }: Range): { above: string; below: string } {
  let [from, to] = [start, end];
  while (from > 0 && isBlank(source.charAt(from - 1))) from--;
  while (to < source.length && isBlank(source.charAt(to))) to++;
  return { above: source.slice(from, start), below: source.slice(end, to) };
}

function ownsItsLines(source: string, range: Range): boolean {
  const { above, below } = marginsOf(source, range);
  return (above.includes("\n") || above.length === range.start) && below.includes("\n");
}

/** A block of whole lines, grown or split so that it leaves at most one empty line, and none at the edge of a list. */
function fitted(source: string, { start, end }: Range, pieces: Range[]): Range[] {
  const { above, below } = marginsOf(source, { start, end });
  const [top, bottom] = [start - above.length, end + below.length];
  const isFirst = /(^|\{|\blet)$/.test(source.slice(Math.max(0, top - " let".length), top));
  const isLast = /^([};]|in\s)/.test(source.slice(bottom, bottom + "in ".length));
  const [isFreeAbove, isFreeBelow] = [lineBreaksIn(above) > 1, lineBreaksIn(below) > 1];
  if (isFreeBelow && (isFreeAbove || isFirst)) return [{ start, end: end + below.search(/\r?\n[ \t]*$/) }];
  if (isFreeAbove && isLast) return [{ start: top + above.indexOf("\n") + 1, end }];
  if (isFreeAbove || isFreeBelow || isFirst || isLast) return [{ start, end }];
  const inner = pieces.filter((piece) => start <= piece.start && piece.end <= end);
  return joined(source, inner, (gap) => lineBreaksIn(gap) < 2)
    .slice(0, 1)
    .flatMap((first) => {
      const rest = inner.find((piece) => piece.start >= first.end);
      return rest ? [first, { start: rest.start, end }] : [first];
    });
}

/** The same ranges, with the empty lines that would be left over. */
export function withEmptyLines(source: string, ranges: readonly Range[]): Range[] {
  const pieces = joined(source, ranges, (gap) => /^[ \t]*$/.test(gap));
  const lines = pieces.filter((piece) => ownsItsLines(source, piece));
  const blocks = joined(source, lines, isBlank).flatMap((block) => fitted(source, block, lines));
  return [...pieces.filter((piece) => !ownsItsLines(source, piece)), ...blocks];
}
