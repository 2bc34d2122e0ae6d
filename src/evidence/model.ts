import type { Offsets } from "../nix/input-lists.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { Act, Caveat } from "./acts.ts";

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
  /** A module or package of any other language. Its name starts with the language, as in `lua:lpeg`. */
  | "module"
  | "introspection"
  | "schema"
  | "qtModule"
  | "qmlModule"
  /** Something that the named module loads by itself when it is there. */
  | "plugin"
  /** An input's store path. */
  | "path"
  /** An input's setup hook, named by the input's store path. */
  | "hook";

/** Kinds that an interpreter or a language's own tool finds on its search path. */
export const MODULE_KINDS: ReadonlySet<Kind> = new Set([
  "pythonModule",
  "pythonDistribution",
  "perlModule",
  "haskellPackage",
  "module",
]);

/** Kinds through which a C library is found. Using a shared one would show in the output. */
export const LIBRARY_KINDS: ReadonlySet<Kind> = new Set([
  "header",
  "headerName",
  "pkgConfig",
  "cmakePackage",
  "library",
  "qtModule",
]);

export type Strength =
  /** An output shows it, or the build would fail without it. */
  | "certain"
  /** The source uses it. That is enough, unless using it would have left a trace in the output. */
  | "likely"
  /** An optional probe, or a use in a place that may not run. */
  | "possible"
  /** The search found the name, and no scanner explained it. */
  | "mention"
  /** Something that we cannot follow may use it. */
  | "opaque";

/** Who has the need: the build, its tests, the installed code, or those who build against the package. */
export type Stage = "build" | "test" | "run" | "consumer";

/** Where a need was read. */
export type Origin = "recipe" | "buildFile" | "source" | "output" | "input";

export type Tag =
  | "shebang"
  /** From a Python project's metadata. */
  | "metadata"
  /** A module that only the build runs, so that the build platform's copy is meant. */
  | "buildTool"
  /** A library or module that is looked up for the build platform, as by Meson's `native: true`. */
  | "buildPlatform"
  | "quotedInclude"
  | "angledInclude"
  /** In a vendored library's own code, which runs only when something calls it. */
  | "libraryCode"
  /** Settles the verdict as `used`: a builder added the input, or it is the product. */
  | "settled"
  /** Bears on the entries of a script's or a wrapper's `PATH` only. */
  | "searchPath";

/** What keeps a branch of the build from running. */
export interface Switch {
  /** As it would be written in the recipe: `--disable-http`, `-Ddocs=false`. */
  flag: string;
  /** The recipe says nothing, and this is upstream's default. */
  isDefault: boolean;
  /** Set where a tool is asked, and its answer changes nothing. `flag` then lists what it is asked for. */
  inVain?: "notOffered" | "foundAnyway";
}

/** Asked once everything is read. A branch that cannot be evaluated gives undefined, and so counts as on. */
export type Guard = () => Switch | undefined;

export interface Need {
  kind: Kind;
  name: string;
  strength: Strength;
  stage: Stage;
  origin: Origin;
  /** `file:line`, an output's file, or an attribute. */
  place: string;
  act: Act;
  /** What the act's words name, where that is not `name`. */
  subject?: string | undefined;
  /** The macro or function that does it. */
  by?: string | undefined;
  /** The extra or group of dependencies that it is listed under. */
  group?: string | undefined;
  caveat?: Caveat | undefined;
  tag?: Tag | undefined;
  /** The source file, whose needs count only if something runs it. */
  file?: string | undefined;
  /** The vendored crate or archive that it comes from, which may turn out not to be built. */
  unit?: string | undefined;
  /** The script that it comes from, which may be one that only maintainers run. */
  script?: string | undefined;
  /** Enclosing conditions as written, in which other platforms are looked for. */
  conditions?: string[] | undefined;
  /** Where it applies, when that is not here. */
  onlyOn?: string | undefined;
  guards?: Guard[] | undefined;
  /** Set once the guards have been asked. */
  off?: Switch | undefined;
  /** Like `off`, for a compiled file that a wildcard might still take. It holds only where a use would show. */
  likelyOff?: Switch | undefined;
  /** The package does not ask for it: a tool or a library that it uses does. */
  isImplied?: boolean | undefined;
  /** An import at the top level of its file, which nothing can skip. */
  isUnconditional?: boolean | undefined;
  outsideSourceRoot?: boolean | undefined;
}

export interface Offer {
  kind: Kind;
  name: string;
  /** In the store, with links resolved. */
  file: string;
  /** What the search for names looks for. By default, its name. */
  spellings?: string[] | undefined;
  /** To write it in the recipe or a build file is to use it. */
  usedWhenNamed?: boolean;
  /** Meeting it proves little, as when stdenv supplies the same thing. */
  secondary?: boolean;
  /** The input has it only on these platforms, and only as a library of the host. */
  onlyOn?: string;
  /** What it needs in turn, as far as a scanner can tell. Called only once the offer is needed. */
  needs?: (() => Need[]) | undefined;
  /** The files that run or load with it, in which the search for names goes on. By default, its file. */
  code?: (() => string[]) | undefined;
  /** The spans of such a file that never run. */
  deadCode?: ((file: string, text: string) => { start: number; end: number }[]) | undefined;
}

/** The files of one store path that a package receives. */
export interface InputFiles {
  path: string;
  store: StoreFiles;
  /** Relative path to resolved file, without manuals and translations. */
  files: Map<string, string>;
  /** The files whose path below a top folder matches, each with the pattern's groups. */
  matching(folder: string, pattern: RegExp): { file: string; groups: string[] }[];
}

/** One store path and what it offers. It depends on the path alone, so a batch computes it once. */
export interface Provider extends InputFiles {
  offers: Offer[];
  /** The same offers, by kind and name. */
  offersByKind: Map<Kind, Map<string, Offer[]>>;
  propagates: (Offsets & { path: string })[];
  /** The relative paths of files that no name leads to, and that a tool might pick up from a search path. */
  unclaimed: string[];
  /** No scanner knows any of its files, so we cannot tell by what names it is asked for. */
  isBare: boolean;
  /** Its resolved files in folders that bear its own name, which only its own programs and libraries read. */
  privateFiles: string[];
}

export interface Offered {
  offer: Offer;
  provider: Provider;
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
  unreadable: BlindSpot | undefined;
}

/** The providers that are the input's own package, without what it propagates of others. */
export function ownProviders({ closure, siblings }: ReceivedInput): Provider[] {
  return closure.flatMap(({ provider }) => (siblings.has(provider.path) ? [provider] : []));
}

/** Something that could not be read. */
export interface BlindSpot {
  place: string;
  cause: "notBuilt" | "notInStore" | "unreadable";
  /** The reader's own complaint. */
  message?: string;
  /** Files cannot call a hook's shell functions. Another input's hook can. */
  mayHoldHook?: boolean;
}

/** Where an output names a store path without using it. */
export interface Listing {
  place: string;
  within: "propagatedInputs" | "modulePath" | "gatheredPath" | "path" | "buildFlags" | "runPath" | "comment" | "debug";
}

/** A need that the package has once something else is needed. It is as firm as that, at most. */
export interface Implication {
  when(needed: Offered, stage: Stage): boolean;
  need: Need;
}
