import type { Session } from "../check/prepare.ts";
import { isFixedOutput } from "../nix/derivation.ts";
import { isPropagated } from "../nix/input-lists.ts";
import { LIKENESSES, type Likeness } from "../verdicts/entry.ts";
import type { EditEvaluator, Edited } from "./evaluation.ts";
import type { Rebuild, Rebuilds } from "./rebuilds.ts";
import { type Conversion, leave, linked, type Proposal, type Task, tasksOf, variantsOf, workOf } from "./task.ts";
import { labelOf, type Variant } from "./variants.ts";

interface Fault {
  reason: string;
  /** Leaving out an edit would not help. */
  isGeneral?: boolean;
}

type Sifting = Generator<Proposal[], Proposal[], Fault | undefined>;

const MAX_DIFFERENCES_SHOWN = 3;

/** Yields sets to try, and is told their faults. It returns all that can be kept together, and leaves the rest. */
function* sift(open: Proposal[], kept: Proposal[] = []): Sifting {
  if (open.length === 0) return kept;
  const fault = yield [...kept, ...open];
  if (!fault) return [...kept, ...open];
  if (open.length === 1 || fault.isGeneral) {
    leave(workOf(open), fault.reason);
    return kept;
  }
  const half = open.length >> 1;
  return yield* sift(open.slice(half), yield* sift(open.slice(0, half), kept));
}

/** The proposals that, together, change just what they are meant to. */
export async function siftByEvaluation(proposals: Proposal[], evaluator: EditEvaluator): Promise<Proposal[]> {
  const sifting = sift(proposals);
  let step = sifting.next();
  while (!step.done) {
    const evaluation = await evaluator.evaluate(step.value);
    step = sifting.next(typeof evaluation === "string" ? { reason: evaluation } : undefined);
  }
  return step.value;
}

const editsOf = (proposals: Proposal[]): (Task | Conversion)[] =>
  proposals.flatMap(({ tasks, conversions }) => [...tasks, ...conversions]);
const drvPathsOf = (proposals: Proposal[]) => [
  ...new Set(editsOf(proposals).flatMap((work) => variantsOf(work).map(({ drvPath }) => drvPath))),
];

/** Proposals that are tried together. Those of one level do not depend on each other. */
export interface Group {
  proposals: Proposal[];
  level: number;
}

/**
 * Each package is tried with its own edits alone, so that an edit far down does not rebuild all that lies between.
 * Only a change to what an input propagates is tried together with the packages above it. Dependents come first.
 */
export function groupsOf({ derivations }: Session, proposals: Proposal[]): Group[] {
  const edited = new Set(drvPathsOf(proposals));
  const below = new Map(
    [...edited].map((drvPath) => [
      drvPath,
      edited.size > 1 ? derivations.closure([drvPath]).filter((input) => edited.has(input)) : [],
    ]),
  );
  const reachOf = (some: Proposal[]) => drvPathsOf(some).flatMap((drvPath) => below.get(drvPath) ?? []);
  const changesPropagation = ({ input, isCopy }: Task) =>
    (isPropagated(input) && !isCopy) || isPropagated({ list: input.moveTo ?? "" });
  const propagating = new Set(drvPathsOf(proposals.filter((proposal) => tasksOf([proposal]).some(changesPropagation))));
  const groups = linked(proposals, (proposal) => [
    ...drvPathsOf([proposal]),
    ...reachOf([proposal]).filter((drvPath) => propagating.has(drvPath)),
  ]).map((members) => ({ proposals: members, reach: new Set(reachOf(members)), level: 0 }));
  const levels = new Map<string, number>();
  for (const group of groups.toSorted((a, b) => a.reach.size - b.reach.size)) {
    group.level = [...group.reach].reduce((level, drvPath) => Math.max(level, (levels.get(drvPath) ?? -1) + 1), 0);
    for (const drvPath of drvPathsOf(group.proposals)) levels.set(drvPath, group.level);
  }
  return groups.sort((a, b) => b.level - a.level);
}

const meets = (likeness: Likeness, demand: Likeness) => LIKENESSES.indexOf(likeness) <= LIKENESSES.indexOf(demand);

function faultOf(variant: Variant, rebuild: Rebuild, demand: Likeness): Fault | undefined {
  const label = labelOf(variant.address);
  if (rebuild.kind === "broken") return { reason: `${label} does not build here, even without the edit` };
  if (rebuild.kind === "failed") return { reason: `with the edit, ${label} fails to build: ${rebuild.detail}` };
  if (rebuild.kind !== "built")
    return { reason: `the build of the edited ${label} did not finish: ${rebuild.detail}`, isGeneral: true };
  if (meets(rebuild.likeness, demand)) return undefined;
  const shown = rebuild.differences.slice(0, MAX_DIFFERENCES_SHOWN).map(({ place, change }) => `${place} ${change}`);
  const outcome =
    rebuild.likeness === "alike" ? "cannot be compared, as it is not reproducible" : "gives other outputs";
  return { reason: `with the edit, ${label} ${outcome}: ${shown.join("; ")}` };
}

/** Builds what the proposals change, and finds the ones at fault. */
export class BuildTrials {
  private readonly session: Session;
  private readonly evaluator: EditEvaluator;
  private readonly rebuilds: Rebuilds;

  constructor(session: Session, evaluator: EditEvaluator, rebuilds: Rebuilds) {
    this.session = session;
    this.evaluator = evaluator;
    this.rebuilds = rebuilds;
  }

  /** The proposals to keep. The groups go in step, so that their builds run side by side. */
  async sift(groups: Group[]): Promise<Proposal[]> {
    const runs = groups.map(({ proposals, level }) => {
      const sifting = sift(proposals);
      return { level, sifting, step: sifting.next() };
    });
    for (let open = runs; open.length > 0; open = open.filter(({ step }) => !step.done)) {
      const evaluations = new Map<Proposal[], Map<Variant, Edited> | string>();
      for (const level of new Set(open.map((run) => run.level))) {
        const sets = open.filter((run) => run.level === level).map(({ step }) => step.value);
        const joint = await this.evaluator.evaluate(sets.flat());
        for (const set of sets)
          evaluations.set(set, typeof joint === "string" ? await this.evaluator.evaluate(set) : joint);
      }
      await this.rebuilds.run(
        [...evaluations].flatMap(([set, evaluation]) =>
          typeof evaluation === "string" ? [] : this.toBuild(set, evaluation).map(({ edited }) => edited),
        ),
      );
      for (const run of open) {
        const evaluation = evaluations.get(run.step.value) ?? "";
        const fault = typeof evaluation === "string" ? { reason: evaluation } : this.judge(run.step.value, evaluation);
        run.step = run.sifting.next(fault);
      }
    }
    return runs.flatMap(({ step }) => step.value);
  }

  /** A fixed-output derivation keeps its path whatever its inputs, so Nix would not build it. */
  private toBuild(proposals: Proposal[], evaluation: Map<Variant, Edited>) {
    return editsOf(proposals).flatMap((work) =>
      variantsOf(work).flatMap((variant) => {
        const edited = evaluation.get(variant);
        return edited && !isFixedOutput(this.session.derivations.get(edited.after)) ? [{ work, variant, edited }] : [];
      }),
    );
  }

  /** Without a fault, it notes on each edit how its own package came out. */
  private judge(proposals: Proposal[], evaluation: Map<Variant, Edited>): Fault | undefined {
    const trials = this.toBuild(proposals, evaluation).map((trial) => ({
      ...trial,
      rebuild: this.rebuilds.of(trial.edited),
      isOwn: trial.variant.drvPath === trial.work.result.drvPath,
    }));
    for (const { work, variant, rebuild, isOwn } of trials) {
      // A variant that is broken anyway says nothing against setting strictDeps.
      const isExcused = rebuild.kind === "broken" && !isOwn && "moves" in work;
      const fault = isExcused ? undefined : faultOf(variant, rebuild, work.demand);
      if (fault) return fault;
    }
    for (const { work, rebuild, isOwn } of trials)
      if (isOwn && rebuild.kind === "built") work.outputs = rebuild.likeness;
    return undefined;
  }
}
