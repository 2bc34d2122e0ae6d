import { randomUUID } from "node:crypto";
import { closeSync, constants, openSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import type { Span } from "../tree/span.ts";

const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;

function openNameless(): number {
  try {
    if (process.platform === "linux") return openSync(tmpdir(), O_TMPFILE | constants.O_RDWR, 0o600);
  } catch {
    // Not every file system offers it.
  }
  const name = join(tmpdir(), `nix-check-deps-${randomUUID()}`);
  const descriptor = openSync(name, "wx+", 0o600);
  unlinkSync(name);
  return descriptor;
}

function onScratch<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new ExpectedError(`cannot write to ${tmpdir()} (${messageOf(error)}); TMPDIR can name another folder`);
  }
}

/** A file without a name, so nothing is left however the process ends. Every thread can read it by its descriptor. */
export class ScratchFile implements Span {
  readonly descriptor = onScratch(openNameless);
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
