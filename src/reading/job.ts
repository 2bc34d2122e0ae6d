import type { DeclaredInput } from "../evidence/model.ts";
import type { Derivation } from "../nix/derivation.ts";

export interface Source {
  attribute: string;
  /** Undefined for a content-addressed output that is not built. */
  path: string | undefined;
  /** Empty, or the place inside the store path, with a leading slash. */
  part: string;
  role:
    | "main"
    | "patch"
    /** A folder of fetched dependencies, one to a sub-folder or archive. */
    | "dependencies"
    /** One fetched dependency, which such a folder only refers to. */
    | "dependency"
    /** Something else that the derivation names, such as a Makefile kept beside the Nix file. */
    | "extra";
}

export type IgnoredEvidence = "headers" | "pyproject" | "shebangs" | "sharedObjects";

export interface ScanOptions {
  ignored: IgnoredEvidence[];
  listHeaders: boolean;
  /** Read the source for its headers, and judge nothing. */
  skipVerdicts: boolean;
  /** Keep every piece of evidence rather than the strongest few. */
  allEvidence: boolean;
  /** Say what must move for `strictDeps = true`. */
  strictDeps?: boolean | undefined;
}

/** All that checking one package takes beside the store's files. It is plain data, so a worker can receive it. */
export interface Job {
  derivation: Derivation;
  inputs: DeclaredInput[];
  sources: Source[];
  /** Places in other packages that the derivation names, and may run or read. */
  foreign: { attribute: string; path: string; part: string }[];
  outputs: { name: string; path: string | undefined }[];
  /** What the outputs refer to. */
  references: string[];
  /** The paths above that are not valid in the store. */
  absent: string[];
  /** About how many bytes its sources and outputs unpack to. */
  size: number;
  /** Why the build failed. */
  failure: string | undefined;
}
