import { type Command, Option } from "commander";
import { renderJson, renderUnusedMap } from "../report/json.ts";
import { headerLines, renderLines } from "../report/lines.ts";
import { renderErrors, renderFailures, renderSummary, tally } from "../report/summary.ts";
import type { Terminal } from "../report/terminal.ts";
import type { CheckReport } from "../verdicts/results.ts";
import { Exit, outputTerminal } from "./run-check.ts";

type Renderer = (report: CheckReport, terminal: Terminal) => Iterable<string>;

const RENDERERS = {
  pretty: async () => (await import("../report/pretty.ts")).renderPretty,
  lines: async () => renderLines,
  json: async () => renderJson,
  html: async () => (await import("../report/html.ts")).renderHtml,
  sarif: async () => (await import("../report/sarif.ts")).renderSarif,
  github: async () => (await import("../report/github.ts")).renderGithub,
  markdown: async () => (await import("../report/markdown.ts")).renderMarkdown,
} satisfies Record<string, () => Promise<Renderer>>;

type Format = keyof typeof RENDERERS;

export interface OutputFlags {
  format?: Format;
  json?: boolean;
  fail?: boolean;
  failUndeclared?: boolean;
}

export function withOutputOptions(command: Command): Command {
  return command
    .addOption(
      new Option("--format <format>", "the default is pretty on a terminal, else lines").choices(
        Object.keys(RENDERERS),
      ),
    )
    .addOption(new Option("--json", "print only the unused inputs, as {drv: [input drv, ...]}").conflicts("format"))
    .option("--fail", "exit with 1 on an unused, carrier, misplaced or overlinked input")
    .addOption(
      new Option(
        "--fail-undeclared",
        "like --fail, and also on what is used but only comes through another input",
      ).implies({ fail: true }),
    );
}

export function formatOf(flags: OutputFlags): Format | "map" {
  return flags.json ? "map" : (flags.format ?? (process.stdout.isTTY ? "pretty" : "lines"));
}

const WRITE_SIZE = 2 ** 16;

/** Writes no faster than the reader takes it. */
export async function print(pieces: Iterable<string>): Promise<void> {
  const write = (text: string) => new Promise((written) => process.stdout.write(text, written));
  let pending = "";
  for (const piece of pieces) {
    pending += piece;
    if (pending.length < WRITE_SIZE) continue;
    await write(pending);
    pending = "";
  }
  await write(pending);
}

export async function printReport(report: CheckReport, flags: OutputFlags): Promise<void> {
  const format = formatOf(flags);
  const render: Renderer = format === "map" ? renderUnusedMap : await RENDERERS[format]();
  await print(render(report, outputTerminal()));
  if (format !== "map") return;
  for (const result of report.packages) if (result.usedHeaders) process.stderr.write(headerLines(result).join(""));
}

/** Prints the errors and the summary, and returns the exit status. */
export function conclude(report: CheckReport, flags: OutputFlags): number {
  const sum = tally(report);
  const isOnScreen = formatOf(flags) === "pretty" && process.stdout.isTTY;
  if (flags.fail && !isOnScreen)
    for (const line of renderFailures(report, flags.failUndeclared ?? false)) process.stderr.write(line);
  process.stderr.write(renderErrors(sum, !isOnScreen));
  if (sum.packages > 0 || sum.errors.length === 0) process.stderr.write(renderSummary(sum));
  if (sum.errors.length > 0 || sum.failed > 0) return Exit.error;
  const failing = sum.findings + (flags.failUndeclared ? sum.undeclared : 0);
  return flags.fail && failing > 0 ? Exit.findings : Exit.ran;
}
