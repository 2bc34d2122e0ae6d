import { type Command, Option } from "commander";
import { ExpectedError } from "../formats/errors.ts";
import type { Finding } from "../lint/findings.ts";
import { annotateLint, renderFixSummary, renderLintJson, renderLintLines } from "../lint/render.ts";
import { Nix } from "../nix/nix.ts";
import { renderError } from "../report/summary.ts";
import { renderDiff } from "../report/terminal.ts";
import { Exit, outputTerminal } from "./run-check.ts";

const FORMATS = ["lines", "json", "sarif", "github"] as const;

interface LintFlags {
  format: (typeof FORMATS)[number];
  eval?: boolean;
  fix?: boolean;
  dryRun?: boolean;
}

const showDiff = (diff: Buffer) => process.stdout.write(renderDiff(diff, Boolean(process.stdout.isTTY)));

async function render(format: LintFlags["format"], findings: Finding[], errors: string[]): Promise<string> {
  if (format === "lines") return renderLintLines(findings, outputTerminal());
  if (format === "json") return renderLintJson(findings);
  const write =
    format === "sarif"
      ? (await import("../report/sarif.ts")).sarifLog
      : (await import("../report/github.ts")).workflowCommands;
  return [...write(annotateLint(findings, errors))].join("");
}

async function run(given: string[], flags: LintFlags, nixFlags: string[]): Promise<void> {
  const isDryRun = flags.dryRun ?? false;
  if (isDryRun && !flags.fix) throw new ExpectedError("--dry-run needs --fix");
  if (isDryRun && flags.format !== "lines") {
    throw new ExpectedError(`--dry-run prints a diff, and cannot print --format ${flags.format}`);
  }
  if (nixFlags.length > 0 && !flags.eval) {
    throw new ExpectedError(`lint has no option ${nixFlags[0]}, and passes flags to Nix only with --eval`);
  }
  const paths = given.length > 0 ? given : ["."];
  const [{ lint }, { tuneForLinting }] = await Promise.all([import("../lint/lint.ts"), import("../check/tuning.ts")]);
  tuneForLinting();
  const report = await lint(paths, flags.eval ? new Nix(nixFlags) : undefined);
  const fixed = flags.fix
    ? await (await import("../lint/apply-fixes.ts")).applyFixes(paths, report, isDryRun ? showDiff : undefined)
    : [];
  const { findings } = report;
  const errors = [...new Set(report.errors)];

  if (isDryRun) process.stderr.write(renderLintLines(findings, { ...outputTerminal(), colour: false }));
  else process.stdout.write(await render(flags.format, findings, errors));
  process.stderr.write(renderFixSummary(fixed, isDryRun) + errors.map(renderError).join(""));
  const isClean = findings.length === 0 && !(isDryRun && fixed.length > 0);
  if (errors.length > 0) process.exitCode = Exit.error;
  else process.exitCode = isClean ? Exit.ran : Exit.findings;
}

export function defineLint(program: Command, nixFlags: () => string[]): void {
  program
    .command("lint")
    .description("find unused arguments, bindings and flake inputs in Nix files, and check pkgs/by-name")
    .argument("[path...]", "files and folders; the default is the current folder")
    .addOption(new Option("--format <format>", "how to print findings").choices(FORMATS).default("lines"))
    .option("--eval", "also check with Nix that each package in pkgs/by-name is a derivation")
    .option("--fix", "remove unused arguments and bindings")
    .option("--dry-run", "with --fix, print a diff and change nothing")
    .addHelpText("after", "\nExit status: 0 when clean, 1 on findings, 2 on an error.")
    .action((paths: string[], flags: LintFlags) => run(paths, flags, nixFlags()));
}
