import { Conditions } from "./platform.ts";

export interface MesonCall {
  name: string;
  /** String literals among the positional arguments, lists flattened. */
  strings: string[];
  /** Keyword arguments, as their tokens. */
  keywords: Map<string, string[]>;
  offset: number;
  conditions: string[];
}

export interface MesonFile {
  calls: MesonCall[];
  /** Every string literal, with the innermost call around it. */
  strings: { value: string; offset: number; call: string; conditions: string[] }[];
}

export const MESON_TOKEN = /#.*|'''[\s\S]*?(?:'''|$)|'(?:[^'\\\n]+|\\.)*'?|\w+|\S/g;

export function unquote(token: string): string | undefined {
  return token.startsWith("'") ? token.replace(/^'(?:'')?|'(?:'')?$/g, "") : undefined;
}

export function parseMeson(text: string): MesonFile {
  const file: MesonFile = { calls: [], strings: [] };
  const conditions = new Conditions();
  const open: { call: MesonCall; keyword?: string[] }[] = [];
  let previous = { token: "", index: 0 };
  const restOfLine = (index: number) => text.slice(index, index + 400).split("\n", 1)[0] ?? "";

  for (const { 0: token, index } of text.matchAll(MESON_TOKEN)) {
    if (token.startsWith("#")) continue;
    const inner = open.at(-1);
    const value = unquote(token);
    if (value !== undefined) {
      file.strings.push({ value, offset: index, call: inner?.call.name ?? "", conditions: conditions.snapshot() });
      (inner?.keyword ?? inner?.call.strings)?.push(inner?.keyword ? token : value);
    } else if (token === "(") {
      const { token: name, index: offset } = previous;
      const call: MesonCall = { name, strings: [], keywords: new Map(), offset, conditions: conditions.snapshot() };
      file.calls.push(call);
      open.push({ call });
    } else if (token === ")") open.pop();
    else if (inner && token === ":" && /^\w+$/.test(previous.token)) {
      if (inner.keyword?.at(-1) === previous.token) inner.keyword.pop();
      inner.keyword = [];
      inner.call.keywords.set(previous.token, inner.keyword);
    } else if (inner) {
      if (token !== ",") inner.keyword?.push(token);
    } else if (token === "if") conditions.enter(restOfLine(index));
    else if (token === "foreach") conditions.enter("");
    else if (token === "elif") conditions.branch(restOfLine(index));
    else if (token === "else") conditions.branch();
    else if (token === "endif" || token === "endforeach") conditions.leave();
    previous = { token, index };
  }
  return file;
}
