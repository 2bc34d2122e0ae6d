import { endsEarly } from "./failures.ts";
import type { Members, MemberWriter } from "./members.ts";

/** A step of a parser. It yields when it has used up the chunk, and goes on once the feed has the next. */
export type Parsing<Result = void> = Generator<void, Result, void>;
export type StreamParser = (feed: Feed, members: Members) => Parsing;

const NOTHING: Buffer = Buffer.alloc(0);

/** Lets a parser read a stream of chunks as if it were one file. It copies only what straddles two chunks. */
export class Feed {
  private chunk = NOTHING;
  private index = 0;
  private hasEnded = false;

  /** The chunk may be overwritten once the parser has yielded. */
  push(chunk: Buffer): void {
    this.chunk = chunk;
    this.index = 0;
  }

  end(): void {
    this.push(NOTHING);
    this.hasEnded = true;
  }

  /** Shorter at the end of the stream. The result is valid until the next step. */
  *takeUpTo(length: number): Parsing<Buffer> {
    if (this.index + length <= this.chunk.length) return this.advance(length);
    const joined = Buffer.allocUnsafe(length);
    let filled = this.advance(length).copy(joined);
    while (filled < length && !this.hasEnded) {
      yield;
      filled += this.advance(length - filled).copy(joined, filled);
    }
    return joined.subarray(0, filled);
  }

  *take(length: number): Parsing<Buffer> {
    const taken = yield* this.takeUpTo(length);
    if (taken.length < length) throw endsEarly();
    return taken;
  }

  /** Without a writer, the bytes are skipped. */
  *pass(length: number, writer?: MemberWriter): Parsing {
    for (let left = length; left > 0; ) {
      const step = Math.min(left, this.chunk.length - this.index);
      if (writer && step > 0) writer.write(this.advance(step));
      else this.index += step;
      left -= step;
      if (left === 0) return;
      if (this.hasEnded) throw endsEarly();
      yield;
    }
  }

  private advance(length: number): Buffer {
    const part = this.chunk.subarray(this.index, this.index + length);
    this.index += part.length;
    return part;
  }
}
