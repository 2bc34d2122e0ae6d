import { readFileSync, statSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { getSystemErrorMap } from "node:util";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { dig } from "../formats/json.ts";

/** `path` is absolute and free of symlinks. `source` is latin1-decoded, so that an offset is a byte. */
export interface NixFile {
  path: string;
  source: string;
}

const MAX_MEBIBYTES = 32;

/** "permission denied", without the system call and the path that Node adds. */
export function causeOf(error: unknown): string {
  return getSystemErrorMap().get(Number(dig(error, "errno")))?.[1] ?? messageOf(error);
}

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** Relative to the working folder if it lies there. */
export function shownPath(path: string): string {
  return isInside(".", path) ? relative(".", path) || "." : path;
}

export function readNixFile(path: string): string {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error("not a regular file");
    if (stats.size > MAX_MEBIBYTES * 2 ** 20) throw new Error(`larger than the limit of ${MAX_MEBIBYTES} MiB`);
    return readFileSync(path, "latin1");
  } catch (error) {
    throw new ExpectedError(`cannot read ${shownPath(path)}: ${causeOf(error)}`);
  }
}
