import { INPUT_LISTS } from "../nix/input-lists.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { Likeness } from "../verdicts/entry.ts";
import { findingsOf, type InputResult, type PackageResult } from "../verdicts/results.ts";
import { blindSpotOf } from "../verify/limits.ts";
import { describeLimit } from "../verify/record.ts";
import type { Task } from "./task.ts";

export const NO_ATTRIBUTE = "only a package that is named by its attribute can be edited";

const hasEvidence = ({ evidence }: InputResult, kind: string) => evidence.some((fact) => fact.kind === kind);
const isListed = ({ list }: InputResult) => INPUT_LISTS.some(({ name }) => name === list);

/** Why `--verify` speaks against a removal in a way that the build of the edit could not settle. */
function doubtFromVerify({ verification }: PackageResult, input: InputResult): string | undefined {
  if (input.verdict !== "unused") return undefined;
  if (hasEvidence(input, "refutation")) return "the rebuild without it showed that it is needed";
  const doubt = input.evidence.find(({ kind }) => kind === "inconclusive");
  if (!doubt || !isListed(input)) return undefined;
  const wentWithout = verification?.removed.includes(input.name);
  return wentWithout ? undefined : `--verify left it open: ${doubt.place} ${doubt.detail}`;
}

/** Such as a check, or an input for other platforms: the build of the edit would pass even if the verdict were wrong. */
function beyondTheBuild(store: StoreFiles, input: InputResult): string | undefined {
  const isDropped = input.verdict === "unused" || input.verdict === "carrier";
  const limit = isDropped && isListed(input) ? blindSpotOf(store, input) : undefined;
  return limit && `no build here can confirm the removal: ${describeLimit(limit)}`;
}

function outOfScope(result: PackageResult, input: InputResult, mayEdit: (list: string) => boolean) {
  if (input.verdict === "overlinked") return "the package's own build has to stop linking it first";
  if (input.verdict === "misplaced" && input.moveTo === undefined) return "no list is known to be the right one";
  if (!result.attribute) return NO_ATTRIBUTE;
  if (!mayEdit(input.list)) return "it is propagated; rebuild the consumers, and add --fix-propagated";
  return undefined;
}

function demandFor(input: InputResult): Likeness {
  // The outputs of a join or an environment are made of their inputs.
  if (!isListed(input)) return /^(runtimeInputs|wrapperPath)$/.test(input.list) ? "changed" : "reshaped";
  // A move can mend an output, as when a script's interpreter is found at last.
  if (input.verdict === "misplaced") return "changed";
  return hasEvidence(input, "inconclusive") ? "alike" : "unclear";
}

export function tasksFor(store: StoreFiles, result: PackageResult, mayEdit: (list: string) => boolean): Task[] {
  return findingsOf(result).map((input) => ({
    result,
    input,
    entries: [],
    served: [],
    demand: demandFor(input),
    reason: outOfScope(result, input, mayEdit) ?? doubtFromVerify(result, input) ?? beyondTheBuild(store, input),
  }));
}
