import { existsSync, lstatSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Command } from "commander";
import type { Target } from "../check/resolve.ts";
import { printable } from "../report/terminal.ts";
import type { Suppressor } from "../suppress/suppressor.ts";
import type { CheckReport, PackageResult } from "../verdicts/results.ts";

export interface SuppressFlags {
  config?: string | undefined;
  baseline?: string | undefined;
}

export interface SuppressStep {
  /** Sets `suppressed` in place. Call it again after verdicts have changed. */
  apply(batch: PackageResult[]): void;
  /** The warnings, as text for standard error. `wholeSet` comes from `wholeSetOf`. */
  finish(wholeSet?: string): string;
}

const CONFIG_NAME = "nix-check-deps.toml";
const REPOSITORY_MARKS = [".git", ".jj", ".hg"];

export function withSuppressOptions(command: Command): Command {
  return command
    .option("--config <file>", `the inputs to ignore (default: the nearest ${CONFIG_NAME})`)
    .option("--baseline <file>", "report only what is new since this report of --format json");
}

/** Outside a repository only the folder itself counts: those above it may be anybody's. */
function findConfig(start: string): string | undefined {
  const candidates: string[] = [];
  // A broken link is found too, so that it gets an error.
  const isThere = (file: string) => lstatSync(file, { throwIfNoEntry: false }) !== undefined;
  for (let folder = start; ; folder = dirname(folder)) {
    candidates.push(join(folder, CONFIG_NAME));
    if (REPOSITORY_MARKS.some((mark) => existsSync(join(folder, mark)))) return candidates.find(isThere);
    if (folder === dirname(folder)) return candidates.slice(0, 1).find(isThere);
  }
}

/** The local flake or Nix file of which the run checked every package, if there is one. */
export function wholeSetOf(
  targets: Target[],
  { all, file, skip }: { all?: boolean; file?: string; skip?: string[] },
  { errors, shard }: CheckReport,
): string | undefined {
  const sets = [...(file === undefined ? [] : [file]), ...targets];
  const [set = "."] = sets;
  const isWhole = all && !skip && !shard && errors.length === 0 && sets.length <= 1;
  return isWhole && typeof set === "string" ? set : undefined;
}

/** A set elsewhere in the repository may be only a part of what the config is about. */
function isSetOf(config: string, set: string): boolean {
  return dirname(resolve(config)) === resolve(set.replace(/^path:|(?<=^|\/)default\.nix$/g, ""));
}

async function loadIgnores(file: string): Promise<Suppressor> {
  const [{ readConfig }, { Ignores }] = await Promise.all([
    import("../suppress/config.ts"),
    import("../suppress/ignores.ts"),
  ]);
  return new Ignores(readConfig(file));
}

async function loadBaseline(file: string): Promise<Suppressor> {
  const [{ StoredReport }, { Baseline }] = await Promise.all([
    import("../report/read-report.ts"),
    import("../suppress/baseline.ts"),
  ]);
  return new Baseline(file, new StoredReport(file).packages());
}

/** Call it before the check, so that a bad file costs no build. Undefined when there is nothing to apply. */
export function loadSuppressStep(flags: SuppressFlags): Promise<SuppressStep | undefined> {
  return suppressStepOf(flags.config ?? findConfig(process.cwd()), flags.baseline);
}

/** The step for exactly these files. */
export async function suppressStepOf(config?: string, baseline?: string): Promise<SuppressStep | undefined> {
  const suppressors = [
    ...(config === undefined ? [] : [await loadIgnores(config)]),
    ...(baseline === undefined ? [] : [await loadBaseline(baseline)]),
  ];
  if (suppressors.length === 0) return undefined;
  return {
    apply(batch) {
      for (const result of batch) {
        for (const input of result.inputs) if (input.suppressed) delete input.suppressed;
        for (const suppressor of suppressors) suppressor.apply(result);
      }
    },
    finish(wholeSet) {
      const sawAll = config !== undefined && wholeSet !== undefined && isSetOf(config, wholeSet);
      return suppressors
        .flatMap((suppressor) => suppressor.warnings(sawAll))
        .map((warning) => `warning: ${printable(warning).replaceAll("\n", " ")}\n`)
        .join("");
    },
  };
}
