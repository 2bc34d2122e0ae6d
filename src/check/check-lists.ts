import type { Nix } from "../nix/nix.ts";
import type { PackageOutcome } from "../verdicts/results.ts";

const CHECK_LISTS: Record<string, string> = { nativeBuildInputs: "nativeCheckInputs", buildInputs: "checkInputs" };

/** A `.drv` merges the check lists into the others, so only evaluation shows a test-only input outside them. */
export async function findStrayTestInputs(nix: Nix, outcomes: PackageOutcome[]) {
  const asked = outcomes.flatMap((outcome) => {
    const { drvPath, attribute } = outcome.result;
    return attribute && outcome.testOnly.length > 0 ? [{ drvPath, attribute, outcome }] : [];
  });
  if (asked.length === 0) return;
  const { inspectPackages } = await import("../nix/inspect.ts");
  for (const [{ outcome }, { answer }] of await inspectPackages(nix, asked, ["withoutTests"])) {
    markStrayTestInputs(outcome, answer.withoutTests);
  }
}

/** `always` holds the derivations in each list with tests switched off. */
export function markStrayTestInputs({ result, testOnly }: PackageOutcome, always: ReadonlyMap<string, string[]>) {
  for (const input of testOnly.flatMap((position) => result.inputs[position] ?? [])) {
    const moveTo = CHECK_LISTS[input.list];
    if (!moveTo || !always.get(input.list)?.includes(input.drvPath ?? "")) continue;
    Object.assign(input, { verdict: "misplaced", advice: `Only tests use it: move it to ${moveTo}.`, moveTo });
  }
}
