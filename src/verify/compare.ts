import { readdirSync, readlinkSync } from "node:fs";
import { posix } from "node:path";
import { archiveSymbols } from "../formats/ar.ts";
import type { Bytes } from "../formats/binary.ts";
import { ExpectedError } from "../formats/errors.ts";
import { parseExecutable } from "../formats/executable.ts";
import { compareText, isBinary } from "../formats/text.ts";
import { HASH_LENGTH, nameOf } from "../nix/store-path.ts";
import type { Outputs } from "../nix/trial-build.ts";
import { isCompressed } from "../tree/decompress.ts";
import { HEAD_BYTES, PIECE_BYTES } from "../tree/file-tree.ts";
import { openTree } from "../tree/open.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { Normaliser } from "./normalise.ts";

export interface Difference {
  /** Such as `$out/bin/x`. */
  place: string;
  change: string;
  /**
   * `shape`: in the files that exist, the references or the symbols. `content`: in other bytes. `unclear`: in a file
   * that cannot be normalised, so that it may mean nothing.
   */
  level: "shape" | "content" | "unclear";
}

interface Entry {
  file: string;
  /** What it is, in words. For a link, where it leads too. */
  kind: string;
  isFile: boolean;
}

/** A larger file is compared with only the output's own hash put right. */
const MAX_NORMALISED_BYTES = 256 * 2 ** 20;
const PROPAGATION_FILE = /^\$[^/]+\/nix-support\/propagated-(?!user-env)[\w-]+$/;
/** Separate debug information is named after build ids, and follows from the binaries. */
const DEBUG_FOLDER = /^\$[^/]+\/lib\/debug\/\.build-id$/;

/** Everything in the outputs, by place. Links are not followed. */
function entriesOf(outputs: Outputs, normaliser: Normaliser): Map<string, Entry> {
  const { store, listings } = normaliser;
  const entries = new Map<string, Entry>();
  const pending = [...outputs].map(([name, { path }]) => ({ place: `$${name}`, file: path }));
  for (const { place, file } of pending) {
    const stats = store.stat(file);
    if (!stats) throw new ExpectedError(`${file} is no longer in the store`);
    const add = (kind: string) => entries.set(place, { file, kind, isFile: stats.isFile() });
    if (stats.isSymbolicLink()) add(`a link to ${normaliser.rehashText(readlinkSync(store.onDisk(file)))}`);
    else if (stats.isDirectory()) {
      if (!/^\$[^/]+\/nix-support$/.test(place)) add("a folder");
      for (const name of DEBUG_FOLDER.test(place) ? [] : readdirSync(store.onDisk(file)))
        pending.push({ place: `${place}/${normaliser.rehashText(name)}`, file: `${file}/${name}` });
    } else if (!PROPAGATION_FILE.test(place)) add(stats.mode & 0o100 ? "an executable" : "a plain file");
    else if (listings.erasedFromList(store.readText(file) ?? "")) add("a plain file");
  }
  return entries;
}

function areEqual(before: Bytes, after: Bytes, normaliser: Normaliser): boolean {
  if (before.size !== after.size) return false;
  for (let at = 0; at < before.size; at += PIECE_BYTES) {
    // A hash may straddle two pieces.
    const margin = Math.min(at, HASH_LENGTH);
    const piece = normaliser.rehash(after.read(at - margin, margin + PIECE_BYTES + HASH_LENGTH));
    if (!piece.subarray(margin, margin + PIECE_BYTES).equals(before.read(at, PIECE_BYTES))) return false;
  }
  return true;
}

/** The libraries and symbols of a binary or an archive. None for another file, or a damaged one. */
function linkageOf(bytes: Bytes, normaliser: Normaliser): Set<string> {
  try {
    const binary = parseExecutable(bytes);
    const { imported = [], exported = [] } = binary?.symbols() ?? {};
    const symbols = binary ? [...imported, ...exported, ...binary.definedSymbols()] : archiveSymbols(bytes);
    return new Set([...(binary?.libraries ?? []), ...symbols].map((name) => normaliser.rehashText(name)));
  } catch {
    return new Set();
  }
}

function describeSets(before: Set<string>, after: Set<string>): string | undefined {
  const changes = Object.entries({ loses: [before, after], gains: [after, before] } as const).flatMap(
    ([verb, [has, lacks]]) => {
      const names = [...has].filter((name) => !lacks.has(name));
      const more = names.length > 3 ? ` (+${names.length - 3})` : "";
      return names.length > 0 ? [`${verb} ${names.slice(0, 3).join(", ")}${more}`] : [];
    },
  );
  return changes.join(" and ") || undefined;
}

/** The members of an archive or a compressed file, without their dates and order. Undefined if it cannot be read. */
async function unpackedDigest(file: string, normaliser: Normaliser): Promise<string | undefined> {
  const members: string[] = [];
  const name = normaliser.rehashText(posix.basename(file));
  try {
    await openTree(
      normaliser.store,
      file,
      name,
    )({
      link: (path, target) => members.push(normaliser.rehashText(`${path} -> ${target}`)),
      file(path) {
        const pieces: Buffer[] = [];
        let size = 0;
        return (piece, isLast) => {
          size += piece.length;
          if (size > MAX_NORMALISED_BYTES) throw new ExpectedError("a member is too large");
          pieces.push(Buffer.from(piece));
          if (isLast) members.push(`${normaliser.rehashText(path)} ${normaliser.digest(path, Buffer.concat(pieces))}`);
        };
      },
    });
  } catch {
    return undefined;
  }
  return members.sort().join("\n");
}

function withBoth<T>(store: StoreFiles, files: [string, string], use: (before: Bytes, after: Bytes) => T): T {
  return store.withBytes(files[0], (before) => store.withBytes(files[1], (after) => use(before, after)));
}

type Change = Omit<Difference, "place">;

function comparePlain(place: string, before: Bytes, after: Bytes, normaliser: Normaliser): Change | undefined {
  const { listings } = normaliser;
  const linkage = describeSets(linkageOf(before, normaliser), linkageOf(after, normaliser));
  if (linkage) return { level: "shape", change: linkage };
  if (Math.max(before.size, after.size) > MAX_NORMALISED_BYTES)
    return { level: "unclear", change: "differs, and is too large to normalise" };
  const [old, rebuilt] = [before.read(0, before.size), after.read(0, after.size)];
  const meaning = (bytes: Buffer) =>
    PROPAGATION_FILE.test(place)
      ? listings.erasedFromList(normaliser.rehash(bytes).toString())
      : normaliser.digest(place, bytes);
  if (meaning(old) === meaning(rebuilt)) return undefined;
  // In a binary, a shorter string moves all that follows it.
  return isBinary(old) && listings.mentionsIn(old) !== listings.mentionsIn(rebuilt)
    ? { level: "unclear", change: "differs, perhaps only because it listed the input" }
    : { level: "content", change: "differs" };
}

async function compareFiles(place: string, files: [string, string], normaliser: Normaliser) {
  const { store } = normaliser;
  if (withBoth(store, files, (before, after) => areEqual(before, after, normaliser))) return undefined;
  const head = store.withBytes(files[0], (bytes) => bytes.read(0, HEAD_BYTES));
  const magic = head.toString("latin1");
  if (!isCompressed(head) && !magic.startsWith("PK\x03\x04") && !magic.startsWith("ustar", 257))
    return withBoth(store, files, (before, after) => comparePlain(place, before, after, normaliser));
  const [before, after] = [await unpackedDigest(files[0], normaliser), await unpackedDigest(files[1], normaliser)];
  if (before === undefined || after === undefined)
    return { level: "unclear", change: "differs, and cannot be unpacked" } satisfies Change;
  return before === after ? undefined : ({ level: "content", change: "differs inside" } satisfies Change);
}

const LEVELS: Difference["level"][] = ["shape", "content", "unclear"];

/** How a rebuild differs from the original, the most telling first. */
export async function compareOutputs(original: Outputs, rebuilt: Outputs, normaliser: Normaliser) {
  const [before, after] = [entriesOf(original, normaliser), entriesOf(rebuilt, normaliser)];
  const differences: Difference[] = [];
  for (const place of [...new Set([...before.keys(), ...after.keys()])].sort(compareText)) {
    const [old, now] = [before.get(place), after.get(place)];
    if (!old || !now) {
      // A folder that comes or goes speaks for all that is in it.
      const parent = posix.dirname(place);
      if (before.has(parent) === after.has(parent))
        differences.push({ place, level: "shape", change: old ? "is missing" : "is new" });
    } else if (old.kind !== now.kind) {
      differences.push({ place, level: "shape", change: `is ${now.kind}, and was ${old.kind}` });
    } else if (old.isFile) {
      const change = await compareFiles(place, [old.file, now.file], normaliser);
      if (change) differences.push({ place, ...change });
    }
  }
  for (const name of original.keys()) {
    const [old, now] = [original, rebuilt].map((outputs) => {
      const paths = (outputs.get(name)?.references ?? []).map((path) => normaliser.rehashText(path));
      const isOwn = (path: string) => [...original.values()].some((output) => output.path === path);
      return new Set(paths.filter((path) => !normaliser.listings.has(path) && !isOwn(path)).map(nameOf));
    });
    const change = old && now && describeSets(old, now);
    if (change) differences.push({ place: `the closure of $${name}`, level: "shape", change });
  }
  return differences.sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level));
}
