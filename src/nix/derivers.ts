import { words } from "../formats/text.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { Derivations } from "./derivation.ts";
import type { Nix } from "./nix.ts";
import { nixError } from "./run.ts";

export type Deriver = { drvPath: string } | { error: string };

/** The derivations in the store that make each path. Nix before 2.18 cannot tell. */
async function validDerivers(nix: Nix, store: StoreFiles, paths: string[]): Promise<Map<string, string>> {
  const makers = new Map<string, string>();
  if (paths.length === 0) return makers;
  const derivations = new Derivations(store);
  // Nix answers with one set for all the paths.
  for (const drvPath of words((await nix.store(["--query", "--valid-derivers", ...paths])).stdout).sort()) {
    for (const { path } of derivations.find(drvPath)?.outputs.values() ?? []) makers.set(path, drvPath);
  }
  return makers;
}

/** One for each path, or Nix's error. A path from a binary cache records the deriver of whoever built it. */
export async function findDerivers(nix: Nix, store: StoreFiles, paths: string[]): Promise<Deriver[] | string> {
  const result = await nix.store(["--query", "--deriver", ...paths]);
  if (!result.ok) return nixError(result.stderr);
  const recorded = words(result.stdout);
  const orphans = paths.filter((_, i) => !store.resolve(recorded[i] ?? ""));
  const others = await validDerivers(nix, store, orphans);
  return paths.map((path, i) => {
    const drvPath = others.get(path) ?? recorded[i] ?? "";
    if (store.resolve(drvPath)) return { drvPath };
    const cause = drvPath.endsWith(".drv")
      ? `its derivation ${drvPath} is not in the store`
      : "its deriver is not known";
    return { error: `${cause}. Name the package by its attribute instead.` };
  });
}
