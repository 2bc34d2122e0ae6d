import { countUpTo } from "./collections.ts";

export type Encoding = "latin1" | "utf16le" | "utf16be";

/** UTF-16 is told by its mark or by its zero bytes. All else is read bytewise: the names we look for are ASCII. */
export function detectEncoding(head: Buffer): Encoding {
  const { 0: first, 1: second, 2: third, 3: fourth } = head;
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return "utf16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth)) return "utf16be";
  return "latin1";
}

/** Text with LF line ends and without a byte-order mark, however the file was saved. */
export function decodeText(bytes: Buffer, encoding = detectEncoding(bytes)): string {
  let text: string;
  if (encoding === "latin1") {
    const hasMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
    text = bytes.toString("latin1", hasMark ? 3 : 0);
  } else {
    const whole = bytes.subarray(0, bytes.length & ~1);
    text = (encoding === "utf16be" ? Buffer.from(whole).swap16() : whole).toString("utf16le").replace(/^\ufeff/, "");
  }
  return text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
}

export function isBinary(bytes: Buffer): boolean {
  return detectEncoding(bytes) === "latin1" && (bytes.length > 512 ? bytes.subarray(0, 512) : bytes).includes(0);
}

/** Turns offsets into line numbers. It reads only as far as it is asked. */
export function lineCounter(text: string, firstLine = 1): (offset: number) => number {
  const lineStarts = [0];
  let nextBreak: number | undefined;
  return (offset) => {
    for (nextBreak ??= text.indexOf("\n"); nextBreak !== -1 && nextBreak < offset; ) {
      lineStarts.push(nextBreak + 1);
      nextBreak = text.indexOf("\n", nextBreak + 1);
    }
    return firstLine + Math.max(0, countUpTo(lineStarts, offset) - 1);
  };
}

/** Replaces what matches by spaces, so that offsets and line numbers still hold. */
export function blank(text: string, pattern: RegExp): string {
  return text.replace(pattern, spaces);
}

export function spaces(text: string): string {
  return text.includes("\n") ? text.replace(/[^\n]+/g, (line) => " ".repeat(line.length)) : " ".repeat(text.length);
}

/** Where a line's `#` comment starts, or -1. An open quote errs towards "no comment". */
export function hashCommentStart(line: string): number {
  let quote = "";
  for (let at = 0; at < line.length; at++) {
    const character = line.charAt(at);
    if (character === "\\") at++;
    else if (quote) quote = character === quote ? "" : quote;
    else if (character === '"' || character === "'") quote = character;
    else if (character === "#" && /^[ \t@]?$/.test(line.charAt(at - 1))) {
      return /^#\s*include\b/.test(line.slice(at, at + 20)) ? -1 : at;
    }
  }
  return -1;
}

export function withoutHashComments(text: string): string {
  let result = "";
  let hash = text.indexOf("#");
  while (hash !== -1) {
    const start = text.lastIndexOf("\n", hash) + 1;
    const lineEnd = text.indexOf("\n", hash);
    const end = lineEnd === -1 ? text.length : lineEnd;
    const comment = hashCommentStart(text.slice(start, end));
    if (comment !== -1) result += text.slice(result.length, start + comment) + " ".repeat(end - start - comment);
    hash = text.indexOf("#", end);
  }
  return result + text.slice(result.length);
}

export function words(text: string | undefined): string[] {
  return text?.match(/\S+/g) ?? [];
}

/** For a global pattern. `matchAll` copies it at each call, which costs more than searching a short text does. */
export function mapMatches<T>(text: string, pattern: RegExp, convert: (match: RegExpExecArray) => T): T[] {
  const converted: T[] = [];
  for (let from = 0; ; ) {
    pattern.lastIndex = from;
    const match = pattern.exec(text);
    if (!match) return converted;
    if (match.index < from) throw new TypeError(`${pattern} is not global`);
    from = match.index + (match[0].length || 1);
    converted.push(convert(match));
  }
}

/** The first group of every match. */
export function captures(text: string, pattern: RegExp): string[] {
  return mapMatches(text, pattern, (match) => match[1] ?? "");
}

export function escapeRegExp(text: string): string {
  return text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
}

/** A copy that does not keep alive the large string that it was cut from. */
export function detached(text: string): string {
  // V8 copies both parts when it slices a joined string.
  return ` ${text}`.slice(1);
}

/** An order that does not depend on the locale. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

/** The program that a `#!` line runs, looking through `env`. */
export function interpreterOf(head: string): string | undefined {
  if (!head.startsWith("#!")) return undefined;
  const [program, ...rest] = words(head.slice(2, 512).split("\n", 1)[0]);
  const named = program?.endsWith("/env") ? rest.find((word) => !/^-|=/.test(word)) : program;
  return named?.slice(named.lastIndexOf("/") + 1);
}
