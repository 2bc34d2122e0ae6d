import { availableParallelism } from "node:os";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { CheckRequest, Step } from "../check/check.ts";
import type { Target } from "../check/resolve.ts";
import { ExpectedError } from "../formats/errors.ts";
import { decodeText, detectEncoding } from "../formats/text.ts";
import type { SavingsCounter } from "../graph/savings.ts";
import type { IgnoredEvidence, ScanOptions } from "../reading/job.ts";
import type { Shard } from "../verdicts/results.ts";
import { blameStep, type FixFlags, Fixing, locateStep, printStrictDeps, withFixOptions } from "./fix.ts";
import { conclude, formatOf, type OutputFlags, printReport, withOutputOptions } from "./output.ts";
import { Exit, runCheck, type TargetFlags, withTargetOptions } from "./run-check.ts";
import { loadSuppressStep, type SuppressFlags, wholeSetOf, withSuppressOptions } from "./suppress.ts";
import { type VerifyFlags, verifyStep, withVerifyOptions } from "./verify.ts";

interface CheckFlags extends TargetFlags, OutputFlags, SuppressFlags, FixFlags, VerifyFlags {
  attr?: string[];
  /** Empty for a bare `--changed`. */
  changed?: string;
  all?: boolean;
  tree?: boolean;
  runtimeOnly?: boolean;
  shard?: Shard;
  cache: boolean;
  skip?: string[];
  jobs?: number;
  checkHeaders: boolean;
  checkPyproject: boolean;
  checkShebangs: boolean;
  checkSharedObjects: boolean;
  listUsedHeaders?: boolean;
  skipDepUsageCheck?: boolean;
}

/** More threads than this gain little, and each holds its own copy of what the inputs offer. */
const MAX_DEFAULT_THREADS = 8;
export const defaultThreads = () => Math.min(availableParallelism(), MAX_DEFAULT_THREADS);

function parseJobs(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

async function readTargets(): Promise<string[]> {
  const bytes = Buffer.concat(await process.stdin.toArray());
  const text = detectEncoding(bytes) === "latin1" ? bytes.toString("utf8") : decodeText(bytes);
  const targets = text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith("# "));
  if (targets.length === 0) throw new ExpectedError("standard input holds no target");
  if (text.includes("\0")) throw new ExpectedError("standard input is not text; give one target a line");
  return targets;
}

function parseShard(text: string): Shard {
  const [index = 0, count = 0] = /^(\d{1,9})\/(\d{1,9})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index < 1 || index > count) throw new InvalidArgumentError("Give I/N with I from 1 to N, as in 2/3.");
  return { index, count };
}

function scanOptionsOf(flags: CheckFlags): ScanOptions {
  const kinds: Record<IgnoredEvidence, boolean> = {
    headers: flags.checkHeaders,
    pyproject: flags.checkPyproject,
    shebangs: flags.checkShebangs,
    sharedObjects: flags.checkSharedObjects,
  };
  return {
    ignored: (Object.keys(kinds) as IgnoredEvidence[]).filter((kind) => !kinds[kind]),
    listHeaders: flags.listUsedHeaders ?? false,
    skipVerdicts: flags.skipDepUsageCheck ?? false,
    allEvidence: false,
    ...(flags.strictDeps && { strictDeps: true }),
  };
}

function treeOf({ runtimeOnly, tree }: CheckFlags): CheckRequest["tree"] {
  if (runtimeOnly) return "runtime";
  return tree ? "build" : undefined;
}

const probeLogStep: Step = async (batch, { session }) => {
  if (!session.remote) await (await import("../check/probe-logs.ts")).readProbeLogs(session.nix, batch);
};

export function savingsStep(): Step {
  let counter: SavingsCounter | undefined;
  return async (batch, { session: { nix, derivations, remote }, selection, progress }) => {
    const { SavingsCounter } = await import("../graph/savings.ts");
    progress.status("counting what removals save");
    counter ??= new SavingsCounter(nix, derivations, selection.everything, remote?.closures);
    await counter.fill(batch.map(({ result }) => result));
  };
}

async function targetsOf(given: string[], { attr = [], changed, file, all }: CheckFlags): Promise<Target[]> {
  if (changed !== undefined) {
    if (given.length > 0)
      throw new ExpectedError(`--changed takes no target. For a revision, write --changed=${given[0]}`);
    return [{ kind: "changed", revision: changed }];
  }
  const targets = [
    ...given.filter((word) => word !== "-"),
    ...(given.includes("-") ? await readTargets() : []),
    ...attr.map((name): Target => ({ kind: "attribute", name })),
  ];
  return targets.length === 0 && file === undefined && !all ? [{ kind: "everything" }] : targets;
}

async function checkTargets(given: string[], flags: CheckFlags, nixFlags: string[]): Promise<number> {
  const targets = await targetsOf(given, flags);
  const verify = verifyStep(flags);
  const suppress = flags.skipDepUsageCheck ? undefined : await loadSuppressStep(flags);
  const suppressStep: Step | undefined =
    suppress && (async (batch) => suppress.apply(batch.map(({ result }) => result)));
  const fixing = new Fixing(flags);
  // The plain formats have no room for details.
  const isDetailed = !["lines", "map"].includes(formatOf(flags));
  // In a repository like Nixpkgs, `git blame` is too slow to run on every package unasked.
  const showsBlame = flags.format === "markdown" || (flags.format === "json" && !flags.all);
  const steps = [
    isDetailed && probeLogStep,
    // What is suppressed is not rebuilt, and a rebuild changes verdicts.
    verify && suppressStep,
    verify,
    suppressStep,
    isDetailed && savingsStep(),
    isDetailed && locateStep,
    showsBlame && blameStep,
    flags.fix && fixing.collectStep,
  ];
  const request: CheckRequest = {
    targets,
    file: flags.file,
    all: flags.all,
    build: flags.build,
    fromCache: flags.fromCache,
    tree: treeOf(flags),
    shard: flags.shard,
    skip: flags.skip,
    threads: flags.jobs || defaultThreads(),
    scan: scanOptionsOf(flags),
    // A remembered package may have left the store, and a rebuild needs its outputs to compare with.
    cache: flags.cache && flags.verify === undefined,
    steps: steps.filter((step) => typeof step === "function"),
  };
  const report = await fixing.apply(await runCheck(request, nixFlags), request);
  if (!flags.dryRun) await printReport(report, flags);
  await printStrictDeps(report, flags);
  if (suppress) process.stderr.write(suppress.finish(wholeSetOf(targets, flags, report)));
  const status = conclude(report, flags);
  return (await fixing.finish()) ? status : Exit.error;
}

export function defineCheck(program: Command, nixFlags: () => string[]): void {
  const changed = new Option(
    "--changed [revision]",
    "check the packages whose files differ from a revision (default: the branch point)",
  ).conflicts(["all", "attr"]);
  // Commander has no notation for a value that only `=` can give.
  changed.flags = "--changed[=<revision>]";
  program
    .argument(
      "[target...]",
      "an attribute, a recipe's path, a flake reference, a .drv, an output path, or - to read them from standard input (default: the packages here)",
    )
    .option(
      "-A, --attr <attribute>",
      "check this attribute of the checkout here (may repeat)",
      (name, earlier: string[] = []) => [...earlier, name],
    )
    .addOption(changed);
  withTargetOptions(program);
  withOutputOptions(program.optionsGroup("Report:"));
  withSuppressOptions(program);
  withVerifyOptions(program.optionsGroup("Prove and fix:"));
  withFixOptions(program);
  program
    .optionsGroup("Many packages:")
    .option("--all", "check every package of the flakes, or of the file (default: the flake here)")
    .option("--tree", "check every package in the build closure")
    .option("--runtime-only", "like --tree, but keep to what the targets ship")
    .option("--shard <I/N>", "check only the Ith of N parts; join the JSON reports with merge", parseShard)
    .option("--no-cache", "neither read nor keep earlier results")
    .option("--skip <pnames>", "leave out these packages (comma-separated)", (text, earlier: string[] = []) => [
      ...earlier,
      ...text.split(",").map((name) => name.trim()),
    ])
    .option("-j, --jobs <count>", "packages to check at once (default: one a core, at most 8)", parseJobs)
    .optionsGroup("As in the older Rust tool:")
    .option("--no-check-headers", "do not count #include lines as uses")
    .option("--no-check-pyproject", "do not count Python metadata as uses")
    .option("--no-check-shebangs", "do not count #! lines as uses")
    .option("--no-check-shared-objects", "do not count the libraries that binaries name as uses")
    .option("--list-used-headers", "also list the headers that the source includes")
    .option("--skip-dep-usage-check", "give no verdicts; use with --list-used-headers")
    .optionsGroup("Options:")
    .action(async (targets: string[], flags: CheckFlags) => {
      process.exitCode = await checkTargets(targets, flags, nixFlags());
    });
}
