import { count, formatNumber } from "../formats/numbers.ts";
import { derivationNameOf } from "../nix/store-path.ts";
import { type CheckReport, findingsOf, type TargetError, VERDICTS, type Verdict } from "../verdicts/results.ts";
import { formatPosition, inputLabel } from "./labels.ts";
import { printable } from "./terminal.ts";

const MAX_ERRORS_SHOWN = 20;

export interface Tally {
  packages: number;
  inputs: Map<Verdict | "suppressed", number>;
  findings: number;
  /** How many packages could not be checked in full, and the first few of them. */
  failed: number;
  failures: TargetError[];
  errors: TargetError[];
}

export function tally({ packages, errors }: CheckReport): Tally {
  const sum: Tally = { packages: 0, inputs: new Map(), findings: 0, failed: 0, failures: [], errors };
  for (const result of packages) {
    sum.packages++;
    sum.findings += findingsOf(result).length;
    for (const { verdict, suppressed } of result.inputs) {
      const key = suppressed ? "suppressed" : verdict;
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
export function* renderFailures({ packages }: CheckReport): Iterable<string> {
  for (const result of packages) {
    const name = result.attribute?.installable ?? derivationNameOf(result.drvPath);
    for (const input of findingsOf(result)) {
      const { verdict, position, writtenIn = input.list } = input;
      const where = position ? ` at ${formatPosition(position)}` : "";
      yield `${printable(`${verdict}: ${inputLabel(input)} in ${writtenIn} of ${name}${where}`)}\n`;
    }
  }
}

export function renderSummary({ packages, inputs, failed }: Tally): string {
  const parts = [...VERDICTS, "suppressed" as const].flatMap((key) =>
    inputs.has(key) ? `${formatNumber(inputs.get(key) ?? 0)} ${key}` : [],
  );
  const total = [...inputs.values()].reduce((sum, number) => sum + number, 0);
  const checked = `${count(total, "input")} of ${count(packages, "package")}`;
  const failures = failed > 0 ? ` ${count(failed, "package")} could not be checked in full.` : "";
  return `${checked}${parts.length > 0 ? `: ${parts.join(", ")}` : ""}.${failures}\n`;
}
