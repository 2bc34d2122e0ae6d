import type { Bytes } from "../formats/binary.ts";
import type { Derivation } from "../nix/derivation.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { Act, Caveat } from "./acts.ts";
import type { Document } from "./document.ts";
import type {
  Implication,
  InputFiles,
  Kind,
  Listing,
  Need,
  Offer,
  Offered,
  Provider,
  ReceivedInput,
  Stage,
  Strength,
  Switch,
} from "./model.ts";

/** All that is known about one ecosystem. Without it, its inputs are at worst `doubtful`. */
export interface Ecosystem {
  name: string;
  builders?: Builder[];
  /** The files of an input that are reached only through what `offers` names. Matched against relative paths. */
  claims?: RegExp;
  offers?(input: InputFiles): Offer[];
  /** Variables that hooks set for it, and whose use its scanner judges. */
  searchPaths?: SearchPath[];
  /** Installed files that list a folder of every input, used or not. `after` is what follows the store path. */
  listings?: { file: RegExp; after: RegExp }[];
  /** Programs whose doings the scanner reads from the source, so that their own code is not searched. */
  drivers?: string[];
  /** Like drivers, but what they run may read any search path. */
  interpreters?: string[];
  start?(scan: Scan): PackageScanner;
}

export interface Builder {
  name: string;
  made(derivation: Derivation): boolean;
  /** Whether it added an input by itself. A `.drv` does not mark them. */
  adds(input: ReceivedInput, scan: Scan): boolean;
  /** Its packages find their run-time dependencies through propagation. */
  propagates?: boolean;
  /** It fills stdenv's lists from its own arguments, so no entry can be moved between them. */
  fillsLists?: boolean;
  /** Attributes that only repeat its inputs, so that standing there is no use. */
  restates?: RegExp;
  /** Its check lists apply under `doInstallCheck`. */
  checksAfterInstall?: boolean;
}

export interface SearchPath {
  variable: RegExp;
  /** The store path of a hook that keeps it to itself, and so may call it anything. */
  filledBy?: RegExp;
  /** The only programs that read it. By default, any tool may. */
  readBy?: string[];
  /** The folders of an input that stand on it, where the hook computes them. */
  folders?: string[];
  /** Each input's own hook puts it on the path, which by itself does nothing. */
  isSelfListed?: boolean;
  /** What follows a store path where a wrapper lists it for every input, so that standing there is no use. */
  gathered?: RegExp;
}

/** What a scanner knows about the package, and where it reports. It never sees another scanner's needs. */
export interface Scan {
  readonly derivation: Derivation;
  readonly store: StoreFiles;
  readonly inputs: ReceivedInput[];
  readonly providers: Provider[];
  readonly ecosystems: readonly Ecosystem[];
  /** What Nix found the outputs to refer to. */
  readonly references: string[];
  readonly testsRun: boolean;
  readonly platform: string | undefined;
  offers(kind: Kind, name: string): readonly Offered[];
  /** Whether any input offers the name, or with no name anything of the kind. */
  has(kind: Kind, name?: string): boolean;
  /** Without `origin`, the need is the recipe's at the build stage, and an output's at the later ones. */
  need(need: Omit<Need, "origin"> & Partial<Need>): void;
  /** Reports something about a provider as a whole. */
  flag(provider: Provider | string, strength: Strength, place: string, act: Act, more?: Partial<Need>): void;
  implies(implication: Implication): void;
  /** Notes a place where an output names a store path without using it. */
  listing(path: string, listing: Listing): void;
  /** Makes the inputs that the place could use `unknown`, unless they have other evidence. */
  blindSpot(place: string, message: string): void;
  /** Reads text from the derivation as a file is read. It is not searched for names: the recipe's scanner does that. */
  document(attribute: string, text: string, stage?: Stage): Document;
  /** Notes shell code from elsewhere that runs in the source, and so may name its files. */
  runs(label: string, text: string): void;
  /** Whether the recipe or a build file that runs names a file. Valid in `explain` only. */
  isNamed(fileName: string): boolean;
}

export interface TextRule {
  path?: RegExp | undefined;
  /** Matched against the program of a `#!` line. */
  interpreter?: RegExp | undefined;
  read(document: Document): void;
}

export interface InstalledFile {
  output: string;
  /** Relative to the output. */
  path: string;
  place: string;
  /** In the store. */
  file: string | undefined;
  /** Undefined for a link. It is valid only during the call. */
  bytes: Bytes | undefined;
  target: string | undefined;
}

/** Why a need does not count, or counts as a doubt only. Where scanners disagree, `inert` wins. */
export type Explanation = "inert" | { caveat?: Caveat; onlyOn?: string; off?: Switch };

/** One scanner's work on one package: first the source, then the outputs, then `finish`, then `explain`. */
export interface PackageScanner {
  /** Generated source files that need nothing, whatever they name. */
  inert?: RegExp | undefined;
  /** Like `inert`, where a project may have a file of its own by that name. `head` is the file's first lines. */
  isBoilerplate?(path: string, head: () => string): boolean;
  /** Source files that this build does not run unless something names them. They are searched, but not scanned. */
  dormant?: RegExp | undefined;
  /** Asked once all is read, of the Makefiles of other build systems. They run only if something names their folder. */
  isUnentered?(path: string): boolean;
  /** Source files that this build runs, though their kind is usually dormant. */
  awake?: RegExp | undefined;
  /** Sees every source file. Only an unpatched member of a tar file has a time. */
  sourcePath?(path: string, modified: number | undefined): void;
  sources?: TextRule[];
  /** Sees the executables that the source ships. */
  prebuilt?(path: string, piece: Buffer): void;
  installed?(file: InstalledFile): void;
  outputs?: TextRule[];
  finish?(): void;
  /** Asked about every need, as it was reported. */
  explain?(need: Need): Explanation | undefined;
}

export const hasAttribute =
  (...names: string[]) =>
  ({ attrs }: Derivation) =>
    names.some((name) => attrs.has(name));

export const isNamedLike =
  (pattern: RegExp) =>
  ({ name }: ReceivedInput) =>
    pattern.test(name);

/** The build systems and interpreters whose work some scanner follows. */
export const understoodPrograms = (ecosystems: readonly Ecosystem[]) =>
  ecosystems.flatMap(({ drivers = [], interpreters = [] }) => [...drivers, ...interpreters]);
