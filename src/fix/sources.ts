import { existsSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import type { ParsedFile } from "../bindings/call-index.ts";
import { tryParse } from "../bindings/call-sites.ts";
import { readNixFile } from "../bindings/nix-file.ts";
import { ExpectedError } from "../formats/errors.ts";
import type { Root } from "../nix/batch.ts";
import { type FlakeTree, flakeTree } from "../nix/flake-tree.ts";
import type { Nix } from "../nix/nix.ts";
import type { StoreFiles } from "../tree/store-files.ts";

/** The Nix files that evaluation names, each parsed once. A local flake's copy leads back to its working tree. */
export class Sources {
  private readonly parsed = new Map<string, ParsedFile | undefined>();
  private readonly trees = new Map<string, FlakeTree | undefined>();
  private readonly store: StoreFiles;

  constructor(store: StoreFiles) {
    this.store = store;
  }

  async learn(nix: Nix, roots: Root[]): Promise<void> {
    for (const root of roots) {
      if ("flake" in root && !this.trees.has(root.flake)) this.trees.set(root.flake, await flakeTree(nix, root.flake));
    }
  }

  /** Undefined for a file that cannot be read or parsed. */
  open(named: string): ParsedFile | undefined {
    if (!this.parsed.has(named)) {
      const path = this.pathOf(named);
      if (!this.parsed.has(path)) {
        const source = this.read(path);
        const file = source === undefined ? undefined : tryParse(source);
        this.parsed.set(path, file && { ...file, path });
      }
      this.parsed.set(named, this.parsed.get(path));
    }
    return this.parsed.get(named);
  }

  /** Where a person would open the file. */
  pathOf(named: string): string {
    const owner = this.store.ownerOf(named);
    const copied = owner && this.read(named);
    const originals = [...this.trees.values()].flatMap((tree) =>
      owner && tree && (tree.copy ?? owner) === owner ? [join(tree.folder, named.slice(owner.length))] : [],
    );
    // A flake that is pinned to a commit may differ from its working tree.
    const path = originals.find((it) => existsSync(it) && (copied === undefined || this.read(it) === copied)) ?? named;
    if (this.store.ownerOf(path) || !existsSync(path)) return path;
    return realpathSync(
      statSync(path).isDirectory() && existsSync(join(path, "default.nix")) ? join(path, "default.nix") : path,
    );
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
