import type { Identifier } from "./ast.ts";
import { Lexer, type Token } from "./lexer.ts";
import { NixSyntaxError } from "./position.ts";

/** Keeps the parser, and all that recurses over its trees, within Node's stack. */
export const MAX_DEPTH = 500;
const MAX_CHARACTER_BYTES = 4;
/** What text from a web page or a terminal brings along, and the eye misses. */
const LOOKALIKES: [RegExp, string][] = [
  [/\u00a0/, "no-break space"],
  [/[\u2018-\u201f]/, "curly quote"],
  [/[\u200b-\u200d\ufeff]/, "invisible character"],
];

/** Of the first character in some bytes of source. */
function nameOfCharacter(bytes: string): string {
  const [character = ""] = Buffer.from(bytes, "latin1").toString();
  const code = character.codePointAt(0) ?? 0;
  if (code < 0x80 || character === "\ufffd") return `byte 0x${bytes.charCodeAt(0).toString(16)}`;
  const [, name = "character"] = LOOKALIKES.find(([pattern]) => pattern.test(character)) ?? [];
  return `${name} U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
}

/** The parser's place in the source. */
export class Cursor {
  readonly source: string;
  readonly lexer: Lexer;
  token: Token;
  /** The end of what was consumed last. */
  end = 0;
  depth = 0;

  constructor(source: string) {
    this.source = source;
    this.lexer = new Lexer(source);
    this.token = this.lexer.tokenAt(0);
  }

  is(type: string): boolean {
    return this.token.type === type;
  }

  after(token: Token): Token {
    return this.lexer.tokenAt(token.end);
  }

  /** Whether `:` or `@` follows, which makes the token the end of a function's parameter. */
  endsParameter(token: Token): boolean {
    const next = this.byteAfter(token);
    return next === ":" || next === "@";
  }

  moveTo(offset: number): void {
    this.end = offset;
    this.token = this.lexer.tokenAt(offset);
  }

  take(): Token {
    const { token } = this;
    this.moveTo(token.end);
    return token;
  }

  accept(type: string): Token | undefined {
    return this.is(type) ? this.take() : undefined;
  }

  expect(type: string): Token {
    return this.accept(type) ?? this.unexpected(type === "identifier" ? "a name" : `'${type}'`);
  }

  /** The next byte that is not white space or a comment. */
  byteAfter(token: Token): string {
    return this.source.charAt(this.lexer.skipBlanks(token.end));
  }

  identifier(type = "identifier"): Identifier {
    const { start, end } = this.expect(type);
    return { kind: "identifier", start, end, name: this.source.slice(start, end) };
  }

  descend(): void {
    if (++this.depth <= MAX_DEPTH) return;
    throw new NixSyntaxError(`nested deeper than the limit of ${MAX_DEPTH} levels`, this.token.start);
  }

  unexpected(wanted?: string): never {
    const { type, start, end } = this.token;
    const text = this.source.slice(start, Math.min(end, start + 40));
    const isPlain = /^[!-~]+$/.test(text);
    const shown = isPlain ? `'${text}'` : nameOfCharacter(this.source.slice(start, start + MAX_CHARACTER_BYTES));
    const found = type === "end" ? "end of file" : shown;
    throw new NixSyntaxError(`syntax error: unexpected ${found}${wanted ? `, expecting ${wanted}` : ""}`, start);
  }
}
