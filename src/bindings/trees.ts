import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { messageOf } from "../formats/errors.ts";
import { isInside, type NixFile, readNixFile } from "./nix-file.ts";
import { listEntries, repositoryOf } from "./walk.ts";

/** Where callers are looked for: the Git repository, else the working folder if it holds the path, else the path. */
export function treeOf(given: string): string {
  const path = realpathSync(given);
  const folder = statSync(path).isDirectory() ? path : dirname(path);
  return repositoryOf(folder) ?? (isInside(".", folder) ? resolve() : folder);
}

/** Every Nix file of the trees around some paths. One that cannot be read is named in `errors`. */
export function readTrees(paths: string[], errors: string[]): NixFile[] {
  const existing = paths.filter((path) => existsSync(path));
  return listEntries([...new Set([...existing.map(treeOf), ...existing])], errors).flatMap(({ path, isNix }) => {
    try {
      return isNix ? [{ path, source: readNixFile(path) }] : [];
    } catch (error) {
      errors.push(messageOf(error));
      return [];
    }
  });
}
