import { spaces } from "../../formats/text.ts";

// As much of Python's syntax as it takes to find blocks, calls and docstrings. All of it keeps offsets.

export interface Span {
  start: number;
  end: number;
}

const stringOf = (quote: string) =>
  String.raw`${quote.repeat(3)}[^\\]*?(?:\\[\s\S][^\\]*?)*?${quote.repeat(3)}|${quote}[^${quote}\\\n]*(?:\\[\s\S][^${quote}\\\n]*)*${quote}?`;
/** A string that is left open ends with its line. */
const TOKEN = new RegExp(["#.*", stringOf('"'), stringOf("'")].join("|"), "g");
const OPENS_BODY = /(?:^|:)\s*[ru]?$/;
const LITERAL = /"([^"\\\n]*)"|'([^'\\\n]*)'/g;

/** Without comments, and with every string filled by `_`, so that only brackets and indents of code are left. */
export function skeletonOf(text: string): string {
  return text.replace(TOKEN, (token) => (token.startsWith("#") ? " " : "_").repeat(token.length));
}

/** The text without its comments and docstrings, and where the docstrings were. */
export function withoutProse(text: string): { code: string; docstrings: Span[] } {
  const docstrings: Span[] = [];
  const code = text.replace(TOKEN, (token, start: number) => {
    if (token.startsWith("#")) return spaces(token);
    if (token.length < 3 || token[1] !== token[0]) return token;
    const end = start + token.length;
    const before = text.slice(Math.max(0, start - 400), start);
    const startsLine = /(?:^|\n)[ \t]*[ru]?$/.test(before);
    const endsLine = /^[ \t]*(?:\n|$)/.test(text.slice(end, end + 20));
    if (!startsLine || !endsLine || !OPENS_BODY.test(before.replace(/#.*/g, ""))) return token;
    docstrings.push({ start, end });
    return spaces(token);
  });
  return { code, docstrings };
}

/** The offset after the bracket that closes the one at `open`, or undefined where none does. */
export function closeOf(skeleton: string, open: number): number | undefined {
  const brackets = /[([{]|[)\]}]/g;
  brackets.lastIndex = open;
  let depth = 0;
  for (let match = brackets.exec(skeleton); match; match = brackets.exec(skeleton)) {
    depth += "([{".includes(match[0]) ? 1 : -1;
    if (depth === 0) return brackets.lastIndex;
  }
  return undefined;
}

const MAX_USUAL_INDENT = 100;
const dedents: RegExp[] = [];

/** Where the block ends whose header is indented by `indent` and goes on at `from`. It errs towards too early. */
export function blockEnd(skeleton: string, from: number, indent: number): number {
  const dedent = dedents[indent] ?? new RegExp(String.raw`\n[ \t]{0,${indent}}[^\s)\]}]`, "g");
  if (indent < MAX_USUAL_INDENT) dedents[indent] = dedent;
  dedent.lastIndex = from;
  return dedent.exec(skeleton)?.index ?? skeleton.length;
}

export const literalsOf = (text: string) => Array.from(text.matchAll(LITERAL), (match) => match[1] ?? match[2] ?? "");

/** The names of a function's parameters, from the text between its brackets. */
export const parametersOf = (list: string) =>
  Array.from(list.replace(/\[[^\]]*\]/g, "").matchAll(/(?:^|,)\s*(\w+)(?=\s*(?:[,:=]|$))/g), (match) => match[1] ?? "");
