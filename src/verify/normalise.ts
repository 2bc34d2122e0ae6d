import { createHash } from "node:crypto";
import { posix } from "node:path";
import { bytesOf } from "../formats/binary.ts";
import { isElf, parseElf } from "../formats/elf.ts";
import { isBinary } from "../formats/text.ts";
import { hashOf } from "../nix/store-path.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { elfContent, passesOnRunPath } from "./elf-content.ts";
import type { Listings } from "./listings.ts";

const MACH_O_64 = 0xfeedfacf;
const LC_UUID = 0x1b;
const LC_CODE_SIGNATURE = 0x1d;

/** A Mach-O file's id and its signature are hashes of the rest. */
function blankMachOHashes(file: Buffer): Buffer {
  const copy = Buffer.from(file);
  for (let left = file.readUInt32LE(16), at = 32; left > 0; left--) {
    const [command, size] = [file.readUInt32LE(at), file.readUInt32LE(at + 4)];
    if (size < 8) return file;
    if (command === LC_UUID) copy.fill(0, at + 8, at + size);
    if (command === LC_CODE_SIGNATURE) {
      const start = file.readUInt32LE(at + 8);
      copy.fill(0, start, start + file.readUInt32LE(at + 12));
    }
    at += size;
  }
  return copy;
}

const WRAPPER_COMMAND = /binary wrapper has been generated using the following command:\s+(makeCWrapper [^\0]+)/;
const MAX_WRAPPER_BYTES = 2 ** 20;

/** The command that Nixpkgs' make-binary-wrapper.sh records in a wrapper, from which all its code follows. */
export function wrapperCommandOf(file: Buffer): string | undefined {
  if (file.length > MAX_WRAPPER_BYTES || !file.includes("makeCWrapper ") || !isBinary(file)) return undefined;
  return WRAPPER_COMMAND.exec(file.toString("latin1"))?.[1];
}

const AR_MAGIC = "!<arch>\n";
const AR_HEADER_BYTES = 60;

/** The members of a static library, less its index, which holds their offsets. */
function objectsOf(library: Buffer): { name: string; content: Buffer }[] {
  const objects = [];
  for (let at = AR_MAGIC.length; at < library.length; ) {
    const name = library.toString("latin1", at, at + 16).trim();
    const size = Number(library.toString("latin1", at + 48, at + 58));
    const start = at + AR_HEADER_BYTES;
    if (!Number.isInteger(size) || size < 0 || start + size > library.length) throw new RangeError("a damaged archive");
    if (name !== "/" && name !== "/SYM64/") objects.push({ name, content: library.subarray(start, start + size) });
    at = start + size + (size % 2);
  }
  return objects;
}

const isStaticLibrary = (file: Buffer) => file.toString("latin1", 0, AR_MAGIC.length) === AR_MAGIC;

/** Takes out of a file what must differ between two builds under different store paths. */
export class Normaliser {
  readonly store: StoreFiles;
  readonly listings: Listings;
  private readonly hashes: [from: string, to: string][];

  /** `moved` maps each store path of the rebuild to the original's. */
  constructor(store: StoreFiles, moved: ReadonlyMap<string, string>, listings: Listings) {
    this.store = store;
    this.listings = listings;
    this.hashes = [...moved].map(([from, to]) => [hashOf(from), hashOf(to)]);
  }

  rehashText(text: string): string {
    return this.hashes.reduce((result, [from, to]) => result.replaceAll(from, to), text);
  }

  /** In place. */
  rehash(bytes: Buffer): Buffer {
    for (const [from, to] of this.hashes) {
      for (let at = bytes.indexOf(from); at !== -1; at = bytes.indexOf(from, at + 1)) bytes.write(to, at, "latin1");
    }
    return bytes;
  }

  /** Equal for two files that mean the same. */
  digest(path: string, bytes: Buffer): string {
    const hash = createHash("sha256");
    for (const part of this.partsOf(path, this.rehash(bytes))) hash.update(`${part.length}:`).update(part);
    return hash.digest("hex");
  }

  /** Each mention of a listed path that something may read later. Debug information and an idle run path have none. */
  liveMentionsIn(file: Buffer): string[] {
    const mentions = this.listings.mentionsIn(file);
    if (mentions.length === 0 || isStaticLibrary(file)) return [];
    if (!isElf(file) || wrapperCommandOf(file)) return mentions;
    try {
      const binary = parseElf(bytesOf(file));
      const loadsByName = binary.symbols()?.imported.some((name) => /^_*dlm?open/.test(name)) ?? true;
      if (!loadsByName && !passesOnRunPath(file)) return [];
      return binary.runPath.flatMap((folder) => mentions.find((path) => path === this.store.ownerOf(folder)) ?? []);
    } catch {
      return mentions;
    }
  }

  private partsOf(path: string, file: Buffer): (string | Buffer)[] {
    const command = wrapperCommandOf(file);
    if (command)
      return [this.listings.erased(command).replace(/ \\\n +--(prefix|suffix) '\w+' ':'( '')?(?= \\\n|\n)/g, "")];
    try {
      if (isStaticLibrary(file))
        return objectsOf(file).flatMap(({ name, content }) => [
          name,
          ...((isElf(content) && elfContent(content)) || [content]),
        ]);
      if (isElf(file)) return [...(elfContent(file) ?? [file]), this.runPathOf(file)];
      if (file.length > 32 && file.readUInt32LE(0) === MACH_O_64) return [blankMachOHashes(file)];
    } catch {
      // A damaged binary is compared byte for byte.
      return [file];
    }
    // The header holds the hash or the date of the source, which is compared itself.
    if (path.endsWith(".pyc") && file.toString("latin1", 2, 4) === "\r\n")
      return [file.subarray(0, 8), file.subarray(16)];
    if (isBinary(file)) return [file];
    const text = file.toString("latin1");
    if (path.endsWith(".dist-info/RECORD")) return [text.replace(/,sha\d+=[\w-]+,\d+(?=\r?$)/gm, "")];
    return [this.listings.erased(text)];
  }

  /** The order counts only as far as it decides which folder supplies a library. */
  private runPathOf(file: Buffer): string {
    const { runPath, libraries } = parseElf(bytesOf(file));
    const suppliers = libraries.map((name) => runPath.find((folder) => this.store.resolve(posix.join(folder, name))));
    const folders = runPath.filter((folder) => folder && !this.listings.has(this.store.ownerOf(folder)));
    return JSON.stringify([suppliers, [...new Set(folders)].sort()]);
  }
}
