import type { Range } from "./ast.ts";
import { NixSyntaxError } from "./position.ts";

export interface Token extends Range {
  /** A keyword or a symbol itself, or one of identifier, number, uri, path, searchPath and end. */
  type: string;
}

/** By first byte, so that a name need not be cut out to be compared. */
const KEYWORDS = byByte((first) =>
  ["if", "then", "else", "assert", "with", "let", "in", "rec", "inherit", "or"].filter((word) => word[0] === first),
);
const PAIRS = new Set(["==", "!=", "<=", ">=", "&&", "||", "->", "//", "++", "<|", "|>", "${", "''"]);
const REST_OF_LINE = /[^\r\n]*/y;
const NUMBER = /(?:[1-9]\d*\.\d*|0?\.\d+)(?:[Ee][+-]?\d+)?|\d+/y;
const URI = /[a-zA-Z][a-zA-Z0-9+.-]*:[\w%/?:@&=+$,.!~*'-]+/y;
const PATH_GOES_ON = /\/(?:[\w.+-]|\$\{)/y;
const SEARCH_PATH = /<[\w.+-]+(?:\/[\w.+-]+)*>/y;
const PATH_PIECE = /[\w.+-]*(?:\/[\w.+-]+)*\/?/y;
const SPECIAL_IN_STRING = /"|\\.|\$[${]/gs;
const SPECIAL_IN_INDENTED = /''(?:['$]|\\.)?|\$[${]/gs;
const SMALLEST_FLOAT = 2 ** -1022;

// Most tokens are a few bytes long, and a table then beats starting a regular expression.
const BLANK = byteClass(/[ \t\r\n]/);
const LONE_SYMBOL = byteClass(/[;[\](){}",@?:]/);
const STARTS_NAME = byteClass(/[a-zA-Z_]/);
const IN_NAME = byteClass(/[\w'-]/);
const ENDS_NAME = byteClass(/[ \n;,)}]/);
const PLAIN_IN_STRING = byteClass(/[^"\\$]/);
const IN_PATH = byteClass(/[\w.+-]/);

function byByte<Value>(compute: (character: string) => Value): Value[] {
  return Array.from({ length: 256 }, (_, byte) => compute(String.fromCharCode(byte)));
}

function byteClass(pattern: RegExp): Uint8Array {
  return Uint8Array.from(byByte((character) => Number(pattern.test(character))));
}

/** Cuts the tokens that Nix's lexer does. It keeps no mode: the parser asks for what its place calls for. */
export class Lexer {
  private readonly source: string;
  /** The latest run of path characters, kept so that `a.b.c` is not scanned again for each of its tokens. */
  private readonly run: Range = { start: 0, end: 0 };

  constructor(source: string) {
    this.source = source;
  }

  /** The first token at or after an offset, outside strings and paths. */
  tokenAt(offset: number): Token {
    const { source } = this;
    const start = this.skipBlanks(offset);
    if (start >= source.length) return { type: "end", start, end: start };
    const first = source.charAt(start);
    const byte = source.charCodeAt(start);
    if (LONE_SYMBOL[byte]) return { type: first, start, end: start + 1 };
    if (first === "=" && source.charAt(start + 1) !== "=") return { type: "=", start, end: start + 1 };

    // Nothing that follows can turn such a name into a path or a URI.
    const nameEnd = STARTS_NAME[byte] ? this.skip(IN_NAME, start) : start;
    if (nameEnd > start && ENDS_NAME[source.charCodeAt(nameEnd)]) return this.word(start, nameEnd);

    if (start < this.run.start || start >= this.run.end) {
      this.run.start = start;
      this.run.end = this.skip(IN_PATH, start);
    }
    const slash = first === "~" ? start + 1 : this.run.end;
    if (source.charAt(slash) === "/" && this.match(PATH_GOES_ON, slash) > slash) {
      return { type: "path", start, end: this.pathPieceEnd(slash) };
    }
    let end = source.charAt(this.run.end) === ":" ? this.match(URI, start) : start;
    if (end > start) return { type: "uri", start, end };
    if (nameEnd > start) return this.word(start, nameEnd);
    end = this.match(NUMBER, start);
    if (end > start) return this.number(start, end);
    end = first === "<" ? this.match(SEARCH_PATH, start) : start;
    if (end > start) return { type: "searchPath", start, end };
    const pair = source.slice(start, start + 2);
    if (PAIRS.has(pair)) return { type: pair, start, end: start + 2 };
    const type = source.startsWith("...", start) ? "..." : first;
    return { type, start, end: start + type.length };
  }

  /** Skips white space and comments. */
  skipBlanks(offset: number): number {
    const { source } = this;
    for (let at = offset; ; ) {
      at = this.skip(BLANK, at);
      if (at >= source.length) return at;
      const character = source.charAt(at);
      if (character === "#") at = this.match(REST_OF_LINE, at);
      else if (character === "/" && source[at + 1] === "*") {
        const close = source.indexOf("*/", at + 2);
        if (close === -1) throw new NixSyntaxError("syntax error: this comment is never closed", at);
        at = close + 2;
      } else return at;
    }
  }

  /** Where the text of a string stops, at `${` or at the closing quote. */
  textEnd(offset: number, quote: Token): number {
    const plainEnd = quote.type === '"' ? this.skip(PLAIN_IN_STRING, offset) : offset;
    if (quote.type === '"' && this.source.charAt(plainEnd) === '"') return plainEnd;
    const special = quote.type === '"' ? SPECIAL_IN_STRING : SPECIAL_IN_INDENTED;
    special.lastIndex = plainEnd;
    for (let found = special.exec(this.source); found; found = special.exec(this.source)) {
      if (found[0] === "${" || found[0] === quote.type) return found.index;
    }
    throw new NixSyntaxError("syntax error: this string is never closed", quote.start);
  }

  pathPieceEnd(offset: number): number {
    return this.match(PATH_PIECE, offset);
  }

  private word(start: number, end: number): Token {
    for (const keyword of KEYWORDS[this.source.charCodeAt(start)] ?? []) {
      if (keyword.length === end - start && this.source.startsWith(keyword, start))
        return { type: keyword, start, end };
    }
    return { type: "identifier", start, end };
  }

  private skip(bytes: Uint8Array, offset: number): number {
    const { source } = this;
    let at = offset;
    while (at < source.length && bytes[source.charCodeAt(at)] === 1) at++;
    return at;
  }

  private number(start: number, end: number): Token {
    const text = this.source.slice(start, end);
    const fits = text.includes(".")
      ? Number.isFinite(Number(text)) && (Number(text) >= SMALLEST_FLOAT || !/^[0.]*[1-9]/.test(text))
      : text.length < 19 || BigInt(text) < 2n ** 63n;
    if (!fits) throw new NixSyntaxError("this number is out of range", start);
    return { type: "number", start, end };
  }

  /** The end of the match, or `offset` if there is none. */
  private match(pattern: RegExp, offset: number): number {
    pattern.lastIndex = offset;
    return pattern.test(this.source) ? pattern.lastIndex : offset;
  }
}
