import { readFileSync, statSync } from "node:fs";
import { relative, resolve, sep } from "node:path";
import { getSystemErrorMap } from "node:util";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { dig } from "../formats/json.ts";
import { onDisk, shownName, workingFolder } from "./file-names.ts";

/** `path` is absolute and free of symlinks. `source` is latin1-decoded, so that an offset is a byte. */
export interface NixFile {
  path: string;
  source: string;
  /** The paths that lead here through a symlink. */
  linkedFrom?: string[];
}

const MAX_MEBIBYTES = 32;

/** "permission denied", without the system call and the path that Node adds. */
export function causeOf(error: unknown): string {
  return getSystemErrorMap().get(Number(dig(error, "errno")))?.[1] ?? messageOf(error);
}

export const absolute = (path: string) => resolve(workingFolder(), path);

export function isInside(folder: string, path: string): boolean {
  const [outer, inner] = [absolute(folder), absolute(path)];
  return inner === outer || inner.startsWith(outer === sep ? sep : outer + sep);
}

/** Relative to the working folder if it lies there. */
export function shownPath(path: string): string {
  return shownName(isInside(".", path) ? relative(workingFolder(), absolute(path)) || "." : path);
}

export function readNixFile(path: string): string {
  try {
    const stats = statSync(onDisk(path));
    if (!stats.isFile()) throw new Error("not a regular file");
    if (stats.size > MAX_MEBIBYTES * 2 ** 20) throw new Error(`larger than the limit of ${MAX_MEBIBYTES} MiB`);
    return readFileSync(onDisk(path), "latin1");
  } catch (error) {
    throw new ExpectedError(`cannot read ${shownPath(path)}: ${causeOf(error)}`);
  }
}
