import { countUpTo } from "../collections.ts";
import { ExpectedError } from "../errors.ts";

/** Both count from 1. Columns count bytes, as Nix's do. */
export interface Position {
  line: number;
  column: number;
}

/** Text that Nix would not parse, or that is past our limits. */
export class NixSyntaxError extends ExpectedError {
  readonly offset: number;

  constructor(message: string, offset: number) {
    super(message);
    this.offset = offset;
  }
}

/** Turns offsets into positions. */
export function locator(source: string): (offset: number) => Position {
  let starts: number[] | undefined;
  return (offset) => {
    starts ??= [0, ...Array.from(source.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)];
    const line = Math.max(1, countUpTo(starts, offset));
    return { line, column: offset - (starts[line - 1] ?? 0) + 1 };
  };
}

/** A piece of latin1-decoded source, as a person would see it. */
export function readable(text: string): string {
  return Buffer.from(text, "latin1").toString();
}
