export interface SExpression {
  /** An atom's text, without quotes. Undefined for a list. */
  atom: string | undefined;
  items: SExpression[];
  start: number;
  end: number;
}

const TOKEN = /;.*|"[\\][|>].*|"(?:[^"\\]|\\[\s\S])*"|[()]|[^\s();"]+/g;

/**
 * Reads Dune's syntax (doc/reference/lexical-conventions.rst), and gives every list and atom in the order in which they
 * start, the whole file first. A list that is never closed ends with the text.
 */
export function parseSExpressions(text: string): [whole: SExpression, ...parts: SExpression[]] {
  const whole: SExpression = { atom: undefined, items: [], start: 0, end: text.length };
  const all: [SExpression, ...SExpression[]] = [whole];
  const open: SExpression[] = [];
  for (const { 0: token, index: start } of text.matchAll(TOKEN)) {
    if (token.startsWith(";")) continue;
    if (token === ")") {
      const closed = open.pop();
      if (closed) closed.end = start + 1;
      continue;
    }
    const isList = token === "(";
    const atom = isList ? undefined : token.replace(/^"|"$/g, "");
    const part = { atom, items: [], start, end: isList ? text.length : start + token.length };
    (open.at(-1) ?? whole).items.push(part);
    all.push(part);
    if (isList) open.push(part);
  }
  return all;
}
