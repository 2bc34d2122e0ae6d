import { posix } from "node:path";
import { parseExecutable } from "../formats/executable.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { forEachPiece } from "./installed.ts";

/** The loader finds these without a run path. */
export const C_RUNTIME = /^(lib(c|m|dl|rt|util|pthread|resolv|gcc_s|stdc\+\+|c\+\+|objc|System)\b|ld-)/;

const ORIGIN = /^(\$\{?ORIGIN\}?|@loader_path|@executable_path)/;
const MAX_REMEMBERED = 20_000;

/** A program or a shared library in the store, with its links as the dynamic loader resolves them. */
export interface Linked {
  file: string;
  runPath: string[];
  /** `file` is undefined where its own run path does not lead to the library. */
  links: { name: string; file: string | undefined }[];
}

const known = new WeakMap<StoreFiles, Map<string, Linked | undefined>>();

function read(store: StoreFiles, file: string): Linked | undefined {
  const binary = store.withBytes(file, parseExecutable);
  if (!binary) return undefined;
  const runPath = binary.runPath.map((folder) => folder.replace(ORIGIN, () => posix.dirname(file)));
  // macOS keeps its own libraries outside the store.
  const libraries = binary.libraries.filter((library) => !/^\/(System|usr\/lib)\//.test(library));
  const links = libraries.map((library) => {
    const relative = library.replace(/^@rpath\//, "");
    const candidates = library.startsWith("/") ? [library] : runPath.map((folder) => `${folder}/${relative}`);
    return { name: posix.basename(library), file: firstPresent(store, candidates) };
  });
  return { file, runPath, links };
}

export function firstPresent(store: StoreFiles, paths: string[]): string | undefined {
  for (const path of paths) {
    const found = path.startsWith("/") ? store.locate(path) : undefined;
    if (found?.stats.isFile()) return found.file;
  }
  return undefined;
}

/** Undefined for a file that is no binary, or cannot be read. */
export function linkedOf(store: StoreFiles, file: string): Linked | undefined {
  const cache = known.get(store) ?? new Map<string, Linked | undefined>();
  known.set(store, cache.size < MAX_REMEMBERED ? cache : new Map());
  if (!cache.has(file)) {
    try {
      cache.set(file, read(store, file));
    } catch {
      cache.set(file, undefined);
    }
  }
  return cache.get(file);
}

/** The binaries among some files, and then all that is loaded with them. The C runtime is left out. */
export function loadedWith(store: StoreFiles, files: Iterable<string>): Linked[] {
  const reached = new Set(files);
  const loaded: Linked[] = [];
  for (const file of reached) {
    const linked = linkedOf(store, file);
    if (!linked) continue;
    loaded.push(linked);
    for (const link of linked.links) if (link.file && !C_RUNTIME.test(link.name)) reached.add(link.file);
  }
  return loaded;
}

/** Makes a search for a pattern's matches in binaries, which reads each binary once in a batch. */
export function stringSearch(pattern: RegExp): (store: StoreFiles, linked: Linked) => string[] {
  const answers = new WeakMap<Linked, string[]>();
  return (store, linked) => {
    const remembered = answers.get(linked);
    if (remembered) return remembered;
    const found = new Set<string>();
    store.withBytes(linked.file, (bytes) =>
      forEachPiece(bytes, (piece) => {
        for (const { 0: match, index } of piece.toString("latin1").matchAll(pattern))
          found.add(piece.toString("latin1", index, index + match.length));
      }),
    );
    answers.set(linked, [...found]);
    return [...found];
  };
}
