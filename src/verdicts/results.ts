import type { EntryFacts, FixOutcome, Position } from "./entry.ts";
import type { HiddenUser, RebuildFacts, Verification } from "./verification.ts";

export type { Position, Verification };

export const VERDICTS = ["unused", "carrier", "misplaced", "overlinked", "doubtful", "unknown", "used"] as const;
export type Verdict = (typeof VERDICTS)[number];

export interface Evidence {
  /** What sort of fact it is; docs/formats.md lists them. */
  kind: string;
  /** `file:line`, an output's file, or an attribute. */
  place: string;
  detail: string;
}

/** What leaves with an input. Only what no other path keeps is counted. */
export interface Savings {
  /** Derivations that leave the package's build closure. */
  derivations: number;
  /** The size of the store paths that the package's build no longer takes in, as far as they are known. */
  bytes: number;
  /** Packages of this run that a change to the input no longer rebuilds. */
  rebuilds: number;
}

/** Puts the greater saving first. */
export function compareSavings(a: Savings | undefined, b: Savings | undefined): number {
  const by = (key: keyof Savings) => (b?.[key] ?? -1) - (a?.[key] ?? -1);
  return by("bytes") || by("derivations") || by("rebuilds");
}

export interface InputResult extends EntryFacts, RebuildFacts {
  name: string;
  /** Null for a plain file in a list. */
  drvPath: string | null;
  /** The output that the package receives. */
  output: string | null;
  path: string | null;
  list: string;
  verdict: Verdict;
  /** The outputs of the input that something was found to need. */
  usedOutputs: string[];
  /** The strongest first. */
  evidence: Evidence[];
  advice?: string;
  /** For `misplaced`. */
  moveTo?: string;
  /** For `carrier`. */
  replaceWith?: string[];
  /** The packages of the run that must list a propagated input before it can go. */
  consumers?: string[];
  /** Lines of the source's changelogs that name the input. */
  changelog?: { place: string; text: string }[];
  saves?: Savings;
  /** Set on a finding that is not to be reported or fixed. */
  suppressed?: { by: "config" | "baseline"; reason: string };
}

export interface PackageResult {
  drvPath: string;
  name: string;
  version?: string;
  /** What the user named it by: a flake reference, or an attribute of `file`. */
  attribute?: { installable: string; file?: string | undefined };
  /** Where the package is defined. Like `maintainers`, it is looked up only for attribute targets with findings. */
  position?: Position;
  /** GitHub handles, else names. */
  maintainers?: string[];
  /** The store paths of its outputs, as far as they are known. */
  outputs?: string[];
  inputs: InputResult[];
  /** Absent in reports of the first release. */
  undeclared?: Undeclared[];
  /** Its inputs are what it provides, so they are all `used` without a look. */
  notJudged?: "shell";
  /** Under `--strict-deps`, for a package that lacks `strictDeps`. */
  strictDeps?: StrictDeps;
  /** Why the package could not be checked in full. */
  error?: string;
  usedHeaders?: string[];
  verification?: Verification;
  /** In a shard's report, for `merge`. */
  reliesOn?: Reliance[];
}

/** A package that the source uses, and gets only because an input propagates it. */
export interface Undeclared {
  name: string;
  /** Null where no `.drv` tells, as for a content-addressed output. */
  drvPath: string | null;
  path: string;
  /** The name of the input that brings it. */
  through: string;
  evidence: Evidence[];
}

export interface StrictDeps {
  /** What is asked for on the build platform, and for which no single move is certain. */
  doubts?: StrictDepsDoubt[];
  moves: StrictDepsMove[];
  fix?: FixOutcome;
}

export interface StrictDepsDoubt extends Pick<InputResult, "name" | "list"> {
  evidence: Evidence;
}

export interface StrictDepsMove extends Pick<InputResult, "name" | "drvPath" | "path" | "list"> {
  to: string;
  /** It is needed in both lists. */
  keep: boolean;
  evidence: Evidence;
}

/** A store path that a package needs, and gets only because a package in between propagates it. */
export interface Reliance {
  through: string;
  path: string;
  evidence: Evidence;
}

/** One of `count` parts of a run, counted from 1. */
export interface Shard {
  index: number;
  count: number;
}

export interface TargetError {
  target: string;
  message: string;
}

export interface CheckReport {
  /** It may lie on disk, and can be gone through more than once. Each pass gives fresh copies. */
  packages: Iterable<PackageResult>;
  errors: TargetError[];
  shard?: Shard;
}

export interface RebuildLimit {
  user: HiddenUser;
  /** The need that shows it, if there is one. */
  evidence?: Evidence;
}

/** A package's result, with what the steps that look across a batch need. */
export interface PackageOutcome {
  result: PackageResult;
  /** Positions in `result.inputs` of those that only tests use. */
  testOnly: number[];
  /** For each of `result.inputs`, why an equal rebuild would not show that it can go, or null. */
  beyondRebuild?: (RebuildLimit | null)[];
  /** Positions in `result.inputs` of those that are `used`, perhaps to no effect. */
  mayBeIdle?: number[];
  /** For each of `result.inputs`, the names under which the build looks for it. */
  probes?: string[][];
  reliesOn: Reliance[];
}

/** The verdicts that a maintainer can act on as they stand. */
export function isFinding(verdict: Verdict): boolean {
  return verdict === "unused" || verdict === "carrier" || verdict === "misplaced" || verdict === "overlinked";
}

export function findingsOf({ inputs }: PackageResult): InputResult[] {
  return inputs.filter((input) => isFinding(input.verdict) && !input.suppressed);
}
