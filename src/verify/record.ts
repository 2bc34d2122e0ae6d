import { isPropagated } from "../nix/input-lists.ts";
import { CONSUMER_WARNING } from "../verdicts/describe.ts";
import type { Evidence, InputResult } from "../verdicts/results.ts";
import type { HiddenUser } from "../verdicts/verification.ts";
import type { Setback } from "./bisect.ts";
import { type Candidate, isOnRequest } from "./candidates.ts";
import type { Limit } from "./limits.ts";

const TRY_IT = "Try the package without it before you remove it.";

const USERS: Record<HiddenUser, { name: string; advice: string }> = {
  builder: { name: "the builder", advice: TRY_IT },
  text: { name: "the derivation's text", advice: "Try the program without it before you remove it." },
  installedCode: { name: "the installed code", advice: TRY_IT },
  consumer: { name: "a consumer", advice: TRY_IT },
  test: { name: "a test", advice: "See whether a test is skipped without it before you remove it." },
  check: { name: "a check", advice: "Remove it only if its check is not wanted." },
  otherPlatform: { name: "another platform", advice: "List it only for the platforms that need it." },
};
const LOADED_LATER = "a rebuild cannot show what installed code or consumers load";

export const namesOf = (inputs: { name: string }[]) => [...new Set(inputs.map(({ name }) => name))];
const entriesOf = (inputs: InputResult[]) => inputs.map(({ name, list }) => `${name} in ${list}`).join(", ");
const warningFor = (input: InputResult) => (isPropagated(input) ? ` ${CONSUMER_WARNING}` : "");

function withoutIt(input: InputResult, beside: Candidate[]): string {
  const others = new Set(beside.map(({ name, inputs }) => (name === input.name ? entriesOf(inputs) : name)));
  return others.size > 0 ? `without it (and ${[...others].join(", ")})` : "without it";
}

export function describeLimit(limit: Limit): string {
  switch (limit.cause) {
    case "need": {
      if (limit.user === "text") return "it is part of the derivation's text, not an entry of a list";
      const reason = `an equal output does not show that ${USERS[limit.user].name} can do without it`;
      return limit.evidence ? `${reason}: ${limit.evidence.place} ${limit.evidence.detail}` : reason;
    }
    case "fixedOutput":
      return "a fixed-output derivation keeps its path, whatever its inputs";
    case "unjudged":
      return "it was not judged";
    case "knownConsumer":
      return "a consumer relies on it";
    case "propagated":
      return `it is propagated, and ${LOADED_LATER}`;
    case "referenced":
      return `the outputs refer to it, and ${LOADED_LATER}`;
    case "listed":
      return `${limit.place} lists it or what it propagates, and ${LOADED_LATER}`;
    case "checks":
      return "its hook adds a check, and a check that is gone fails nothing";
    case "partOfGlibc":
      return "it holds what glibc has itself, so only a build with another C library would miss it";
    case "crossList":
      return "only a cross build tells its list from the others";
    case "portability":
      return "its hook is for other platforms";
    case "named":
      return `${limit.attribute} names it too, so the build would still have it`;
    case "supplied":
      return `the build would still get it through ${entriesOf(limit.suppliers)}`;
    case "suppliedAcross":
      return `the build still gets it through ${entriesOf(limit.suppliers)}, which a cross build would not`;
    case "notReproducible":
      return "the package is not reproducible";
  }
}

/** The verdict stays, and its evidence stays in front. The advice to rebuild has been taken. */
function leaveOpen(input: InputResult, evidence: Omit<Evidence, "kind">, limit?: Limit): void {
  input.evidence.push({ kind: "inconclusive", ...evidence });
  if (input.verdict !== "doubtful" && input.verdict !== "unknown") return;
  input.advice = (limit?.cause === "need" ? USERS[limit.user].advice : TRY_IT) + warningFor(input);
}

export function recordUntried(input: InputResult, limit: Limit): void {
  if (!isOnRequest(input)) leaveOpen(input, { place: "not rebuilt:", detail: describeLimit(limit) }, limit);
}

/** The package built as well without the input, and that proves nothing. */
export function recordUnproved(input: InputResult, limit: Limit): void {
  if (isOnRequest(input)) return;
  const shown =
    limit.cause === "notReproducible"
      ? "has the same files, references and symbols"
      : "gives the same output, apart from any lists of inputs";
  const detail = `without it ${shown}. That is no proof: ${describeLimit(limit)}`;
  leaveOpen(input, { place: "the rebuild", detail }, limit);
}

export function recordProof(input: InputResult, drvPath: string, beside: Candidate[]): void {
  const caveat = input.verdict === "unused" ? "" : ", or repair the feature that should use it";
  input.advice = `Remove it from ${input.list}${caveat}.`;
  input.verdict = "unused";
  input.usedOutputs = [];
  const detail = `${withoutIt(input, beside)} gives the same output (${drvPath})`;
  input.evidence.unshift({ kind: "proof", place: "the rebuild", detail });
  delete input.moveTo;
  delete input.replaceWith;
}

export function recordSetback(input: InputResult, setback: Setback, beside: Candidate[]): void {
  const { kind, place, isOfControl } = setback;
  const detail = isOfControl ? setback.detail : `${withoutIt(input, beside)} ${setback.detail}`;
  if (kind !== "refuted") {
    leaveOpen(input, { place, detail });
    return;
  }
  // That nothing needs it is now known to be wrong.
  if (input.verdict === "unused") input.evidence = [];
  input.evidence.unshift({ kind: "refutation", place, detail });
  if (isOnRequest(input)) return;
  input.verdict = "used";
  delete input.advice;
}
