import { readFileSync } from "node:fs";

const KIB = 1024;
/** Every system takes this much, so a short list needs no look at the limits. */
const ALWAYS_FITS = 16 * KIB;
/** An argument also costs its pointer and its final NUL. */
const OVERHEAD = 9;

const sizeOf = (text: string) => Buffer.byteLength(text) + OVERHEAD;

/** For the arguments and the environment together. On Linux, execve(2) makes it a quarter of the stack. */
function systemLimit(): number {
  try {
    const stack = Number(
      /^Max stack size +(\d+)/m.exec(readFileSync("/proc/self/limits", "utf8"))?.[1] ?? 8 * KIB * KIB,
    );
    return Math.min(Math.max(stack / 4, 128 * KIB), 2 * KIB * KIB);
  } catch {
    return 256 * KIB;
  }
}

/** Half is left to flags, and to what a wrapper around Nix adds. */
function roomForList(): number {
  const environment = Object.entries(process.env).reduce((sum, entry) => sum + sizeOf(entry.join("=")), 0);
  return Math.max(ALWAYS_FITS, (systemLimit() - environment) / 2);
}

/** The items in order, in groups that each fit on one command line. `textOf` gives an item's argument. */
export function argumentBatches<T>(items: Iterable<T>, textOf: (item: T) => string = String): T[][] {
  const batches: T[][] = [];
  let room: number | undefined;
  let batch: T[] = [];
  let bytes = 0;
  for (const item of items) {
    const size = sizeOf(textOf(item));
    if (bytes + size > ALWAYS_FITS) room ??= roomForList();
    if (room !== undefined && bytes + size > room && batch.length > 0) {
      batches.push(batch);
      batch = [];
      bytes = 0;
    }
    batch.push(item);
    bytes += size;
  }
  return batch.length > 0 ? [...batches, batch] : batches;
}
