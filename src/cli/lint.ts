import { existsSync } from "node:fs";
import { relative, resolve } from "node:path";
import { type Command, Option } from "commander";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { compareFindings, type Finding } from "../lint/findings.ts";
import type { LintReport } from "../lint/lint.ts";
import type { PlannedFix } from "../lint/plan-fixes.ts";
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

/** Writes the fixes or prints their diff, and leaves in the report what is still to be done. */
async function fix(paths: string[], report: LintReport, isDryRun: boolean): Promise<PlannedFix[]> {
  const [{ planFixes }, { treeOf }, { isInside }, { removeRanges }, files] = await Promise.all([
    import("../lint/plan-fixes.ts"),
    import("../bindings/trees.ts"),
    import("../bindings/nix-file.ts"),
    import("../fix/edits.ts"),
    import("../fix/files.ts"),
  ]);
  const trees = paths.filter((path) => existsSync(path)).map(treeOf);
  const settled = new Map<string, PlannedFix>();
  for (const planned of planFixes(paths, report, removeRanges)) {
    const { path, before, after } = planned;
    try {
      if (after !== before && isDryRun) {
        files.refuseStoreFile(path);
        // `git apply` takes no path with `..` in it.
        const base = [".", ...trees].find((folder) => isInside(folder, path)) ?? "/";
        const diff = files.unifiedDiff({ before, after, path: relative(base, path) });
        process.stdout.write(renderDiff(diff, Boolean(process.stdout.isTTY)));
      } else if (after !== before) await files.writeNixFile(planned);
      settled.set(path, planned);
    } catch (error) {
      report.errors.push(messageOf(error));
    }
  }
  const fixes = [...settled.values()];
  const untouched = report.findings.filter((finding) => !settled.has(resolve(finding.file)));
  report.findings = [...untouched, ...fixes.flatMap((it) => it.remaining)].sort(compareFindings);
  return fixes.filter((it) => it.after !== it.before);
}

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
  const { lint } = await import("../lint/lint.ts");
  const report = await lint(paths, flags.eval ? new Nix(nixFlags) : undefined);
  const fixed = flags.fix ? await fix(paths, report, isDryRun) : [];
  const { findings } = report;
  const errors = [...new Set(report.errors)];

  if (isDryRun) process.stderr.write(renderLintLines(findings, { ...outputTerminal(), colour: false }));
  else process.stdout.write(await render(flags.format, findings, errors));
  process.stderr.write(renderFixSummary(fixed, isDryRun) + errors.map(renderError).join(""));
  const isClean = findings.length === 0 && !(isDryRun && fixed.length > 0);
  process.exitCode = errors.length > 0 ? Exit.error : isClean ? Exit.ran : Exit.findings;
}

export function defineLint(program: Command, nixFlags: () => string[]): void {
  program
    .command("lint")
    .description("find unused arguments and bindings in Nix files, and check pkgs/by-name")
    .argument("[path...]", "files and folders; the default is the current folder")
    .addOption(new Option("--format <format>", "how to print findings").choices(FORMATS).default("lines"))
    .option("--eval", "also check with Nix that each package in pkgs/by-name is a derivation")
    .option("--fix", "remove unused arguments and bindings")
    .option("--dry-run", "with --fix, print a diff and change nothing")
    .addHelpText("after", "\nExit status: 0 when clean, 1 on findings, 2 on an error.")
    .action((paths: string[], flags: LintFlags) => run(paths, flags, nixFlags()));
}
