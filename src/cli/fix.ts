import { relative } from "node:path";
import { type Command, Option } from "commander";
import type { CheckRequest, Step } from "../check/check.ts";
import type { Session } from "../check/prepare.ts";
import type { FixReport } from "../fix/fix.ts";
import { ExpectedError } from "../formats/errors.ts";
import type { CheckReport, PackageResult } from "../verdicts/results.ts";
import { formatOf, type OutputFlags, print } from "./output.ts";
import { StatusLine } from "./progress.ts";
import { outputTerminal, type TargetFlags } from "./run-check.ts";
import { type VerifyFlags, verifyStep } from "./verify.ts";

export interface FixFlags extends VerifyFlags, TargetFlags, OutputFlags {
  fix?: boolean;
  fixPropagated?: boolean;
  dryRun?: boolean;
  commit?: boolean;
  strictDeps?: boolean;
}

export function withFixOptions(command: Command): Command {
  return command
    .option("--fix", "edit the packages' Nix files, and keep the edits that build")
    .addOption(new Option("--fix-propagated", "like --fix, and also edit propagated entries").implies({ fix: true }))
    .addOption(new Option("--dry-run", "with --fix, print a diff and change nothing").conflicts(["format", "json"]))
    .addOption(new Option("--commit", "with --fix, make one Git commit for each package").conflicts("dryRun"))
    .option("--strict-deps", "say what must move for strictDeps = true; with --fix, move it and set that");
}

export const locateStep: Step = async (batch, { session, progress }) => {
  const packages = batch
    .map((outcome) => outcome.result)
    .filter((result) => result.attribute && result.inputs.some((input) => input.verdict !== "used"));
  if (packages.length === 0) return;
  progress.status("finding the entries in Nix files");
  await (await import("../fix/locate.ts")).locate(session, packages);
};

/** It needs the positions. */
export const blameStep: Step = async (batch, { session, progress }) => {
  progress.status("reading commits");
  const { blameFindings } = await import("../fix/blame.ts");
  await blameFindings(
    session.store,
    batch.map((outcome) => outcome.result),
  );
};

/** `--verify` for variants, and only for the inputs that it proved unused in the packages themselves. */
function verifyOnly(names: Set<string>, { verify, verifyTimeout, build }: FixFlags): Step[] {
  const step =
    verify !== undefined && names.size > 0 && verifyStep({ verify, build, ...(verifyTimeout && { verifyTimeout }) });
  if (!step) return [];
  return [
    async (batch, run) => {
      const others = batch.flatMap(({ result }) => result.inputs).filter(({ name }) => !names.has(name));
      for (const input of others) input.suppressed = { by: "config", reason: "" };
      await step(batch, run);
      for (const input of others) delete input.suppressed;
    },
  ];
}

async function fixPackages(session: Session, packages: PackageResult[], request: CheckRequest, flags: FixFlags) {
  const [{ fix }, { check }, { commitMessage }] = await Promise.all([
    import("../fix/fix.ts"),
    import("../check/check.ts"),
    import("../report/fix-commit.ts"),
  ]);
  const { nix } = session;
  const progress = new StatusLine();
  const judge = async (targets: string[], proven: Set<string>) => {
    const steps = verifyOnly(proven, flags);
    const alone = { targets, file: undefined, all: false, tree: undefined, shard: undefined, skip: [], steps };
    const status = (text: string) => progress.status(`variants: ${text}`);
    const line = (text: string) => progress.line(text);
    return (await check(nix, await nix.locateStore(), { ...request, ...alone }, { status, line })).packages;
  };
  try {
    return await fix(session, packages, {
      propagated: flags.fixPropagated ?? false,
      dryRun: flags.dryRun ?? false,
      builds: flags.build,
      timeout: flags.verifyTimeout,
      messageFor: flags.commit ? commitMessage : undefined,
      judge,
      onStatus: (text) => progress.status(text),
    });
  } finally {
    progress.stop();
  }
}

async function printFixes(fixes: FixReport, isDryRun: boolean): Promise<void> {
  const [{ unifiedDiff }, { isInside }, { treeOf }, { renderDiff }, { renderFixReport }] = await Promise.all([
    import("../fix/files.ts"),
    import("../bindings/nix-file.ts"),
    import("../bindings/trees.ts"),
    import("../report/terminal.ts"),
    import("../report/fix-summary.ts"),
  ]);
  for (const { path, before, after } of isDryRun ? fixes.files : []) {
    // `git apply` takes no path with `..` in it.
    const diff = unifiedDiff({ before, after, path: relative(isInside(".", path) ? "." : treeOf(path), path) });
    process.stdout.write(renderDiff(diff, Boolean(process.stdout.isTTY)));
  }
  process.stderr.write(renderFixReport(fixes, isDryRun));
}

/** Programs read standard output in the other formats, so there this goes to standard error. */
export async function printStrictDeps(report: CheckReport, flags: FixFlags): Promise<void> {
  const format = formatOf(flags);
  if (!flags.strictDeps || format === "json" || format === "markdown") return;
  const { renderStrictDeps } = await import("../report/fix-strict-deps.ts");
  if (format === "pretty" && !flags.dryRun) return print(renderStrictDeps(report, outputTerminal()));
  for (const text of renderStrictDeps(report, { ...outputTerminal(), colour: false })) process.stderr.write(text);
}

/** What `--fix` adds to a run. The edits wait for the last batch, as one file may serve packages of several. */
export class Fixing {
  private readonly flags: FixFlags;
  private readonly packages = new Map<string, PackageResult>();
  private session: Session | undefined;
  private fixes: FixReport | undefined;

  constructor(flags: FixFlags) {
    if (flags.dryRun && !flags.fix) throw new ExpectedError("--dry-run needs --fix");
    if (flags.commit && !flags.fix) throw new ExpectedError("--commit needs --fix");
    this.flags = flags;
  }

  readonly collectStep: Step = async (batch, { session }) => {
    this.session = session;
    for (const { result } of batch) {
      if (result.strictDeps || result.inputs.some((input) => input.verdict !== "used"))
        this.packages.set(result.drvPath, result);
    }
  };

  /** Makes the edits, and gives the report with what was done about each finding. */
  async apply(checked: CheckReport, request: CheckRequest): Promise<CheckReport> {
    const { session, packages } = this;
    if (!session) return checked;
    this.fixes = await fixPackages(session, [...packages.values()], request, this.flags);
    return {
      ...checked,
      packages: {
        *[Symbol.iterator]() {
          for (const result of checked.packages) yield { ...result, ...packages.get(result.drvPath) };
        },
      },
    };
  }

  /** Prints what was done, and tells whether it went without an error. */
  async finish(): Promise<boolean> {
    if (!this.fixes) return true;
    await printFixes(this.fixes, this.flags.dryRun ?? false);
    return this.fixes.errors.length === 0;
  }
}
