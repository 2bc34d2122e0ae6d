import type { Progress } from "../check/check.ts";
import type { Session } from "../check/prepare.ts";
import { messageOf } from "../formats/errors.ts";
import { isPropagated } from "../nix/input-lists.ts";
import { CONSUMER_WARNING, VERIFY_ADVICE } from "../verdicts/describe.ts";
import type { InputResult, PackageOutcome, PackageResult } from "../verdicts/results.ts";
import { bisect, type Setback } from "./bisect.ts";
import { type Candidate, selectCandidates } from "./candidates.ts";
import { type DependentOptions, Dependents } from "./dependents.ts";
import { Experiment } from "./experiment.ts";
import { runInRounds, type Steps } from "./rounds.ts";

export interface VerifyOptions extends DependentOptions {
  /** Also try the inputs that only the source speaks for. */
  all: boolean;
  /** For each build, in seconds. */
  timeout: number | undefined;
}

const namesOf = (inputs: { name: string }[]) => [...new Set(inputs.map(({ name }) => name))];
const warningFor = (input: InputResult) => (isPropagated(input) ? ` ${CONSUMER_WARNING}` : "");

/** The verdict stays, and its evidence stays in front. */
function leaveOpen(input: InputResult, place: string, detail: string): void {
  input.evidence.push({ kind: "inconclusive", place, detail });
  if (input.verdict === "doubtful" && input.advice?.startsWith(VERIFY_ADVICE))
    input.advice = `Try the package without it before you remove it.${warningFor(input)}`;
}

function prove(input: InputResult, detail: string): void {
  const caveat = input.verdict === "unused" ? "" : ", or repair the feature that should use it";
  input.advice = `Remove it from ${input.list}${caveat}.${warningFor(input)}`;
  input.verdict = "unused";
  input.usedOutputs = [];
  input.evidence.unshift({ kind: "proof", place: "the rebuild", detail });
  delete input.moveTo;
  delete input.replaceWith;
}

function recordSetback(input: InputResult, { kind, place, detail }: Setback, beside: Candidate[]): void {
  const others = beside.length > 0 ? ` (and ${namesOf(beside).join(", ")})` : "";
  const told = place === "the control rebuild" ? detail : `without it${others} ${detail}`;
  if (kind !== "refuted") {
    leaveOpen(input, place, told);
    return;
  }
  // That nothing needs it is now known to be wrong.
  if (input.verdict === "unused") input.evidence = [];
  input.evidence.unshift({ kind: "refutation", place, detail: told });
  if (input.verdict !== "unused" && input.verdict !== "doubtful") return;
  input.verdict = "used";
  delete input.advice;
}

async function* verifyPackage(result: PackageResult, candidates: Candidate[], experiment: Experiment): Steps<void> {
  const alone = yield* bisect(candidates, (without) => experiment.tryPackage(without));
  // Without a proof, only what was unused anyway can go.
  const passed = alone.removable.filter(({ odds }) => experiment.reproducible || odds === "unused");
  const { removable, setbacks } = yield* bisect(passed, (without) => experiment.tryDependents(without));
  const rebuilt = await experiment.resultWithout(removable);
  const { reproducible } = experiment;

  for (const candidate of candidates) {
    const failed = alone.setbacks.get(candidate) ?? setbacks.get(candidate);
    const others = namesOf(removable.filter((it) => it !== candidate));
    const without = `without it${others.length > 0 ? ` (and ${others.join(", ")})` : ""}`;
    for (const input of candidate.inputs) {
      if (failed) recordSetback(input, failed.setback, failed.beside);
      else if (reproducible && removable.includes(candidate))
        prove(input, `${without} gives the same output (${rebuilt?.drvPath})`);
      else if (candidate.odds === "used") continue;
      else if (!reproducible && alone.removable.includes(candidate)) {
        const detail =
          "without it has the same files, references and symbols. That is no proof: the package is not reproducible";
        leaveOpen(input, "the rebuild", detail);
      } else {
        const suppliers = namesOf(candidate.suppliers).join(", ");
        leaveOpen(input, "not rebuilt:", `the build would still get it through ${suppliers}`);
      }
    }
  }
  if (alone.removable.length + alone.setbacks.size === 0) return;
  result.verification = {
    removed: namesOf(removable.flatMap(({ inputs }) => inputs).filter(({ verdict }) => verdict === "unused")),
    ...(reproducible !== undefined && { reproducible }),
    ...(rebuilt?.bytesSaved !== undefined && { closureBytesSaved: rebuilt.bytesSaved }),
    ...experiment.runsWithout(removable),
  };
}

/** Rebuilds packages without their inputs in question, and writes what that shows into their results. */
export async function verify(
  session: Session,
  outcomes: PackageOutcome[],
  options: VerifyOptions,
  progress: Progress,
): Promise<void> {
  const dependents = new Dependents(session, options, progress);

  async function* task(outcome: PackageOutcome): Steps<void> {
    const { result } = outcome;
    try {
      const { candidates, heldBack } = selectCandidates(session, outcome, options.all);
      for (const [input, reason] of heldBack) leaveOpen(input, "not rebuilt:", reason);
      if (candidates.length === 0) return;
      yield* verifyPackage(result, candidates, new Experiment(session, result.drvPath, await dependents.of(result)));
    } catch (error) {
      result.error = `it could not be verified: ${messageOf(error)}`;
    }
    // Not every format has room for advice.
    const removed = result.verification?.removed ?? [];
    for (const { name, list, verdict } of result.inputs.filter(isPropagated)) {
      if (verdict === "unused" && removed.includes(name))
        progress.line(`warning: ${result.name}: ${name} is in ${list}, so a consumer may rely on it`);
    }
  }

  const tasks = outcomes.filter(({ result }) => result.error === undefined).map(task);
  await runInRounds(session, tasks, options.timeout, progress);
}
