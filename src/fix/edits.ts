import type { Range } from "../formats/nix-language/ast.ts";

/** Replaces a range of latin1-decoded text. */
export interface Edit extends Range {
  text: string;
}

const inOrder = <Item extends Range>(ranges: readonly Item[]) =>
  ranges.toSorted((a, b) => a.start - b.start || a.end - b.end);

/** The edits may come in any order, but must not overlap. */
export function applyEdits(source: string, edits: readonly Edit[]): string {
  let result = "";
  let done = 0;
  for (const { start, end, text } of inOrder(edits)) {
    if (start < done || end < start || end > source.length) {
      throw new RangeError(`the edit at ${start}..${end} overlaps another or lies outside the text`);
    }
    result += source.slice(done, start) + text;
    done = end;
  }
  return result + source.slice(done);
}

const isSpace = (character: string | undefined) => character === " " || character === "\t";
const isLineEdge = (character: string | undefined) => !character || character === "\n" || character === "\r";

/** Removes a range with its line if it stands alone there, and otherwise with one adjoining space. */
export function removalEdit(source: string, { start, end }: Range): Edit {
  let left = start;
  let right = end;
  while (isSpace(source[left - 1])) left--;
  while (isSpace(source[right])) right++;
  const startsLine = isLineEdge(source[left - 1]);
  if (startsLine && isLineEdge(source[right])) {
    const lineBreak = source.startsWith("\r\n", right) ? 2 : 1;
    return { start: left, end: Math.min(right + lineBreak, source.length), text: "" };
  }
  // A space goes only where the neighbours stay apart without it: `[ a "x"b ]` must not become `[ ab ]`.
  const isFreeBefore = left < start || startsLine || /[[({]/.test(source.charAt(start - 1));
  const isFreeAfter = right > end || isLineEdge(source[end]) || /[\])};,]/.test(source.charAt(end));
  if (right > end && isFreeBefore) return { start, end: end + 1, text: "" };
  if (left < start && isFreeAfter && !startsLine) return { start: start - 1, end, text: "" };
  return { start, end, text: isFreeBefore || isFreeAfter ? "" : " " };
}

/** Like `removalEdit` for several ranges. Those that overlap, or are neighbours on a line, go as one. */
export function removalEdits(source: string, ranges: readonly Range[]): Edit[] {
  const merged: Range[] = [];
  for (const { start, end } of inOrder(ranges)) {
    const last = merged.at(-1);
    if (last && /^[ \t]*$/.test(source.slice(last.end, start))) last.end = Math.max(last.end, end);
    else merged.push({ start, end });
  }
  return merged.map((range) => removalEdit(source, range));
}

export function removeRanges(source: string, ranges: readonly Range[]): string {
  return applyEdits(source, removalEdits(source, ranges));
}
