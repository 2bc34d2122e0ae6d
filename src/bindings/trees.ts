import { statSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../formats/errors.ts";
import { exists, pathsMeantBy, realPath, systemPath, workingFolder } from "../formats/file-names.ts";
import { isInside, type NixFile, readNixFile } from "./nix-file.ts";
import { listEntries, repositoryOf } from "./walk.ts";

/** Where callers are looked for: the Git repository, else the working folder if it holds the path, else the path. */
export function treeOf(given: string): string {
  const path = realPath(given);
  const folder = statSync(systemPath(path)).isDirectory() ? path : dirname(path);
  return repositoryOf(folder) ?? (isInside(".", folder) ? workingFolder() : folder);
}

/**
 * Every Nix file of the trees around some paths. One that cannot be read is named in `errors`.
 * An ignored file such as `local.nix` is a caller like any other, while ignored folders hold other people's code.
 */
export function readTrees(paths: string[], errors: string[]): NixFile[] {
  const existing = paths.flatMap(pathsMeantBy).filter(exists);
  const entries = listEntries([...new Set([...existing.map(treeOf), ...existing])], errors, { withIgnoredNix: true });
  const links = entries
    .filter(({ path, type }) => type === "symlink" && exists(path))
    .map(({ path }) => ({ link: path, target: `${realPath(path)}/` }));
  return entries.flatMap(({ path, isNix }) => {
    if (!isNix) return [];
    const linkedFrom = links
      .filter(({ target }) => `${path}/`.startsWith(target))
      .map(({ link, target }) => link + path.slice(target.length - 1));
    try {
      return [{ path, source: readNixFile(path), linkedFrom }];
    } catch (error) {
      errors.push(messageOf(error));
      return [];
    }
  });
}
