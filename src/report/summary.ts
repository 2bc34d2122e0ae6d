import { type CheckReport, VERDICTS } from "../check/results.ts";
import { printable } from "./terminal.ts";

const MAX_PACKAGE_ERRORS = 10;

const count = (number: number, noun: string) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function renderError(message: string): string {
  return `error: ${printable(message).replaceAll("\n", "\n  ")}\n`;
}

/** What could not be checked. `withPackages` is off where the report itself has already said it. */
export function renderErrors({ packages, errors }: CheckReport, withPackages: boolean): string {
  const failed = withPackages ? packages.filter((it) => it.error !== undefined) : [];
  const hidden = failed.length - MAX_PACKAGE_ERRORS;
  return [
    ...errors.map(({ target, message }) =>
      renderError(message.includes(target) && target.endsWith(".drv") ? message : `${target}: ${message}`),
    ),
    ...failed.slice(0, MAX_PACKAGE_ERRORS).map(({ name, error }) => renderError(`${name}: ${error}`)),
    ...(hidden > 0
      ? [renderError(`${count(hidden, "more package")} could not be checked; --format json names each cause`)]
      : []),
  ].join("");
}

export function renderSummary({ packages }: CheckReport): string {
  const inputs = packages.flatMap((it) => it.inputs);
  const tally = VERDICTS.flatMap((verdict) => {
    const number = inputs.filter((input) => input.verdict === verdict).length;
    return number > 0 ? [`${number} ${verdict}`] : [];
  });
  const failed = packages.filter((it) => it.error !== undefined).length;
  const checked = `${count(inputs.length, "input")} of ${count(packages.length, "package")}`;
  return `${checked}${tally.length > 0 ? `: ${tally.join(", ")}` : ""}.${failed > 0 ? ` ${count(failed, "package")} could not be checked in full.` : ""}\n`;
}
