import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { dirname, resolve, sep } from "node:path";
import { getSystemErrorMap } from "node:util";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { shownName, systemPath, workingFolder } from "../formats/file-names.ts";
import { dig } from "../formats/json.ts";
import { escapeRegExp } from "../formats/text.ts";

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

const absolute = (path: string) => resolve(workingFolder(), path);

export function foldersAbove(path: string): string[] {
  return dirname(path) === path ? [] : [dirname(path), ...foldersAbove(dirname(path))];
}

export function isInside(folder: string, path: string): boolean {
  const [outer, inner] = [absolute(folder), absolute(path)];
  return inner === outer || inner.startsWith(outer === sep ? sep : outer + sep);
}

/** Relative to the working folder if it lies there. */
export function shownPath(path: string): string {
  const [folder, whole] = [workingFolder(), absolute(path)];
  return shownName(isInside(folder, whole) ? whole.slice(folder.length).replace(/^\//, "") || "." : path);
}

/** Finds these names in Nix source, other than as part of longer ones. */
export function wordPattern(names: string[]): RegExp {
  return new RegExp(`(?<![\\w'-])(?:${names.map(escapeRegExp).join("|")})(?![\\w'-])`, "g");
}

export function readNixFile(path: string): string {
  let descriptor: number | undefined;
  try {
    // Opening a named pipe would otherwise wait for a writer.
    descriptor = openSync(systemPath(path), constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(descriptor);
    if (!stats.isFile()) throw new Error("not a regular file");
    if (stats.size > MAX_MEBIBYTES * 2 ** 20) throw new Error(`larger than the limit of ${MAX_MEBIBYTES} MiB`);
    const bytes = Buffer.allocUnsafe(stats.size);
    let length = 0;
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, length);
    }
    return bytes.toString("latin1", 0, length);
  } catch (error) {
    throw new ExpectedError(`cannot read ${shownPath(path)}: ${causeOf(error)}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
