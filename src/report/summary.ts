import { count, formatNumber } from "../formats/numbers.ts";
import { derivationNameOf } from "../nix/store-path.ts";
import { type CheckReport, findingsOf, type TargetError, VERDICTS } from "../verdicts/results.ts";
import { formatPosition, inputLabel } from "./labels.ts";
import { printable } from "./terminal.ts";

const MAX_ERRORS_SHOWN = 20;
const CATEGORIES = [...VERDICTS, "suppressed", "not judged"] as const;

export interface Tally {
  packages: number;
  inputs: Map<(typeof CATEGORIES)[number], number>;
  findings: number;
  undeclared: number;
  /** How many packages could not be checked in full, and the first few of them. */
  failed: number;
  failures: TargetError[];
  errors: TargetError[];
}

export function tally({ packages, errors }: CheckReport): Tally {
  const sum: Tally = { packages: 0, inputs: new Map(), findings: 0, undeclared: 0, failed: 0, failures: [], errors };
  for (const result of packages) {
    sum.packages++;
    sum.findings += findingsOf(result).length;
    sum.undeclared += result.undeclared?.length ?? 0;
    for (const { verdict, suppressed } of result.inputs) {
      const judged = suppressed ? "suppressed" : verdict;
      const key = result.notJudged ? "not judged" : judged;
      sum.inputs.set(key, (sum.inputs.get(key) ?? 0) + 1);
    }
    if (result.error !== undefined && sum.failed++ < MAX_ERRORS_SHOWN) {
      sum.failures.push({ target: result.name, message: result.error });
    }
  }
  return sum;
}

export function renderError(message: string): string {
  return `error: ${printable(message).replaceAll("\n", "\n  ")}\n`;
}

/** What could not be checked. `withPackages` is off where the report itself has already said it. */
export function renderErrors({ errors, failed, failures }: Tally, withPackages: boolean): string {
  const shown = [...errors.slice(0, MAX_ERRORS_SHOWN), ...(withPackages ? failures : [])];
  const hidden = errors.length + (withPackages ? failed : 0) - shown.length;
  return [
    ...shown.map(({ target, message }) =>
      renderError(message.includes(target) && target.endsWith(".drv") ? message : `${target}: ${message}`),
    ),
    ...(hidden > 0
      ? [renderError(`${count(hidden, "more package")} could not be checked; --format json names each cause`)]
      : []),
  ].join("");
}

/** One line for each finding that fails a run. */
export function* renderFailures({ packages }: CheckReport, withUndeclared: boolean): Iterable<string> {
  for (const result of packages) {
    const name = result.attribute?.installable ?? derivationNameOf(result.drvPath);
    for (const input of findingsOf(result)) {
      const { verdict, position, writtenIn = input.list } = input;
      const where = position ? ` at ${formatPosition(position)}` : "";
      yield `${printable(`${verdict}: ${inputLabel(input)} in ${writtenIn} of ${name}${where}`)}\n`;
    }
    for (const input of withUndeclared ? (result.undeclared ?? []) : []) {
      yield `${printable(`undeclared: ${input.name} comes to ${name} only through ${input.through}`)}\n`;
    }
  }
}

export function renderSummary({ packages, inputs, failed }: Tally): string {
  const parts = CATEGORIES.flatMap((key) => (inputs.has(key) ? `${formatNumber(inputs.get(key) ?? 0)} ${key}` : []));
  const total = [...inputs.values()].reduce((sum, number) => sum + number, 0);
  const checked = `${count(total, "input")} of ${count(packages, "package")}`;
  const failures = failed > 0 ? ` ${count(failed, "package")} could not be checked in full.` : "";
  return `${checked}${parts.length > 0 ? `: ${parts.join(", ")}` : ""}.${failures}\n`;
}
