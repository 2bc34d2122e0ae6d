import type { Annotated, Remark } from "../report/annotations.ts";
import { paint, printable, type Terminal } from "../report/terminal.ts";
import { type Finding, RULES } from "./findings.ts";
import type { PlannedFix } from "./plan-fixes.ts";

const oneLine = (text: string) => printable(text.replaceAll("\n", " "));

/** One finding a line, in the form that editors jump to. */
export function renderLintLines(findings: Finding[], terminal: Terminal): string {
  const lines = findings.map(({ file, line, column, message, rule }) => {
    const place = paint(terminal, "bold", `${oneLine(file)}:${line}:${column}:`);
    return `${place} ${oneLine(message)} ${paint(terminal, "dim", `[${rule}]`)}\n`;
  });
  return lines.join("");
}

/** As described by schema/lint.schema.json. */
export function renderLintJson(findings: Finding[]): string {
  const shown = findings.map(({ rule, file, line, column, name, message }) => ({
    rule,
    file,
    line,
    column,
    name,
    message,
  }));
  return `${JSON.stringify({ schemaVersion: 1, findings: shown }, null, 2)}\n`;
}

/** A syntax error starts with its place. */
function gapOf(error: string): Remark {
  const [, file, line, column, message] = /^(.+?):(\d+):(\d+): (.*)$/s.exec(error) ?? [];
  if (file === undefined || message === undefined) return { level: "error", message: error };
  return { level: "error", message, position: { file, line: Number(line), column: Number(column) } };
}

/** For `--format sarif` and `--format github`. */
export function annotateLint(findings: Finding[], errors: string[]): Annotated {
  return {
    rules: Object.entries(RULES).map(([id, description]) => ({ id, level: "warning", description })),
    findings: findings.map(({ rule, message, file, line, column }) => ({
      rule,
      level: "warning",
      message,
      file,
      position: { file, line, column },
    })),
    gaps: errors.map(gapOf),
  };
}

export function renderFixSummary(fixes: PlannedFix[], isDryRun: boolean): string {
  if (fixes.length === 0) return "";
  const total = (kind: keyof PlannedFix["removed"]) => fixes.reduce((sum, fix) => sum + fix.removed[kind], 0);
  const tally = `arguments: ${total("arguments")}, bindings: ${total("bindings")}, files: ${fixes.length}`;
  const warning =
    "warning: a caller elsewhere may still pass a removed argument, as with .override; it would now fail\n";
  return `${isDryRun ? "Would remove" : "Removed"} what is unused (${tally}).\n${total("arguments") > 0 ? warning : ""}`;
}
