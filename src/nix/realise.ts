import { ExpectedError } from "../formats/errors.ts";
import { words } from "../formats/text.ts";
import { argumentBatches } from "./argument-batches.ts";
import type { Nix } from "./nix.ts";
import { nixError } from "./run.ts";
import { nameOf, outputPathName } from "./store-path.ts";

/** One output of a derivation. */
export interface OutputRef {
  drvPath: string;
  output: string;
}

export interface PathFacts {
  /** Of its NAR, in bytes. */
  size: number;
  references: string[];
}

/** The facts of each of the paths that is valid. A path that a failed build left on disk is not. */
export async function queryFacts(nix: Nix, paths: string[]): Promise<Map<string, PathFacts>> {
  const facts = new Map<string, PathFacts>();
  for (const batch of argumentBatches(paths)) {
    let dump = await nix.store(["--dump-db", ...batch]);
    if (!dump.ok) {
      const invalid = new Set(words((await nix.store(["--check-validity", "--print-invalid", ...batch])).stdout));
      const valid = batch.filter((path) => !invalid.has(path));
      if (valid.length === 0) continue;
      dump = await nix.store(["--dump-db", ...valid]);
      if (!dump.ok) throw new ExpectedError(nixError(dump.stderr));
    }
    // For each path: itself, its hash, its size, its deriver, a count, and that many references.
    const lines = dump.stdout.split("\n");
    for (let at = 0; at + 4 < lines.length; ) {
      const end = at + 5 + Number(lines[at + 4]);
      facts.set(lines[at] ?? "", { size: Number(lines[at + 2]), references: lines.slice(at + 5, end) });
      at = end;
    }
  }
  return facts;
}

export async function queryReferences(nix: Nix, paths: string[]): Promise<Map<string, string[]>> {
  return new Map(Array.from(await queryFacts(nix, paths), ([path, { references }]) => [path, references]));
}

/** Builds or fetches all that it can, and returns what Nix said if something failed. */
export async function realise(nix: Nix, wanted: (OutputRef | string)[], onLine: (line: string) => void) {
  const names = new Set(wanted.map((ref) => (typeof ref === "string" ? ref : `${ref.drvPath}!${ref.output}`)));
  let complaints = "";
  for (const batch of argumentBatches(names)) {
    const result = await nix.store(["--realise", "--keep-going", "--no-gc-warning", ...batch], onLine);
    if (!result.ok) complaints += result.stderr;
  }
  return complaints;
}

const LOG_TAIL_LINES = 10;

export async function logTail(nix: Nix, drvPath: string): Promise<string[]> {
  const log = await nix.store(["--read-log", drvPath]);
  const lines = log.ok ? log.stdout.split("\n").filter((line) => line.trim() && !line.startsWith("@nix ")) : [];
  return lines.slice(-LOG_TAIL_LINES).map((line) => line.slice(0, 300));
}

/** Finds the paths of outputs that only a build can tell. It builds nothing, and leaves out what is not built. */
export async function floatingPaths(nix: Nix, outputs: OutputRef[]): Promise<Map<OutputRef, string>> {
  const found = new Map<OutputRef, string>();
  const expectedName = (ref: OutputRef) => outputPathName(ref.drvPath, ref.output);
  const installableOf = (ref: OutputRef) => `${ref.drvPath}^${ref.output}`;

  async function ask(group: OutputRef[]): Promise<void> {
    // Nix sorts its answer, so outputs are told apart by name. One that is not built fails the whole call.
    if (new Set(group.map(expectedName)).size === group.length) {
      let result = await nix.query(["path-info", ...group.map(installableOf)]);
      const predatesCaret = !result.ok && result.stderr.includes(".drv^");
      if (predatesCaret) result = await nix.query(["path-info", ...group.map((ref) => ref.drvPath)]);
      const paths = new Map(words(result.stdout).map((path) => [nameOf(path), path]));
      for (const output of group) {
        const path = paths.get(expectedName(output));
        if (path) found.set(output, path);
      }
      if (result.ok || group.length === 1) return;
    }
    await ask(group.slice(0, group.length >> 1));
    await ask(group.slice(group.length >> 1));
  }

  for (const batch of argumentBatches(outputs, installableOf)) await ask(batch);
  return found;
}
