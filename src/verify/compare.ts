import { posix } from "node:path";
import { archiveSymbols } from "../formats/ar.ts";
import type { Bytes } from "../formats/binary.ts";
import { ExpectedError } from "../formats/errors.ts";
import { parseExecutable } from "../formats/executable.ts";
import { shownName } from "../formats/file-names.ts";
import { compareText, isBinary, words } from "../formats/text.ts";
import { HASH_LENGTH, nameOf } from "../nix/store-path.ts";
import type { Outputs } from "../nix/trial-build.ts";
import { isCompressed } from "../tree/decompress.ts";
import { HEAD_BYTES, PIECE_BYTES } from "../tree/file-tree.ts";
import { openTree } from "../tree/open.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { type Normaliser, wrapperCommandOf } from "./normalise.ts";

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

/** Where the original listed a store path that the rebuild does not. It is no difference, and no proof either. */
export type LostListings = Map<string, string>;

export interface Comparison {
  /** The most telling first. */
  differences: Difference[];
  lostListings: LostListings;
}

/** A larger file is compared with only the output's own hash put right. */
const MAX_NORMALISED_BYTES = 256 * 2 ** 20;
const PROPAGATION_FILE = /^\$[^/]+\/nix-support\/propagated-(?!user-env)[\w-]+$/;
/** The output that Nixpkgs' separate-debug-info.sh fills. It refers to all that the compiler saw. */
export const DEBUG_OUTPUT = "debug";
/** What that hook writes: files named after build ids, links to them, and the sources that the build changed. */
const DEBUG_INFORMATION = /^\$[^/]+\/lib\/debug\/\.build-id$|^\$debug\/(lib\/debug|src\/overlay)$/;
const DEBUG_LINK = /\/lib\/debug\/\.build-id\//;

/** Everything in the outputs, by place. Links are not followed. */
function entriesOf(outputs: Outputs, normaliser: Normaliser): Map<string, Entry> {
  const { store } = normaliser;
  const entries = new Map<string, Entry>();
  const pending = [...outputs].map(([name, { path }]) => ({ place: `$${name}`, file: path }));
  for (const { place, file } of pending) {
    const stats = store.stat(file);
    if (!stats) throw new ExpectedError(`${file} is no longer in the store`);
    const add = (kind: string) => entries.set(place, { file, kind, isFile: stats.isFile() });
    if (stats.isSymbolicLink()) {
      const target = normaliser.rehashText(store.readLink(file));
      add(DEBUG_LINK.test(target) ? "a link to debug information" : `a link to ${target}`);
    } else if (!stats.isDirectory()) add(stats.mode & 0o100 ? "an executable" : "a plain file");
    else if (!DEBUG_INFORMATION.test(place)) {
      if (!/^\$[^/]+\/nix-support$|^\$debug\/src$/.test(place)) add("a folder");
      for (const name of store.namesIn(file))
        pending.push({ place: `${place}/${normaliser.rehashText(name)}`, file: `${file}/${name}` });
    }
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

/** A file without all that must differ, and the listings that were taken out of it. */
interface Essence {
  digest: string;
  mentions: string[];
}

function essenceOf(path: string, bytes: Buffer, normaliser: Normaliser): Essence {
  return { digest: normaliser.digest(path, bytes), mentions: normaliser.liveMentionsIn(bytes) };
}

/** The members of an archive or a compressed file, without their dates and order. Undefined if it cannot be read. */
async function unpackedEssence(file: string, normaliser: Normaliser): Promise<Essence | undefined> {
  const members: string[] = [];
  const mentions: string[][] = [];
  const walk = openTree(normaliser.store, file, normaliser.rehashText(posix.basename(file)));
  try {
    await walk({
      link: (path, target) => members.push(normaliser.rehashText(`${path} -> ${target}`)),
      file(path) {
        const pieces: Buffer[] = [];
        let size = 0;
        return (piece, isLast) => {
          size += piece.length;
          if (size > MAX_NORMALISED_BYTES) throw new ExpectedError("a member is too large");
          pieces.push(Buffer.from(piece));
          if (!isLast) return;
          const member = essenceOf(path, Buffer.concat(pieces), normaliser);
          members.push(`${normaliser.rehashText(path)} ${member.digest}`);
          mentions.push(member.mentions);
        };
      },
    });
  } catch {
    return undefined;
  }
  return { digest: members.sort().join("\n"), mentions: mentions.flat() };
}

function withBoth<T>(store: StoreFiles, files: [string, string], use: (before: Bytes, after: Bytes) => T): T {
  return store.withBytes(files[0], (before) => store.withBytes(files[1], (after) => use(before, after)));
}

/** A difference, or else the paths that the file lists less often than it did. */
type Change = Omit<Difference, "place"> | { lost: string[] };

function lostBetween(before: string[], after: string[]): Change {
  const timesIn = (mentions: string[], path: string) => mentions.filter((other) => other === path).length;
  return { lost: [...new Set(before)].filter((path) => timesIn(after, path) < timesIn(before, path)) };
}

/** A file that is absent propagates nothing. */
function comparePropagation(before: Entry | undefined, after: Entry | undefined, normaliser: Normaliser): Change {
  const { store, listings } = normaliser;
  const textOf = (entry: Entry | undefined) => normaliser.rehashText((entry && store.readText(entry.file)) ?? "");
  const [old, now] = [textOf(before), textOf(after)];
  if (listings.erasedFromList(old) !== listings.erasedFromList(now)) return { level: "content", change: "differs" };
  return lostBetween(words(old), words(now));
}

function comparePlain(place: string, before: Bytes, after: Bytes, normaliser: Normaliser): Change {
  const { listings } = normaliser;
  const linkageChange = (): Change | undefined => {
    const change = describeSets(linkageOf(before, normaliser), linkageOf(after, normaliser));
    return change === undefined ? undefined : { level: "shape", change };
  };
  if (Math.max(before.size, after.size) > MAX_NORMALISED_BYTES)
    return linkageChange() ?? { level: "unclear", change: "differs, and is too large to normalise" };
  const [old, rebuilt] = [before.read(0, before.size), after.read(0, after.size)];
  // A wrapper's symbols go with the last entry of its search paths.
  const isWrapper = wrapperCommandOf(old) !== undefined;
  const linkage = isWrapper ? undefined : linkageChange();
  if (linkage) return linkage;
  const [was, is] = [essenceOf(place, old, normaliser), essenceOf(place, rebuilt, normaliser)];
  if (was.digest === is.digest) return lostBetween(was.mentions, is.mentions);
  // In a binary, a shorter string moves all that follows it.
  return isBinary(old) && listings.mentionsIn(old).join() !== listings.mentionsIn(rebuilt).join()
    ? { level: "unclear", change: "differs, perhaps only because it listed the input" }
    : { level: "content", change: "differs" };
}

async function compareFiles(place: string, files: [string, string], normaliser: Normaliser): Promise<Change> {
  const { store } = normaliser;
  if (withBoth(store, files, (before, after) => areEqual(before, after, normaliser))) return SAME;
  const head = store.withBytes(files[0], (bytes) => bytes.read(0, HEAD_BYTES));
  const magic = head.toString("latin1");
  if (!isCompressed(head) && !magic.startsWith("PK\x03\x04") && !magic.startsWith("ustar", 257))
    return withBoth(store, files, (before, after) => comparePlain(place, before, after, normaliser));
  const [before, after] = [await unpackedEssence(files[0], normaliser), await unpackedEssence(files[1], normaliser)];
  if (!before || !after) return { level: "unclear", change: "differs, and cannot be unpacked" };
  if (before.digest !== after.digest) return { level: "content", change: "differs inside" };
  return lostBetween(before.mentions, after.mentions);
}

const SAME: Change = { lost: [] };
const LEVELS: Difference["level"][] = ["shape", "content", "unclear"];

function compareReferences(original: Outputs, rebuilt: Outputs, normaliser: Normaliser): Difference[] {
  const own = new Set([...original.values()].map(({ path }) => path));
  const namesIn = (outputs: Outputs, name: string) => {
    const paths = (outputs.get(name)?.references ?? []).map((path) => normaliser.rehashText(path));
    return new Set(paths.filter((path) => !normaliser.listings.has(path) && !own.has(path)).map(nameOf));
  };
  return [...original.keys()].flatMap((name) => {
    const change = name !== DEBUG_OUTPUT && describeSets(namesIn(original, name), namesIn(rebuilt, name));
    return change ? [{ place: `the closure of $${name}`, level: "shape" as const, change }] : [];
  });
}

export async function compareBuilds(original: Outputs, rebuilt: Outputs, normaliser: Normaliser): Promise<Comparison> {
  const [before, after] = [entriesOf(original, normaliser), entriesOf(rebuilt, normaliser)];

  async function changeAt(place: string): Promise<Change> {
    const [old, now] = [before.get(place), after.get(place)];
    if (PROPAGATION_FILE.test(place)) return comparePropagation(old, now, normaliser);
    if (!old || !now) {
      // A folder that comes or goes speaks for all that is in it.
      const parent = posix.dirname(place);
      if (before.has(parent) !== after.has(parent)) return SAME;
      return { level: "shape", change: old ? "is missing" : "is new" };
    }
    if (old.kind !== now.kind) return { level: "shape", change: `is ${now.kind}, and was ${old.kind}` };
    return old.isFile ? compareFiles(place, [old.file, now.file], normaliser) : SAME;
  }

  const differences: Difference[] = [];
  const lostListings: LostListings = new Map();
  for (const place of [...new Set([...before.keys(), ...after.keys()])].sort(compareText)) {
    const change = await changeAt(place);
    if ("level" in change) differences.push({ ...change, place: shownName(place), change: shownName(change.change) });
    else for (const path of change.lost) lostListings.set(path, lostListings.get(path) ?? shownName(place));
  }
  differences.push(...compareReferences(original, rebuilt, normaliser));
  return { differences: differences.sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level)), lostListings };
}

/** How a rebuild differs from the original, the most telling first. */
export async function compareOutputs(original: Outputs, rebuilt: Outputs, normaliser: Normaliser) {
  return (await compareBuilds(original, rebuilt, normaliser)).differences;
}
