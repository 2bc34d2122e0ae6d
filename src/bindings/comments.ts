import type { Range } from "../formats/nix-language/ast.ts";

/** An argument, a binding or an inherited name. */
export interface Member extends Range {
  names: string[];
  isGone: boolean;
}

interface Comment extends Range {
  text: string;
}

/** What lies between two members. It holds only comments, commas and white space. */
interface Gap {
  /** On the line where the member before it ends. */
  trailing: Comment[];
  /** Those that lead up to the member after it, with no empty line between. */
  leading: Comment[];
  hasLineBreak: boolean;
  /** It has an empty line or a comment on a line of its own. */
  endsGroup: boolean;
}

const COMMENT = /#[^\r\n]*|\/\*.*?\*\//gs;
const EMPTY_LINE = /\n[ \t\r]*\n/;
/** Orders to a tool, and code that was commented out, say nothing about the member below. */
const STANDS_ALONE = /keep-sorted|nixfmt:|^#\s*(,\s*[\w'-]+|[\w'-]+( \? .*)?,|[\w'.-]+ = .*;)\s*$/;
const SPEAKS_OF_SEVERAL = /dependencies|deps|inputs|options|flags|these|following|below|:\s*$/i;
const MAX_HEADING_WORDS = 3;

function gapBetween(source: string, from: number, to: number): Gap {
  const text = source.slice(from, to);
  const comments = Array.from(text.matchAll(COMMENT), ({ 0: found, index }) => ({
    start: from + index,
    end: from + index + found.length,
    text: found,
  }));
  const lineEnd = text.search(/[\r\n]/);
  const trailing = comments.filter(({ start }) => lineEnd >= 0 && start < from + lineEnd);
  const others = comments.slice(trailing.length);
  const lastLoose = others.findLastIndex(
    (comment, index) =>
      STANDS_ALONE.test(comment.text) || EMPTY_LINE.test(source.slice(comment.end, others[index + 1]?.start ?? to)),
  );
  const endsGroup = others.length > 0 || EMPTY_LINE.test(text);
  return { trailing, leading: others.slice(lastLoose + 1), hasLineBreak: lineEnd >= 0, endsGroup };
}

/** Whether a comment above a group speaks only of what goes. A heading such as `# tests` stays over the rest. */
function isOnlyAboutGone(comments: Comment[], group: Member[]): boolean {
  if (group.every((member) => member.isGone)) return true;
  const text = comments.map((comment) => comment.text).join(" ");
  const words: string[] = text.match(/\w[\w'-]*/g) ?? [];
  const named = group.filter((member) => member.names.some((name) => words.includes(name)));
  if (named.length > 0) return named.every((member) => member.isGone);
  return text.startsWith("/**") || (words.length > MAX_HEADING_WORDS && !SPEAKS_OF_SEVERAL.test(text));
}

/** The comments that belong to the members that go. `inside` lies between the delimiters of their list. */
export function commentsOfGone(source: string, inside: Range, members: Member[]): Range[] {
  const gaps = [...members, undefined].map((member, index) =>
    gapBetween(source, members[index - 1]?.end ?? inside.start, member?.start ?? inside.end),
  );
  const found: Range[] = [];
  let isLineGone = true;
  for (const [index, member] of members.entries()) {
    const { leading = [], hasLineBreak = false } = gaps[index] ?? {};
    isLineGone = member.isGone && (isLineGone || hasLineBreak);
    if (isLineGone) found.push(...(gaps[index + 1]?.trailing ?? []));
    if (!member.isGone || leading.length === 0) continue;
    let end = index + 1;
    while (end < members.length && !gaps[end]?.endsGroup) end++;
    if (!hasLineBreak || isOnlyAboutGone(leading, members.slice(index, end))) found.push(...leading);
  }
  return found.map(({ start, end }) => ({ start, end }));
}
