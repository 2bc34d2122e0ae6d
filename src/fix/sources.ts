import { createHash } from "node:crypto";
import { existsSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import type { ParsedFile } from "../bindings/call-index.ts";
import { tryParse } from "../bindings/call-sites.ts";
import { readNixFile } from "../bindings/nix-file.ts";
import { ExpectedError } from "../formats/errors.ts";
import type { Root } from "../nix/batch.ts";
import { type FlakeTree, flakeTree } from "../nix/flake-tree.ts";
import type { Fingerprint, Mark } from "../nix/inspect.ts";
import type { Nix } from "../nix/nix.ts";
import type { StoreFiles } from "../tree/store-files.ts";

type Named = Pick<Mark, "file" | "fingerprint">;

const sha256 = (text: string) => createHash("sha256").update(text, "latin1").digest("hex");

/**
 * The Nix files that evaluation names, each parsed once. A local flake's copy leads back to its working tree.
 * With lazy trees the copy is not on disk, and its path may differ from one Nix process to the next.
 */
export class Sources {
  private readonly paths = new Map<string, string>();
  private readonly parsed = new Map<string, ParsedFile | undefined>();
  private readonly trees = new Map<string, FlakeTree | undefined>();
  /** Files that only Nix could read, by hash. */
  private readonly texts = new Map<string, string>();
  private readonly store: StoreFiles;

  constructor(store: StoreFiles) {
    this.store = store;
  }

  async learn(nix: Nix, roots: Root[]): Promise<void> {
    for (const root of roots) {
      if ("flake" in root && !this.trees.has(root.flake)) this.trees.set(root.flake, await flakeTree(nix, root.flake));
    }
  }

  learnTexts(texts: string[]): void {
    for (const text of texts.map((decoded) => Buffer.from(decoded).toString("latin1")))
      this.texts.set(sha256(text), text);
  }

  /** Whether only Nix can read the file. */
  isVirtual(named: Named): boolean {
    return named.fingerprint !== undefined && !existsSync(this.onDisk(this.pathOf(named)));
  }

  /** Undefined for a file that cannot be read or parsed. */
  open(named: Named): ParsedFile | undefined {
    const path = this.pathOf(named);
    if (!this.parsed.has(path)) {
      const source = this.read(path) ?? this.texts.get(named.fingerprint?.file ?? "");
      const file = source === undefined ? undefined : tryParse(source);
      // A later mark may come with what this one lacks.
      if (source !== undefined) this.parsed.set(path, file && { ...file, path });
    }
    return this.parsed.get(path);
  }

  /** Where a person would open the file. */
  pathOf({ file, fingerprint }: Named): string {
    const key = `${fingerprint?.file} ${file}`;
    const path = this.paths.get(key) ?? this.find(this.logical(file), fingerprint);
    this.paths.set(key, path);
    return path;
  }

  private find(named: string, fingerprint: Fingerprint | undefined): string {
    const owner = this.store.ownerOf(named);
    if (owner) return this.originalOf(named, owner, fingerprint) ?? named;
    if (!existsSync(named)) return named;
    const inner = join(named, "default.nix");
    return realpathSync(statSync(named).isDirectory() && existsSync(inner) ? inner : named);
  }

  /** The file of a working tree that a store file is known to be a copy of. A flake may be pinned to an older commit. */
  private originalOf(named: string, owner: string, fingerprint: Fingerprint | undefined): string | undefined {
    const file = fingerprint?.file ?? this.hashOf(named);
    const flake = fingerprint ? fingerprint.flake : this.hashOf(join(owner, "flake.nix"));
    for (const tree of this.trees.values()) {
      if (!tree || file === undefined) continue;
      // Where Nix names no copy that lasts, another input may have a file of the same name and text.
      const isOwn =
        this.logical(tree.copy ?? "") === owner ||
        (!existsSync(this.onDisk(owner)) || !tree.copy ? this.hashOf(join(tree.folder, "flake.nix")) === flake : false);
      const path = join(tree.folder, named.slice(owner.length));
      if (isOwn && this.hashOf(path) === file) return realpathSync(path);
    }
    return undefined;
  }

  /** Under `--store DIR`, some versions of Nix name a file by where it lies. */
  private logical(path: string): string {
    const { storeDir } = this.store;
    const realDir = this.store.onDisk(storeDir);
    const spellings = [realDir, ...(existsSync(realDir) ? [realpathSync(realDir)] : [])];
    const prefix = spellings.find((folder) => path.startsWith(`${folder}/`));
    return prefix ? storeDir + path.slice(prefix.length) : path;
  }

  private onDisk(path: string): string {
    return this.store.ownerOf(path) ? this.store.onDisk(path) : path;
  }

  private hashOf(path: string): string | undefined {
    const text = this.read(path);
    return text === undefined ? undefined : sha256(text);
  }

  private read(path: string): string | undefined {
    try {
      if (!this.store.ownerOf(path)) return readNixFile(path);
      const file = this.store.resolve(path);
      return file && readNixFile(this.store.onDisk(file));
    } catch (error) {
      if (error instanceof ExpectedError) return undefined;
      throw error;
    }
  }
}
