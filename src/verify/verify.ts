import type { Progress } from "../check/check.ts";
import type { Session } from "../check/prepare.ts";
import { messageOf } from "../formats/errors.ts";
import { isPropagated } from "../nix/input-lists.ts";
import { queryReferences } from "../nix/realise.ts";
import { nameOf } from "../nix/store-path.ts";
import type { PackageOutcome, PackageResult } from "../verdicts/results.ts";
import { bisect, suppliersBeside } from "./bisect.ts";
import { type Candidate, selectCandidates } from "./candidates.ts";
import { DEBUG_OUTPUT } from "./compare.ts";
import { type DependentOptions, Dependents } from "./dependents.ts";
import { Experiment, type Rebuild } from "./experiment.ts";
import { isNative, type Limit } from "./limits.ts";
import { namesOf, recordProof, recordSetback, recordUnproved, recordUntried } from "./record.ts";
import { runInRounds, type Steps } from "./rounds.ts";

export interface VerifyOptions extends DependentOptions {
  /** Also try the inputs that only the source speaks for. */
  all: boolean;
  /** For each build, in seconds. */
  timeout: number | undefined;
}

/** What keeps a rebuild that passed without `gone` from proving that one of them can go. */
function limitOn(candidate: Candidate, gone: Candidate[], { lostListings, outputs }: Rebuild): Limit | undefined {
  if (candidate.limit) return candidate.limit;
  const isTool = candidate.inputs.every(isNative);
  // A tool may bring the same module as a propagated input, whose going explains the loss.
  const isExplained = (path: string) =>
    isTool && gone.some(({ inputs, brings }) => inputs.some(isPropagated) && brings.has(path));
  const [, place] = [...lostListings].find(([path]) => candidate.brings.has(path) && !isExplained(path)) ?? [];
  if (place !== undefined) return { cause: "listed", place };

  const suppliers = suppliersBeside(candidate, gone);
  const isSuppliedAcross = candidate.inputs.some((input) =>
    suppliers.every((supplier) => isNative(supplier) !== isNative(input)),
  );
  if (suppliers.length > 0 && isSuppliedAcross) return { cause: "suppliedAcross", suppliers };
  // Such as an interpreter that stdenv has too, but only for the platform that builds.
  const isReferenced = [...outputs].some(
    ([name, { references }]) => name !== DEBUG_OUTPUT && references.some((path) => candidate.paths.includes(path)),
  );
  return isReferenced && !isTool && suppliers.length === 0 ? { cause: "referenced" } : undefined;
}

async function* verifyPackage(result: PackageResult, candidates: Candidate[], experiment: Experiment): Steps<void> {
  const alone = yield* bisect(candidates, (without) => experiment.tryPackage(without));
  const setbacks = new Map(alone.setbacks);
  const limits = new Map<Candidate, Limit>();
  const canGo = (candidate: Candidate) => candidate.odds === "unused" || !limits.has(candidate);
  if (!experiment.reproducible)
    for (const candidate of alone.removable) limits.set(candidate, { cause: "notReproducible" });

  // Without a proof, only what was unused anyway can go. The last build goes without exactly what does.
  let removed = alone.removable.filter(canGo);
  for (let isSettled = false; !isSettled; ) {
    const step = yield* bisect(removed, (without) => experiment.tryDependents(without));
    for (const [candidate, setback] of step.setbacks) setbacks.set(candidate, setback);
    const rebuild = experiment.rebuildWithout(step.removable);
    for (const candidate of step.removable) {
      const limit: Limit | undefined = experiment.reproducible
        ? rebuild && limitOn(candidate, step.removable, rebuild)
        : { cause: "notReproducible" };
      if (limit) limits.set(candidate, limit);
      else limits.delete(candidate);
    }
    removed = step.removable.filter(canGo);
    isSettled = removed.length === step.removable.length;
  }

  const rebuild = experiment.rebuildWithout(removed);
  for (const candidate of candidates) {
    const [failed, limit] = [setbacks.get(candidate), limits.get(candidate)];
    const beside = removed.filter((other) => other !== candidate);
    for (const input of candidate.inputs) {
      if (failed) recordSetback(input, failed.setback, failed.beside);
      else if (limit) recordUnproved(input, limit);
      else if (rebuild && removed.includes(candidate)) recordProof(input, rebuild.drvPath, beside);
      else recordUntried(input, { cause: "supplied", suppliers: suppliersBeside(candidate, removed) });
    }
  }
  if (alone.removable.length + alone.setbacks.size === 0) return;
  const { reproducible } = experiment;
  const closureBytesSaved = rebuild && (await experiment.closureBytesSavedBy(rebuild));
  result.verification = {
    removed: namesOf(removed),
    ...(reproducible !== undefined && { reproducible }),
    ...(closureBytesSaved !== undefined && { closureBytesSaved }),
    ...experiment.runsWithout(removed),
  };
}

/** Only an `unknown` input is chosen by what the outputs refer to, so the others cost no question to Nix. */
function outputsToAskAbout({ inputs, outputs = [] }: PackageResult): string[] {
  const hasUnknown = inputs.some(({ verdict }) => verdict === "unknown");
  return hasUnknown ? outputs.filter((path) => !nameOf(path).endsWith(`-${DEBUG_OUTPUT}`)) : [];
}

/** Rebuilds packages without their inputs in question, and writes what that shows into their results. */
export async function verify(
  session: Session,
  outcomes: PackageOutcome[],
  options: VerifyOptions,
  progress: Progress,
): Promise<void> {
  const dependents = new Dependents(session, options, progress);
  const readable = outcomes.filter(({ result }) => result.error === undefined);
  const referencesOf = await queryReferences(
    session.nix,
    readable.flatMap(({ result }) => outputsToAskAbout(result)),
  );

  async function* task(outcome: PackageOutcome): Steps<void> {
    const { result } = outcome;
    try {
      const references = new Set(outputsToAskAbout(result).flatMap((path) => referencesOf.get(path) ?? []));
      const { candidates, heldBack } = selectCandidates(session, outcome, { all: options.all, references });
      for (const [input, limit] of heldBack) recordUntried(input, limit);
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

  await runInRounds(session, readable.map(task), options.timeout, progress);
}
