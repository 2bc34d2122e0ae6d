import { lineCounter } from "./text.ts";

const LONG_STRING = /"""(?:\\.|[^\\])*?"{3,5}|'''.*?'{3,5}/s;
const WORD = /"(?:\\.|[^"\\])*"|'[^']*'|[\w-]+/;
const TOKEN = new RegExp(`${LONG_STRING.source}|#[^\\n]*|(${WORD.source})([ \\t]*[=.\\]])?`, "gs");

/**
 * The lines on which each key of a valid TOML text stands, in order, as the parser keeps no positions.
 * The last item of a list may pass for a key too.
 */
export function keyLines(text: string): Map<string, number[]> {
  const lineAt = lineCounter(text);
  const lines = new Map<string, number[]>();
  for (const { 1: word, 2: follower, index } of text.matchAll(TOKEN)) {
    if (!word || !follower) continue;
    const key = /^["']/.test(word) ? word.slice(1, -1) : word;
    if (!lines.has(key)) lines.set(key, []);
    lines.get(key)?.push(lineAt(index));
  }
  return lines;
}
