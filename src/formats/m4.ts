import { mapMatches } from "./text.ts";

export interface MacroCall {
  name: string;
  args: string[];
  /** Where each argument lies, inside its brackets. */
  spans: [start: number, end: number][];
  offset: number;
  end: number;
}

/** Longer calls are cut here, which keeps unbalanced input from costing quadratic time. */
const MAX_CALL_LENGTH = 200_000;
const QUOTE = /[[\]]/g;
const QUOTE_OR_SEPARATOR = /[[\](),]/g;

/** Calls of the macros that `names` (a global pattern) matches, nested ones too. One level of `[]` is removed. */
export function macroCalls(text: string, names: RegExp): MacroCall[] {
  let budget = 50 * text.length;
  return mapMatches(text, names, (match) => {
    const start = match.index + match[0].length;
    const call: MacroCall = { name: match[0], args: [], spans: [], offset: match.index, end: start };
    if (text[start] === "(" && budget > 0) readArguments(text, call);
    budget -= call.end - start;
    return call;
  });
}

export function macroCallAt(text: string, name: string, offset: number): MacroCall {
  const call: MacroCall = { name, args: [], spans: [], offset, end: offset + name.length };
  if (text[call.end] === "(") readArguments(text, call);
  return call;
}

function readArguments(text: string, call: MacroCall): void {
  const limit = Math.min(text.length, call.end + MAX_CALL_LENGTH);
  let start = call.end + 1;
  let quotes = 0;
  let parentheses = 0;
  let at = start;
  const take = () => {
    const argument = text.slice(start, at).trim();
    const margin = Number(argument.startsWith("[") && argument.endsWith("]"));
    const from = text.indexOf(argument, start) + margin;
    call.args.push(argument.slice(margin, argument.length - margin));
    call.spans.push([from, from + argument.length - 2 * margin]);
    start = at + 1;
  };
  for (; ; at++) {
    const marks = quotes > 0 ? QUOTE : QUOTE_OR_SEPARATOR;
    marks.lastIndex = at;
    at = marks.test(text) ? Math.min(marks.lastIndex - 1, limit) : limit;
    if (at === limit) break;
    const character = text[at];
    if (character === "[") quotes++;
    else if (character === "]") quotes = Math.max(0, quotes - 1);
    else if (character === "(") parentheses++;
    else if (character === ")" && parentheses-- === 0) break;
    else if (character === "," && parentheses === 0) take();
  }
  take();
  call.end = Math.min(at + 1, text.length);
}
