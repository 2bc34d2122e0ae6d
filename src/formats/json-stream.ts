import { isUtf8 } from "node:buffer";
import { ExpectedError, messageOf } from "./errors.ts";
import { decodeProse } from "./saved-text.ts";

export const MAX_VALUE_MEBIBYTES = 64;
export const MAX_JSON_DEPTH = 64;

/** A field of the outer object, or one item of the list that is streamed. */
export interface Member {
  key: string;
  value: unknown;
  isItem: boolean;
  line: number;
  bytes: number;
}

const [QUOTE, BACKSLASH, COMMA, COLON, NEWLINE] = [0x22, 0x5c, 0x2c, 0x3a, 0x0a];
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST] = [0x7b, 0x7d, 0x5b, 0x5d];

const isSpace = (byte: number) => byte === 0x20 || byte === NEWLINE || byte === 0x0d || byte === 0x09;

/** Finds only where each value ends, and leaves its parsing to JSON.parse. */
export class Scanner {
  line = 1;
  private readonly chunks: Iterator<Buffer>;
  private chunk: Buffer = Buffer.alloc(0);
  private at = 0;

  constructor(chunks: Iterator<Buffer>) {
    this.chunks = chunks;
  }

  fault(message: string, line = this.line): ExpectedError {
    return new ExpectedError(`line ${line}: ${message}`);
  }

  unexpected(wanted: string): ExpectedError {
    const byte = this.peek();
    if (byte === undefined) return this.fault("it is cut short");
    return this.fault(`expected ${wanted}, but found ${JSON.stringify(String.fromCharCode(byte))}`);
  }

  /** The next byte that is not white space. */
  peek(): number | undefined {
    for (; this.fill(); this.at++) {
      const byte = this.chunk[this.at] ?? 0;
      if (!isSpace(byte)) return byte;
      if (byte === NEWLINE) this.line++;
    }
    return undefined;
  }

  take(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.at++;
    return true;
  }

  /** Yields once for each entry up to `close`, for the caller to read it. */
  *entries(close: number): Generator<void> {
    if (this.take(close)) return;
    do yield;
    while (this.take(COMMA));
    if (!this.take(close)) throw this.unexpected(`a comma or ${String.fromCharCode(close)}`);
  }

  value(): Pick<Member, "value" | "line" | "bytes"> {
    this.peek();
    const { line } = this;
    const bytes = this.valueBytes();
    if (bytes.length === 0) throw this.unexpected("a value");
    const text = decodeProse(bytes);
    try {
      return { value: JSON.parse(text), line, bytes: bytes.length };
    } catch (error) {
      if (!isUtf8(bytes)) throw this.fault("the value that starts here is not UTF-8; save the file as UTF-8", line);
      const [, cause, offset] = /^(.*) (?:in|after) JSON at position (\d+)/.exec(messageOf(error)) ?? [];
      if (!cause) throw this.fault(`the value that starts here is not JSON: ${messageOf(error)}`, line);
      throw this.fault(`not JSON: ${cause}`, line + text.slice(0, Number(offset)).split("\n").length - 1);
    }
  }

  private fill(): boolean {
    while (this.at >= this.chunk.length) {
      const next = this.chunks.next();
      if (next.done) return false;
      this.chunk = next.value;
      this.at = 0;
    }
    return true;
  }

  private valueBytes(): Buffer {
    const { line } = this;
    const pieces: Buffer[] = [];
    let size = 0;
    let depth = 0;
    let inString = false;
    let isEscaped = false;
    let isClosed = false;
    while (this.fill()) {
      const { chunk } = this;
      let { at } = this;
      for (; at < chunk.length && !isClosed; at++) {
        const byte = chunk[at];
        if (inString) {
          if (isEscaped) isEscaped = false;
          else if (byte === QUOTE) inString = false;
          else if (byte === BACKSLASH) isEscaped = true;
          else if (byte === NEWLINE) throw this.fault("not JSON: a string is not closed");
        } else if (byte === NEWLINE) this.line++;
        else if (byte === QUOTE) inString = true;
        else if (byte === OPEN_OBJECT || byte === OPEN_LIST) {
          if (++depth > MAX_JSON_DEPTH) throw this.fault(`nested deeper than the limit of ${MAX_JSON_DEPTH} levels`);
        } else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) {
          if (--depth < 0) break;
          isClosed = depth === 0;
        } else if (depth === 0 && (byte === COMMA || byte === COLON)) break;
      }
      pieces.push(chunk.subarray(this.at, at));
      size += at - this.at;
      this.at = at;
      if (size > MAX_VALUE_MEBIBYTES * 2 ** 20) {
        throw this.fault(`the value that starts here is larger than the limit of ${MAX_VALUE_MEBIBYTES} MiB`, line);
      }
      if (at < chunk.length || isClosed) return Buffer.concat(pieces);
    }
    throw this.fault("it is cut short");
  }
}

/**
 * The fields of a JSON object of any size, one at a time. A list under `streamed` comes as an empty list,
 * followed by its items.
 */
export function* jsonMembers(chunks: Iterable<Buffer>, streamed: string): Generator<Member> {
  const iterator = chunks[Symbol.iterator]();
  const scanner = new Scanner(iterator);
  try {
    if (scanner.peek() === undefined) throw new ExpectedError("it is empty");
    if (!scanner.take(OPEN_OBJECT)) throw scanner.unexpected("a JSON object");
    for (const _field of scanner.entries(CLOSE_OBJECT)) {
      if (scanner.peek() !== QUOTE) throw scanner.unexpected("a field's name in double quotes");
      const key = String(scanner.value().value);
      if (!scanner.take(COLON)) throw scanner.unexpected("a colon");
      if (key === streamed && scanner.take(OPEN_LIST)) {
        yield { key, value: [], isItem: false, line: scanner.line, bytes: 0 };
        for (const _item of scanner.entries(CLOSE_LIST)) yield { key, isItem: true, ...scanner.value() };
      } else yield { key, isItem: false, ...scanner.value() };
    }
    if (scanner.peek() !== undefined) throw scanner.unexpected("the end of the file");
  } finally {
    iterator.return?.();
  }
}
