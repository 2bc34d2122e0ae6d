import type { Nix } from "../nix/nix.ts";
import { inputsWithoutTests } from "../nix/test-inputs.ts";
import type { PackageOutcome } from "./results.ts";

const CHECK_LISTS: Record<string, string> = { nativeBuildInputs: "nativeCheckInputs", buildInputs: "checkInputs" };

/** A `.drv` merges the check lists into the others, so only evaluation shows a test-only input outside them. */
export async function findStrayTestInputs(nix: Nix, outcomes: PackageOutcome[]) {
  for (const outcome of outcomes) {
    const { attribute } = outcome.result;
    if (attribute && outcome.testOnly.length > 0)
      markStrayTestInputs(outcome, await inputsWithoutTests(nix, attribute));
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
