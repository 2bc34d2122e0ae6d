import { createHash } from "node:crypto";
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { dirname, isAbsolute, join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import type { PackageOutcome } from "../verdicts/results.ts";

const FORMAT = "v1";
const DEFAULT_LIMIT_MIB = 1024;
/** Each of the folders keeps to its share of the limit, so that a small run need not look at them all. */
const FOLDERS = 256;
const BLOCK_BYTES = 4096;
const MAX_ENTRY_BYTES = 256 * 2 ** 20;

function limitInBytes(): number {
  const text = process.env.NIX_CHECK_DEPS_CACHE_MIB || String(DEFAULT_LIMIT_MIB);
  if (!/^\d+$/.test(text)) throw new ExpectedError(`NIX_CHECK_DEPS_CACHE_MIB must be a whole number, not '${text}'`);
  return Number(text) * 2 ** 20;
}

/** The outcomes of earlier runs, one file each. Runs can share it, as a file appears in one step or not at all. */
export class ResultCache {
  private readonly root: string;
  private readonly salt: Buffer;
  private readonly folderLimit = limitInBytes() / FOLDERS;
  private readonly grown = new Set<string>();
  private readonly warn: (message: string) => void;
  private isWritable = true;

  /** `settings` is all, beside the derivation, that an outcome depends on. */
  constructor(settings: unknown, warn: (message: string) => void) {
    const home = process.env.XDG_CACHE_HOME ?? "";
    this.root = join(isAbsolute(home) ? home : join(homedir(), ".cache"), "nix-check-deps", FORMAT);
    // The entry point names every other part of the bundle by its hash, so a corrected verdict is never hidden.
    const build = readFileSync(new URL("./cli.js", import.meta.url));
    this.salt = createHash("sha256").update(build).update(JSON.stringify(settings)).digest();
    this.warn = warn;
  }

  /** Undefined for an entry that is absent or damaged. gzip's checksum tells the latter. */
  get(drvPath: string): PackageOutcome | undefined {
    const file = this.fileOf(drvPath);
    let outcome: PackageOutcome | undefined;
    try {
      outcome = JSON.parse(String(gunzipSync(readFileSync(file), { maxOutputLength: MAX_ENTRY_BYTES })));
      utimesSync(file, new Date(), new Date());
    } catch {}
    return outcome?.result?.drvPath === drvPath ? outcome : undefined;
  }

  /** What could not be checked in full is not kept: the next run may get further. */
  put(outcome: PackageOutcome): void {
    if (outcome.result.error !== undefined || !this.isWritable) return;
    const file = this.fileOf(outcome.result.drvPath);
    const draft = `${file}.${process.pid}-${Math.random().toString(36).slice(2)}`;
    try {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(draft, gzipSync(JSON.stringify(outcome)), { flag: "wx" });
      renameSync(draft, file);
      this.grown.add(dirname(file));
    } catch (error) {
      // Another run's trimming may take a draft away.
      if ((error as NodeJS.ErrnoException).code === "ENOENT" && this.grown.size > 0) return;
      this.isWritable = false;
      this.warn(`warning: results are not cached: ${messageOf(error)}`);
    }
  }

  /** Drops the entries that were used longest ago. */
  trim(): void {
    for (const folder of this.grown) {
      try {
        this.trimFolder(folder);
      } catch {
        // Another run is trimming it too.
      }
    }
    this.grown.clear();
  }

  private trimFolder(folder: string): void {
    const entries = readdirSync(folder).map((name) => ({ name, stats: lstatSync(join(folder, name)) }));
    let bytes = 0;
    for (const { name, stats } of entries.sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs)) {
      bytes += Math.ceil(stats.size / BLOCK_BYTES) * BLOCK_BYTES;
      if (bytes > this.folderLimit) rmSync(join(folder, name), { force: true });
    }
  }

  private fileOf(drvPath: string): string {
    const key = createHash("sha256").update(this.salt).update(drvPath).digest("hex");
    return join(this.root, key.slice(0, 2), key.slice(2, 40));
  }
}
