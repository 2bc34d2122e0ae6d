import { createHash } from "node:crypto";
import { ExpectedError } from "../formats/errors.ts";
import type { NarNode } from "../formats/nar.ts";
import type { PathFacts } from "../nix/realise.ts";
import { type Archive, fetchArchive, fetchListing, type Trusted } from "./archives.ts";
import type { BinaryCaches } from "./caches.ts";
import type { Trust } from "./trust.ts";

/** A store path as a reader sees it. */
export interface MirroredPath {
  root: NarNode;
  /** Differs when any name, size or link under `root` does. */
  digest: string;
  /** False while the names rest on a listing alone, and the cache is one that must prove what it says. */
  isProven: boolean;
  references: string[];
  /** Of the NAR, once it is fetched. It stays open until the reader lets go. */
  descriptor: number | undefined;
}

/** What may be kept of paths that no reader holds. Those in use do not count, or one large source would push out all. */
export interface Capacity {
  bytes: number;
  openFiles: number;
  names: number;
}

interface Slot {
  readers: Set<string>;
  /** Other packages are likely to want an input again, and seldom a source. */
  isInput: boolean;
  /** The end of the work on this path. Work is done in turn, so nothing is fetched twice. */
  turn: Promise<unknown>;
  view: MirroredPath | undefined;
  file: Archive["file"] | undefined;
  names: number;
  failure: { error: unknown; until: number } | undefined;
}

const MAX_KEPT_INFOS = 20_000;
/** A NAR this small costs about as much to fetch as its listing. */
const SMALL_NAR_BYTES = 4096;
/** So that a damaged input is not fetched again for every package that has it. */
const FAILURE_KEPT_MS = 60_000;

function summarise(root: NarNode): { digest: string; names: number } {
  const hash = createHash("sha256");
  const nodes = [root];
  for (const node of nodes) {
    hash.update(JSON.stringify(node.type === "directory" ? [...node.entries.keys()] : node));
    if (node.type === "directory") for (const child of node.entries.values()) nodes.push(child);
  }
  return { digest: hash.digest("base64"), names: nodes.length };
}

/** Keeps what was fetched from the caches, for all readers, and drops what was used longest ago. */
export class Mirror {
  private readonly caches: BinaryCaches;
  private readonly trust: Trust;
  private readonly capacity: Capacity;
  private readonly idle: Capacity = { bytes: 0, openFiles: 0, names: 0 };
  private readonly infos = new Map<string, Promise<Trusted | undefined>>();
  private readonly slots = new Map<string, Slot>();

  constructor(caches: BinaryCaches, trust: Trust, capacity: Capacity) {
    this.caches = caches;
    this.trust = trust;
    this.capacity = capacity;
  }

  /** Undefined when no cache has the path. */
  async describe(path: string): Promise<PathFacts | undefined> {
    const info = (await this.lookUp(path))?.info;
    return info && { size: info.narSize, references: info.references };
  }

  /** The names of a path, and its content if that is wanted or at hand. Undefined when no cache has the path. */
  hold(reader: string, path: string, wantsContent: boolean): Promise<MirroredPath | undefined> {
    const kept = this.slots.get(path);
    if (kept?.readers.size === 0) this.count(kept, -1);
    const slot = kept ?? emptySlot();
    touch(this.slots, path, slot);
    slot.readers.add(reader);
    const result = slot.turn.then(async () => {
      if (slot.file || (slot.view && !wantsContent)) return slot.view;
      if (slot.failure && Date.now() < slot.failure.until) throw slot.failure.error;
      try {
        await this.fill(slot, path, wantsContent);
      } catch (error) {
        slot.failure = { error, until: Date.now() + FAILURE_KEPT_MS };
        throw error;
      }
      return slot.view;
    });
    slot.turn = result.catch(() => {});
    return result;
  }

  /** Call once every `hold` of these paths has settled. `inputs` are worth keeping, whether they were held or not. */
  release(reader: string, held: string[], inputs: string[]): void {
    for (const path of inputs) {
      const slot = this.slots.get(path);
      if (slot) touch(this.slots, path, Object.assign(slot, { isInput: true }));
    }
    for (const slot of held.map((path) => this.slots.get(path))) {
      if (slot?.readers.delete(reader) && slot.readers.size === 0) this.count(slot, 1);
    }
    this.trim();
  }

  private lookUp(path: string): Promise<Trusted | undefined> {
    let found = this.infos.get(path);
    if (!found) {
      found = this.caches.first(path, async (info) => ({ ...info, warrant: this.trust.warrant(info) }));
      found.catch(() => this.infos.delete(path));
    }
    touch(this.infos, path, found);
    if (this.infos.size > MAX_KEPT_INFOS) this.infos.delete(this.infos.keys().next().value ?? "");
    return found;
  }

  private async fill(slot: Slot, path: string, wantsContent: boolean): Promise<void> {
    const found = await this.lookUp(path);
    if (!found) return;
    const { narSize, fileSize = narSize, references } = found.info;
    const listed = wantsContent || fileSize <= SMALL_NAR_BYTES ? undefined : await fetchListing(found);
    const { root, file } = listed ? { root: listed, file: undefined } : await this.fetchFromAny(found);
    const { digest, names } = summarise(root);
    const isProven = file !== undefined || found.warrant === "not required";
    Object.assign(slot, { file, names, view: { root, digest, isProven, references, descriptor: file?.descriptor } });
  }

  /** Another cache may step in with the same build, as the first one's references are in use already. */
  private async fetchFromAny(found: Trusted): Promise<Archive> {
    try {
      return await fetchArchive(found);
    } catch (error) {
      const fromOther = this.caches.first(found.info.storePath, async (other) => {
        if (other.cache === found.cache || other.info.narHash !== found.info.narHash) throw new ExpectedError();
        return fetchArchive({ ...other, warrant: found.warrant });
      });
      return (await fromOther.catch(() => undefined)) ?? Promise.reject(error);
    }
  }

  private count({ file, names }: Slot, sign: 1 | -1): void {
    this.idle.bytes += sign * (file?.size ?? 0);
    this.idle.openFiles += file ? sign : 0;
    this.idle.names += sign * names;
  }

  private trim(): void {
    const { idle, capacity } = this;
    const lacksMemory = () => idle.names > capacity.names;
    for (const isInput of [false, true]) {
      for (const [path, slot] of this.slots) {
        if (idle.bytes <= capacity.bytes && idle.openFiles <= capacity.openFiles && !lacksMemory()) return;
        if (slot.isInput !== isInput || slot.readers.size > 0 || !(slot.file || lacksMemory())) continue;
        this.slots.delete(path);
        this.count(slot, -1);
        slot.file?.close();
      }
    }
  }
}

function emptySlot(): Slot {
  const turn = Promise.resolve();
  return { readers: new Set(), isInput: false, turn, view: undefined, file: undefined, names: 1, failure: undefined };
}

/** A map keeps the order of insertion, so its first key is the one used longest ago. */
function touch<T>(map: Map<string, T>, key: string, value: T): void {
  map.delete(key);
  map.set(key, value);
}
