import type { Range } from "./ast.ts";
import { NixSyntaxError } from "./position.ts";

export interface Token extends Range {
  /** A keyword or a symbol itself, or one of identifier, number, uri, path, searchPath and end. */
  type: string;
}

const KEYWORDS = new Set(["if", "then", "else", "assert", "with", "let", "in", "rec", "inherit", "or"]);
const PAIRS = new Set(["==", "!=", "<=", ">=", "&&", "||", "->", "//", "++", "<|", "|>", "${", "''"]);
const REST_OF_LINE = /[^\r\n]*/y;
const IDENTIFIER = /[a-zA-Z_][\w'-]*/y;
const NUMBER = /(?:[1-9]\d*\.\d*|0?\.\d+)(?:[Ee][+-]?\d+)?|\d+/y;
const URI = /[a-zA-Z][a-zA-Z0-9+.-]*:[\w%/?:@&=+$,.!~*'-]+/y;
const PATH_CHARACTERS = /[\w.+-]*/y;
const PATH_GOES_ON = /\/(?:[\w.+-]|\$\{)/y;
const SEARCH_PATH = /<[\w.+-]+(?:\/[\w.+-]+)*>/y;
const PATH_PIECE = /[\w.+-]*(?:\/[\w.+-]+)*\/?/y;
const SPECIAL_IN_STRING = /"|\\.|\$[${]/gs;
const SPECIAL_IN_INDENTED = /''(?:['$]|\\.)?|\$[${]/gs;
const SMALLEST_FLOAT = 2 ** -1022;

/** Cuts the tokens that Nix's lexer does. It keeps no mode: the parser asks for what its place calls for. */
export class Lexer {
  private readonly source: string;
  /** The latest run of path characters, kept so that `a.b.c` is not scanned again for each of its tokens. */
  private run: Range = { start: 0, end: 0 };

  constructor(source: string) {
    this.source = source;
  }

  /** The first token at or after an offset, outside strings and paths. */
  tokenAt(offset: number): Token {
    const { source } = this;
    const start = this.skipBlanks(offset);
    const first = source[start];
    if (first === undefined) return { type: "end", start, end: start };
    if (';[](){}",@?:'.includes(first)) return { type: first, start, end: start + 1 };

    if (start < this.run.start || start >= this.run.end) this.run = { start, end: this.match(PATH_CHARACTERS, start) };
    const slash = first === "~" ? start + 1 : this.run.end;
    if (source[slash] === "/" && this.match(PATH_GOES_ON, slash) > slash) {
      return { type: "path", start, end: this.pathPieceEnd(slash) };
    }
    let end = source[this.run.end] === ":" ? this.match(URI, start) : start;
    if (end > start) return { type: "uri", start, end };
    end = this.match(IDENTIFIER, start);
    if (end > start) {
      const word = end - start <= "inherit".length ? source.slice(start, end) : "";
      return { type: KEYWORDS.has(word) ? word : "identifier", start, end };
    }
    end = this.match(NUMBER, start);
    if (end > start) return this.number(start, end);
    end = first === "<" ? this.match(SEARCH_PATH, start) : start;
    if (end > start) return { type: "searchPath", start, end };
    const pair = source.slice(start, start + 2);
    const type = PAIRS.has(pair) ? pair : source.startsWith("...", start) ? "..." : first;
    return { type, start, end: start + type.length };
  }

  /** Skips white space and comments. */
  skipBlanks(offset: number): number {
    const { source } = this;
    for (let at = offset; ; ) {
      const character = source[at];
      if (character === " " || character === "\n" || character === "\t" || character === "\r") at++;
      else if (character === "#") at = this.match(REST_OF_LINE, at);
      else if (character === "/" && source[at + 1] === "*") {
        const close = source.indexOf("*/", at + 2);
        if (close === -1) throw new NixSyntaxError("syntax error: this comment is never closed", at);
        at = close + 2;
      } else return at;
    }
  }

  /** Where the text of a string stops, at `${` or at the closing quote. */
  textEnd(offset: number, quote: Token): number {
    const special = quote.type === '"' ? SPECIAL_IN_STRING : SPECIAL_IN_INDENTED;
    special.lastIndex = offset;
    for (let found = special.exec(this.source); found; found = special.exec(this.source)) {
      if (found[0] === "${" || found[0] === quote.type) return found.index;
    }
    throw new NixSyntaxError("syntax error: this string is never closed", quote.start);
  }

  pathPieceEnd(offset: number): number {
    return this.match(PATH_PIECE, offset);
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
