import { shownPath } from "../bindings/nix-file.ts";
import type { Draft } from "../fix/drafts.ts";
import type { FixReport } from "../fix/fix.ts";
import { listed, type Task } from "../fix/task.ts";
import { count } from "../formats/numbers.ts";
import { isPropagated } from "../nix/input-lists.ts";
import { attributeName, when } from "./markdown-change.ts";
import { renderError } from "./summary.ts";
import { printable } from "./terminal.ts";

function describeEdit({ input, entries, replacements, isCopy }: Task): string {
  const [name, from] = [input.writtenAs ?? input.name, entries[0]?.attribute ?? input.list];
  if (replacements)
    return `replace ${name} with ${replacements.map(({ attribute }) => attribute).join(", ")} in ${from}`;
  if (isCopy) return `add ${name} to ${input.moveTo}`;
  return input.moveTo ? `move ${name} from ${from} to ${input.moveTo}` : `remove ${name} from ${from}`;
}

function describeFile({ tasks, conversions, removedArguments, keptArguments }: Draft): string[] {
  const plural = removedArguments.length > 1 ? "s" : "";
  return [
    ...new Set(tasks.map(describeEdit)),
    ...when(conversions.length > 0, "set strictDeps = true"),
    ...when(removedArguments.length > 0, `remove the argument${plural} ${removedArguments.join(", ")}`),
    ...keptArguments.map(({ name, reason }) => `keep the argument ${name}: ${reason}`),
  ];
}

function describeLeft({ left }: FixReport): string[] {
  const byReason = new Map<string, string[]>();
  for (const work of left) {
    const holder = attributeName(work.result);
    const name = "input" in work ? `${work.input.writtenAs ?? work.input.name} in ${holder}` : holder;
    const rest = `${"input" in work ? "" : " without strictDeps"}: ${work.reason?.replace(/\.$/, "")}.`;
    byReason.set(rest, [...(byReason.get(rest) ?? []), name]);
  }
  return [...byReason].map(([rest, names]) => `Left ${listed(names)}${rest}`);
}

/** What `--fix` edited and built, and what it left and why. */
export function renderFixReport(report: FixReport, isDryRun: boolean): string {
  const { files, left, commits, errors } = report;
  const conversions = files.flatMap((file) => file.conversions);
  const moves = new Set(conversions.flatMap((conversion) => conversion.moves));
  const tasks = files.flatMap((file) => file.tasks).filter((task) => !moves.has(task));
  const packagesThat = (areBuilt: boolean) => {
    const work = [...tasks, ...conversions].filter(({ outputs }) => !isDryRun && Boolean(outputs) === areBuilt);
    return [...new Set(work.map(({ result }) => attributeName(result)))];
  };
  const [built, unbuilt] = [packagesThat(true), packagesThat(false)];
  const [edit, fix, leave] = isDryRun ? ["Would edit", "Would fix", "leave"] : ["Edited", "Fixed", "left"];
  const fixedFiles = files.filter((file) => file.tasks.some((task) => !moves.has(task)));
  const tally = [
    `${fix} ${count(tasks.length, "finding")} in ${count(fixedFiles.length, "file")}`,
    ...when(conversions.length > 0, `set strictDeps in ${count(conversions.length, "package")}`),
    ...when(left.length > 0, `${leave} ${left.length}`),
  ];
  const lines = [
    ...files.flatMap((file) => [`${edit} ${shownPath(file.path)}:`, ...describeFile(file).map((line) => `  ${line}`)]),
    ...describeLeft(report),
    ...when(built.length > 0, `Built ${listed(built)} with the edits, and compared the outputs.`),
    ...when(unbuilt.length > 0, `warning: the edits to ${listed(unbuilt)} were evaluated, but not built`),
    ...when(
      files.some(({ removedArguments }) => removedArguments.length > 0),
      "warning: a caller elsewhere may still pass a removed argument, as with .override; it would now fail",
    ),
    ...when(
      [...tasks, ...moves].some(({ input, isCopy }) => isPropagated(input) && !isCopy),
      "warning: a propagated input changed; rebuild the consumers, as one may rely on it",
    ),
    ...commits.map(({ hash, title }) => `Committed ${hash} ${title}`),
    `${tally.join(", and ")}.`,
  ];
  return lines.map((line) => `${printable(line.replaceAll("\n", " "))}\n`).join("") + errors.map(renderError).join("");
}
