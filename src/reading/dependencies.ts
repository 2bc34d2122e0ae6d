import { dig, fieldsOf } from "../formats/json.ts";
import type { FileTree } from "../tree/file-tree.ts";
import { textReader } from "./text-pieces.ts";

// How package managers lay out the dependencies that were fetched for a build.

export interface PlacedDependency {
  /** As scanners see it. */
  path: string;
  label: string;
  /** The dependency that the file belongs to. */
  unit: string;
}

/** The caches of npm and Yarn, and Go's module proxy, keep each dependency as an archive. */
const PACKED_DEPENDENCY = /(^|\/)[\da-f]{32,}$|\.tgz$|\/(@v\/.*|cache\/[^/]+)\.zip$/;
/** pnpm keeps each file under its hash, and the names in an index for each package (store/cafs in its source). */
const PNPM_FILE = /\/files\/([\da-f]{2})\/([\da-f]{32,})(?:-exec)?$/;
const PNPM_INDEX = /\/v\d+\/(?:index\/.*|files\/.*-index)\.json$/;

const withoutTop = (path: string) => path.slice(path.indexOf("/") + 1);

/** A folder of fetched dependencies has one to a sub-folder or to an archive. */
export function placeDependency(attribute: string, entry: string, archive: string | undefined): PlacedDependency {
  if (archive !== undefined && PACKED_DEPENDENCY.test(archive) && entry.startsWith(`${archive}/`))
    return placeMember(attribute, entry.slice(archive.length + 1), archive);
  const path = withoutTop(entry).replace(/^source-(registry|git)-\d+\//, "");
  return { path, label: `${attribute}/${path}`, unit: path.split("/", 1)[0] ?? "" };
}

/** For a file of one dependency, whose top folder says nothing. Yarn Berry's is `node_modules/NAME`. */
export function placeMember(attribute: string, member: string, unit: string): PlacedDependency {
  return { path: withoutTop(member.replace(/^node_modules\/(@[^/]+\/)?/, "")), label: `${attribute}/${member}`, unit };
}

function namesInIndex(text: string): [hash: string, unit: string, path: string][] {
  try {
    const index: unknown = JSON.parse(text);
    const unit = String(dig(index, "name") ?? "package");
    return Object.entries(fieldsOf(dig(index, "files"))).map(([path, file]) => {
      const digest = String(dig(file, "integrity")).replace(/^\w+-/, "");
      return [Buffer.from(digest, "base64").toString("hex"), unit, path];
    });
  } catch {
    return [];
  }
}

/**
 * Reads the indexes of a pnpm store, and gives a way to place its files by their real names. A file that no index
 * names keeps its hash, and is searched as text of an unknown kind.
 */
export async function pnpmPlacer(attribute: string, tree: FileTree): Promise<typeof placeDependency> {
  const byHash = new Map<string, PlacedDependency>();
  await tree({
    link() {},
    opensInner: (path) => !PNPM_FILE.test(path),
    unreadable() {},
    file(entry) {
      if (!PNPM_INDEX.test(entry)) return undefined;
      return textReader((text) => {
        for (const [hash, unit, path] of namesInIndex(text)) {
          // Of several names for one content, the shortest is the least likely to be a test's or an example's.
          if (path.length < (byHash.get(hash)?.path.length ?? Number.POSITIVE_INFINITY))
            byHash.set(hash, { path, label: `${attribute}/${unit}/${path}`, unit });
        }
      });
    },
  });
  return (_, entry, archive) => {
    const [, head = "", rest = ""] = PNPM_FILE.exec(entry) ?? [];
    const placed = byHash.get(head + rest) ?? placeDependency(attribute, entry, archive);
    // An index is a lock file in all but name.
    return PNPM_INDEX.test(entry) || entry.endsWith("/index.db") ? { ...placed, path: "pnpm-lock.yaml" } : placed;
  };
}
