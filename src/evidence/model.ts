import type { Bytes } from "../formats/binary.ts";
import type { Derivation } from "../nix/derivation.ts";
import type { Offsets } from "../nix/input-lists.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { Document } from "./document.ts";

/** What an input can offer and a package can need. A need meets an offer of the same kind and name. */
export type Kind =
  | "header"
  /** A header's file name or top folder, as search commands give it. */
  | "headerName"
  | "pkgConfig"
  | "cmakePackage"
  | "cmakeModule"
  /** As in `-lNAME`. */
  | "library"
  | "sharedObject"
  | "symbol"
  | "program"
  | "macro"
  | "function"
  | "variable"
  | "data"
  | "pythonModule"
  | "pythonDistribution"
  | "perlModule"
  | "haskellPackage"
  | "introspection"
  | "schema"
  | "qtModule"
  | "qmlModule"
  /** Something that the named module loads by itself when it is there. */
  | "plugin"
  /** An input's store path. */
  | "path"
  /** An input's setup hook, named by the input's store path. */
  | "hook"
  /** A bare word, which meets any offer that can be spelt that way. */
  | "word";

export type Strength =
  /** An output shows it, or the build would fail without it. */
  | "certain"
  /** The source uses it. That is enough, unless using it would have left a trace in the output. */
  | "likely"
  /** An optional probe, or a mere mention. */
  | "possible"
  /** Something that we cannot follow may use it. */
  | "opaque";

/** Who has the need: the build, its tests, the installed code, or those who build against the package. */
export type Stage = "build" | "test" | "run" | "consumer";

export type Tag =
  | "shebang"
  /** From a Python project's metadata. */
  | "metadata"
  | "quotedInclude"
  | "angledInclude"
  /** Linked, with no symbol used. */
  | "idleLink"
  /** Settles the verdict as `used`: a builder added the input, or it is the product. */
  | "settled"
  /** Bears on the entries of a script's or a wrapper's `PATH` only. */
  | "searchPath";

export interface Need {
  kind: Kind;
  name: string;
  strength: Strength;
  stage: Stage;
  /** `file:line`, an output's file, or an attribute. */
  place: string;
  detail: string;
  /** Enclosing conditions as written, in which other platforms are looked for. */
  conditions?: string[];
  /** Where it applies, when that is not here. */
  onlyOn?: string;
  /** The script or vendored crate that it comes from, which may turn out not to run. */
  unit?: string;
  outsideSourceRoot?: boolean;
  tag?: Tag;
}

export interface Offer {
  kind: Kind;
  name: string;
  /** In the store, with links resolved. */
  file: string;
  /** The bare words that may stand for it in a build file. */
  spellings?: string[];
  /** The name is so distinctive that to write it is to use it. */
  usedWhenNamed?: boolean;
  /** Meeting it proves little, as when stdenv supplies the same thing. */
  secondary?: boolean;
  /** What it needs in turn. Called only once the offer is needed. */
  needs?(): Need[];
}

/** The files of one store path that a package receives. */
export interface InputFiles {
  path: string;
  store: StoreFiles;
  /** Relative path to resolved file, without manuals and translations. */
  files: Map<string, string>;
  /** The files whose relative path matches, each with the pattern's groups. */
  matching(folder: string, pattern: RegExp): { file: string; groups: string[] }[];
}

/** One store path and what it offers. It depends on the path alone, so a batch computes it once. */
export interface Provider extends InputFiles {
  offers: Offer[];
  propagates: (Offsets & { path: string })[];
}

export interface DeclaredInput extends Offsets {
  name: string;
  /** One of stdenv's twelve lists, or the name that we give to a trivial builder's text. */
  list: string;
  isText: boolean;
  propagated: boolean;
  /** Undefined for a content-addressed output that is not built. */
  path: string | undefined;
  /** Undefined for a plain file. */
  drvPath: string | undefined;
  output: string | undefined;
  /** All outputs of its derivation, path to name. */
  siblings: Map<string, string>;
}

/** A declared input with all that it brings: itself, then what it propagates. */
export interface ReceivedInput extends DeclaredInput {
  closure: { provider: Provider; host: number }[];
  /** What could not be read of it. */
  unreadable: string | undefined;
}

/** What a scanner knows about the package, and where it reports. */
export interface Scan {
  readonly derivation: Derivation;
  readonly store: StoreFiles;
  readonly inputs: ReceivedInput[];
  readonly providers: Provider[];
  /** What Nix found the outputs to refer to. */
  readonly references: string[];
  readonly testsRun: boolean;
  readonly platform: string | undefined;
  /** Names of the scripts and archives that a phase or a build file names. Complete in `finish`. */
  readonly namedFiles: Set<string>;
  offers(kind: Kind, name: string): readonly { offer: Offer; provider: Provider }[];
  isNeeded(provider: Provider): boolean;
  need(need: Need): void;
  /** Reports something about a provider as a whole. */
  flag(provider: Provider | string, strength: Strength, place: string, detail: string, more?: Partial<Need>): void;
  /** Notes a place where an output names a store path without using it. */
  listing(path: string, place: string, detail: string): void;
  /** Changes or drops the needs found so far. */
  revise(change: (need: Need) => Need | undefined): void;
  /** Makes every input without other evidence `unknown`. */
  blindSpot(place: string, detail: string): void;
  /** Text from the derivation, to be read as a file is. */
  document(attribute: string, text: string, stage?: Stage): Document;
}

export interface TextRule {
  path?: RegExp;
  /** Matched against the program of a `#!` line. */
  interpreter?: RegExp;
  read(document: Document): void;
}

export interface InstalledFile {
  output: string;
  /** Relative to the output. */
  path: string;
  place: string;
  /** In the store. */
  file: string | undefined;
  /** Undefined for a link. */
  bytes: Bytes | undefined;
  target: string | undefined;
}

/** One scanner's work on one package: first the source, then the outputs, then `finish`. */
export interface PackageScanner {
  /** Sees the path of every source file. */
  sourcePath?(path: string): void;
  sources?: TextRule[];
  /** Sees the executables that the source ships. */
  prebuilt?(path: string, piece: Buffer): void;
  installed?(file: InstalledFile): void;
  outputs?: TextRule[];
  finish?(): void;
}

export interface Scanner {
  offers?(input: InputFiles): Offer[];
  start(scan: Scan): PackageScanner;
}
