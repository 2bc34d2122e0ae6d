import type { ParsedFile } from "../bindings/call-index.ts";
import { findUnused, type Unused } from "../bindings/unused.ts";
import { checkReferences } from "./by-name.ts";
import type { PlacedFinding } from "./findings.ts";
import { checkFlakeInputs, isFlakeSelf, type KnownLockReaders } from "./flake.ts";
import { checkNixpkgsFile } from "./nixpkgs-files.ts";

/** The unused names that are worth a finding. */
export function unusedIn(file: ParsedFile, isKept: (binder: Unused) => boolean = () => false): Unused[] {
  return findUnused(file, (binder) => isFlakeSelf(file, binder) || isKept(binder));
}

/** What is wrong with a file that `--fix` leaves to a person. */
export function faultsIn(file: ParsedFile, nixpkgsRoots: string[], known?: KnownLockReaders): PlacedFinding[] {
  return [...checkFlakeInputs(file, known), ...checkReferences(file), ...checkNixpkgsFile(file, nixpkgsRoots)];
}
