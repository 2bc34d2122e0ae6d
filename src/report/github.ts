import type { CheckReport } from "../verdicts/results.ts";
import { type Annotated, annotateCheck, type Remark } from "./annotations.ts";
import { formatPosition } from "./labels.ts";
import { printable } from "./terminal.ts";

const escaped = (text: string, special: RegExp) =>
  printable(text).replace(special, (character) => encodeURIComponent(character));

function workflowCommand({ level, message, position }: Remark, title: string): string {
  const place = position && { file: position.file, line: position.line, col: position.column };
  const properties = Object.entries({ ...place, title: `nix-check-deps (${title})` }).map(
    ([key, value]) => `${key}=${escaped(String(value), /[%\n:,]/g)}`,
  );
  // The job's log shows the message alone.
  const text = position ? `${formatPosition(position)}: ${message}` : message;
  return `::${level === "note" ? "notice" : level} ${properties.join(",")}::${escaped(text, /[%\n]/g)}\n`;
}

/** Workflow commands, which GitHub Actions turns into annotations. */
export function* workflowCommands({ findings, gaps }: Annotated): Iterable<string> {
  for (const finding of findings) if (finding.suppression === undefined) yield workflowCommand(finding, finding.rule);
  for (const gap of gaps) yield workflowCommand(gap, "not checked");
}

/** `--format github`. */
export function renderGithub(report: CheckReport): Iterable<string> {
  return workflowCommands(annotateCheck(report));
}
