import { MESON_TOKEN } from "./meson.ts";

export interface MesonToken {
  text: string;
  offset: number;
}

/** The file's statements. One ends with its line, unless a bracket is open. */
export function mesonStatements(text: string): MesonToken[][] {
  const statements: MesonToken[][] = [];
  let depth = 0;
  let previousEnd = 0;
  for (const { 0: token, index } of text.matchAll(MESON_TOKEN)) {
    if (token.startsWith("#")) continue;
    const current = statements.at(-1);
    const isContinued = current?.at(-1)?.text === "\\";
    if (isContinued) current.pop();
    const isNew = depth === 0 && !isContinued && text.slice(previousEnd, index).includes("\n");
    if (isNew || !current) statements.push([{ text: token, offset: index }]);
    else current.push({ text: token, offset: index });
    if ("([{".includes(token)) depth++;
    else if (")]}".includes(token)) depth = Math.max(0, depth - 1);
    previousEnd = index + token.length;
  }
  return statements;
}

/** The position of the bracket that closes the one at `open`, or the last position. */
export function closingBracket(tokens: MesonToken[], open: number): number {
  let depth = 0;
  for (let at = open; at < tokens.length; at++) {
    const text = tokens[at]?.text ?? "";
    if ("([{".includes(text)) depth++;
    else if (")]}".includes(text) && --depth === 0) return at;
  }
  return tokens.length - 1;
}

/** Splits at a token that stands outside all brackets. */
export function splitAt(tokens: MesonToken[], separator: string): MesonToken[][] {
  const parts: MesonToken[][] = [];
  let start = 0;
  for (let at = 0; at < tokens.length; at++) {
    const text = tokens[at]?.text ?? "";
    if ("([{".includes(text)) at = closingBracket(tokens, at);
    else if (text === separator) {
      parts.push(tokens.slice(start, at));
      start = at + 1;
    }
  }
  return [...parts, tokens.slice(start)];
}

/** The value of a keyword among a call's arguments. */
export function keywordArgument(args: MesonToken[], keyword: string): MesonToken[] | undefined {
  return splitAt(args, ",")
    .find(([name, colon]) => name?.text === keyword && colon?.text === ":")
    ?.slice(2);
}
