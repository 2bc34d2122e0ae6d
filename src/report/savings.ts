import { count, formatBytes } from "../formats/numbers.ts";
import type { Savings } from "../verdicts/results.ts";

export const NO_SAVINGS: Savings = { bytes: 0, derivations: 0, rebuilds: 0 };

/** Errs low: what only the inputs together keep is not counted, and their rebuilds may be the same packages. */
export function addSavings(a: Savings, b = NO_SAVINGS): Savings {
  return {
    bytes: a.bytes + b.bytes,
    derivations: a.derivations + b.derivations,
    rebuilds: Math.max(a.rebuilds, b.rebuilds),
  };
}

/** `["1.2 MiB", "3 derivations"]`, without the parts that are zero. */
export function savingsFigures({ bytes, derivations, rebuilds } = NO_SAVINGS): string[] {
  return [
    ...(bytes > 0 ? [formatBytes(bytes)] : []),
    ...(derivations > 0 ? [count(derivations, "derivation")] : []),
    ...(rebuilds > 0 ? [count(rebuilds, "rebuild")] : []),
  ];
}

/** The figures, and what they are of. What leaves the run-time closure is known only after a rebuild. */
export function savingsParts(savings = NO_SAVINGS): string[] {
  const [first, ...others] = savingsFigures(savings);
  return savings.bytes > 0 || savings.derivations > 0
    ? [`${first} of the build closure`, ...others]
    : savingsFigures(savings);
}
