import { closeSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { openNamelessFile } from "../tree/nameless-file.ts";
import type { Span } from "../tree/span.ts";

function onScratch<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new ExpectedError(`cannot write to ${tmpdir()} (${messageOf(error)}); TMPDIR can name another folder`);
  }
}

/** A file without a name, so nothing is left however the process ends. Every thread can read it by its descriptor. */
export class ScratchFile implements Span {
  readonly descriptor = onScratch(openNamelessFile);
  readonly start = 0;
  size = 0;

  append(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; ) {
      const written = onScratch(() => writeSync(this.descriptor, chunk, at, chunk.length - at, this.size));
      at += written;
      this.size += written;
    }
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
