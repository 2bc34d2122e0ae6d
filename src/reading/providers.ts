import type { Ecosystem } from "../evidence/ecosystem.ts";
import type { DeclaredInput, InputFiles, Offer, Provider, ReceivedInput } from "../evidence/model.ts";
import { groupOffers } from "../evidence/offer-index.ts";
import { append } from "../formats/collections.ts";
import { messageOf } from "../formats/errors.ts";
import { words } from "../formats/text.ts";
import { composeOffsets, PROPAGATION_FILES } from "../nix/input-lists.ts";
import { nameOf } from "../nix/store-path.ts";
import { ALL_SCANNERS } from "../scanners/index.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { takeInventory } from "./inventory.ts";

const SKIPPED = /^share\/(doc|man|info|locale|gtk-doc|devhelp|help)$|(^|\/)__pycache__$/;
/** Bounds memory in a large batch. What most packages share stays, as it is used again and again. */
const MAX_CACHED_FILES = 400_000;

function listInput(store: StoreFiles, path: string): InputFiles {
  const files = new Map<string, string>();
  const byTopFolder = new Map<string, { rest: string; file: string }[]>();
  for (const { path: name, file } of store.list(path, { followLinks: true, skip: SKIPPED })) {
    if (file === undefined) continue;
    files.set(name, file);
    const slash = name.indexOf("/");
    append(byTopFolder, name.slice(0, Math.max(0, slash)), { rest: name.slice(slash + 1), file });
  }
  function matching(folder: string, pattern: RegExp) {
    const found: ReturnType<InputFiles["matching"]> = [];
    byTopFolder.get(folder)?.forEach(({ rest, file }) => {
      const match = pattern.exec(rest);
      if (match) found.push({ file, groups: match.slice(1) });
    });
    return found;
  }
  return { path, store, files, matching };
}

/** Reads what each store path offers, once for a batch. */
export class Providers {
  private readonly cache = new Map<string, Provider>();
  private cachedFiles = 0;
  private readonly store: StoreFiles;
  private readonly ecosystems: readonly Ecosystem[];
  private readonly claims: RegExp[];
  private readonly selfListed: RegExp[];

  constructor(store: StoreFiles, ecosystems: readonly Ecosystem[] = ALL_SCANNERS) {
    this.store = store;
    this.ecosystems = ecosystems;
    this.claims = ecosystems.flatMap(({ claims = [] }) => claims);
    this.selfListed = ecosystems.flatMap(({ searchPaths = [] }) =>
      searchPaths.flatMap(({ variable, isSelfListed }) => (isSelfListed ? variable : [])),
    );
  }

  /** An input with all that it propagates, as stdenv would find it. */
  receive(input: DeclaredInput, absent: ReadonlySet<string>): ReceivedInput {
    const place = `input ${input.name}`;
    if (input.path === undefined || absent.has(input.path))
      return { ...input, closure: [], unreadable: { place, cause: "notBuilt", mayHoldHook: true } };
    const reached = new Map([
      [`${input.path} ${input.host} ${input.target}`, { path: input.path, host: input.host, target: input.target }],
    ]);
    const closure: ReceivedInput["closure"] = [];
    let unreadable: ReceivedInput["unreadable"];
    for (const here of reached.values()) {
      try {
        const provider = this.get(here.path);
        closure.push({ provider, host: here.host });
        for (const next of input.isText && input.list !== "libraries" ? [] : provider.propagates) {
          const offsets = composeOffsets(here, next);
          if (offsets) reached.set(`${next.path} ${offsets.host} ${offsets.target}`, { path: next.path, ...offsets });
        }
      } catch (error) {
        const message = `${nameOf(here.path)}: ${messageOf(error)}`;
        unreadable ??= { place, cause: "unreadable", message, mayHoldHook: true };
      }
    }
    return { ...input, closure, unreadable };
  }

  /** Call between packages: a package must see one object for each path. */
  trim(): void {
    for (const [path, provider] of this.cache) {
      if (this.cachedFiles <= MAX_CACHED_FILES) return;
      this.cache.delete(path);
      this.cachedFiles -= provider.files.size;
    }
  }

  private get(path: string): Provider {
    const provider = this.cache.get(path) ?? this.read(path);
    if (!this.cache.delete(path)) this.cachedFiles += provider.files.size;
    this.cache.set(path, provider);
    return provider;
  }

  private read(path: string): Provider {
    if (this.store.resolve(path) === undefined) throw new Error("it is not in the store");
    const input = listInput(this.store, path);
    const propagates = PROPAGATION_FILES.flatMap(({ file, host, target }) => {
      const list = input.files.get(`nix-support/${file}`);
      return words(list && this.store.readText(list)).flatMap((word) => {
        const next = this.store.ownerOf(word);
        return next ? [{ path: next, host, target }] : [];
      });
    });
    const known = ([] as Offer[])
      .concat(...this.ecosystems.map((ecosystem) => ecosystem.offers?.(input) ?? []))
      .filter(({ kind, name }) => kind !== "variable" || !this.selfListed.some((variable) => variable.test(name)));
    const { offers: plain, ...rest } = takeInventory(input, known, this.claims);
    const offers = known.concat(plain);
    return { ...input, ...rest, propagates, offers, offersByKind: groupOffers(offers) };
  }
}
