import { shownPath } from "../bindings/nix-file.ts";
import type { Entry } from "../fix/entries.ts";
import type { FixReport } from "../fix/fix.ts";
import { listed, type Task } from "../fix/plan-edits.ts";
import { count } from "../formats/numbers.ts";
import { isPropagated } from "../nix/input-lists.ts";
import { renderError } from "./summary.ts";
import { printable } from "./terminal.ts";

function hasCommentAbove({ file: { source }, node }: Entry): boolean {
  return /\n[ \t]*#[^\n]*\n[ \t]*$/.test(source.slice(Math.max(0, node.start - 500), node.start));
}

function describeEdit({ input: { name, list, moveTo }, entries, replacements }: Task): string {
  const from = entries[0]?.attribute ?? list;
  if (replacements) return `replace ${name} with ${replacements.map((it) => it.attribute).join(", ")} in ${from}`;
  return moveTo ? `move ${name} from ${from} to ${moveTo}` : `remove ${name} from ${from}`;
}

/** What `--fix` edited, and what it left and why. */
export function renderFixReport({ files, left, errors }: FixReport, isDryRun: boolean): string {
  const lines = files.flatMap(({ path, tasks, removedArguments, keptArguments }) => [
    `${isDryRun ? "Would edit" : "Edited"} ${shownPath(path)}:`,
    ...new Set(
      tasks.map(
        (it) => `  ${describeEdit(it)}${it.entries.some(hasCommentAbove) ? " (the comment above it stays)" : ""}`,
      ),
    ),
    ...(removedArguments.length > 0
      ? [`  remove the argument${removedArguments.length > 1 ? "s" : ""} ${removedArguments.join(", ")}`]
      : []),
    ...keptArguments.map(({ name, reason }) => `  keep the argument ${name}: ${reason}`),
  ]);
  const byReason = new Map<string | undefined, string[]>();
  for (const { result, input, reason } of left) {
    if (!byReason.get(reason)?.push(`${input.name} in ${result.name}`))
      byReason.set(reason, [`${input.name} in ${result.name}`]);
  }
  for (const [reason, names] of byReason) lines.push(`Left ${listed(names)}: ${reason}.`);

  const edited = files.flatMap((it) => it.tasks);
  if (files.some((it) => it.removedArguments.length > 0)) {
    lines.push("warning: a caller elsewhere may still pass a removed argument, as with .override; it would now fail");
  }
  if (edited.some((it) => isPropagated(it.input))) {
    lines.push("warning: a propagated input changed; rebuild the consumers, as one may rely on it");
  }
  const tally = `${count(edited.length, "finding")} in ${count(files.length, "file")}`;
  lines.push(
    `${isDryRun ? "Would fix" : "Fixed"} ${tally}${left.length > 0 ? `, and ${isDryRun ? "leave" : "left"} ${left.length}` : ""}.`,
  );
  return lines.map((line) => `${printable(line.replaceAll("\n", " "))}\n`).join("") + errors.map(renderError).join("");
}
