import { availableParallelism } from "node:os";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { IgnoredEvidence } from "../check/job.ts";
import { isFinding } from "../check/results.ts";
import { ExpectedError } from "../formats/errors.ts";
import { decodeText, detectEncoding } from "../formats/text.ts";
import { renderJson, renderUnusedMap } from "../report/json.ts";
import { headerLines, renderLines } from "../report/lines.ts";
import { renderPretty } from "../report/pretty.ts";
import { renderErrors, renderSummary } from "../report/summary.ts";
import { Exit, outputTerminal, runCheck, type TargetFlags, withTargetOptions } from "./run-check.ts";

interface CheckFlags extends TargetFlags {
  format?: "pretty" | "lines" | "json";
  json?: boolean;
  fail?: boolean;
  tree?: boolean;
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

async function checkTargets(given: string[], flags: CheckFlags, nixFlags: string[]): Promise<number> {
  const targets = [...given.filter((it) => it !== "-"), ...(given.includes("-") ? await readTargets() : [])];
  const kinds: Record<IgnoredEvidence, boolean> = {
    headers: flags.checkHeaders,
    pyproject: flags.checkPyproject,
    shebangs: flags.checkShebangs,
    sharedObjects: flags.checkSharedObjects,
  };
  const report = await runCheck(
    {
      targets,
      file: flags.file,
      build: flags.build,
      tree: flags.tree ?? false,
      skip: flags.skip ?? [],
      threads: flags.jobs || Math.min(availableParallelism(), MAX_DEFAULT_THREADS),
      ignored: (Object.keys(kinds) as IgnoredEvidence[]).filter((kind) => !kinds[kind]),
      listHeaders: flags.listUsedHeaders ?? false,
      skipVerdicts: flags.skipDepUsageCheck ?? false,
      allEvidence: false,
    },
    nixFlags,
  );

  const format = flags.json ? "map" : (flags.format ?? (process.stdout.isTTY ? "pretty" : "lines"));
  const renderers = { map: renderUnusedMap, json: renderJson, lines: renderLines, pretty: renderPretty };
  await new Promise((written) => process.stdout.write(renderers[format](report, outputTerminal()), written));
  if (format === "map") process.stderr.write(headerLines(report).join(""));
  process.stderr.write(renderErrors(report, format !== "pretty" || !process.stdout.isTTY));
  if (report.packages.length > 0 || report.errors.length === 0) process.stderr.write(renderSummary(report));

  if (report.errors.length > 0 || report.packages.some((it) => it.error !== undefined)) return Exit.error;
  const hasFindings = report.packages.some((it) => it.inputs.some((input) => isFinding(input.verdict)));
  return flags.fail && hasFindings ? Exit.findings : Exit.ran;
}

export function defineCheck(program: Command, nixFlags: () => string[]): void {
  withTargetOptions(
    program.argument("[target...]", "a flake reference, a .drv, an output path, or - to read them from standard input"),
  )
    .addOption(
      new Option("--format <format>", "the default is pretty on a terminal, else lines").choices([
        "pretty",
        "lines",
        "json",
      ]),
    )
    .addOption(new Option("--json", "print only the unused inputs, as {drv: [input drv, ...]}").conflicts("format"))
    .option("--fail", "exit with 1 on an unused, carrier, misplaced or overlinked input")
    .option("--tree", "check every package in the build closure")
    .option("--skip <pnames>", "leave out these packages (comma-separated)", (text, earlier: string[] = []) => [
      ...earlier,
      ...text.split(",").map((name) => name.trim()),
    ])
    .option("-j, --jobs <count>", "packages to check at once (default: one a core, at most 8)", parseJobs)
    .option("--no-check-headers", "do not count #include lines as uses")
    .option("--no-check-pyproject", "do not count Python metadata as uses")
    .option("--no-check-shebangs", "do not count #! lines as uses")
    .option("--no-check-shared-objects", "do not count the libraries that binaries name as uses")
    .option("--list-used-headers", "also list the headers that the source includes")
    .option("--skip-dep-usage-check", "give no verdicts; use with --list-used-headers")
    .action(async (targets: string[], flags: CheckFlags) => {
      if (targets.length === 0 && flags.file === undefined) {
        throw new ExpectedError("no target. Try `nix-check-deps nixpkgs#hello`, or --help.");
      }
      process.exitCode = await checkTargets(targets, flags, nixFlags());
    });
}
