import type { Candidate } from "./candidates.ts";
import type { Steps } from "./rounds.ts";

/** What came of building without a set of inputs. */
export type Trial =
  | { kind: "passed" }
  | {
      /**
       * `refuted`: something in the set is needed. `unclear`: something in it changes the result, to no known effect.
       * `aborted`: there is no result, and a smaller set would fare no better.
       */
      kind: "refuted" | "unclear" | "aborted";
      place: string;
      detail: string;
      /** It befell the unchanged package, so it has nothing to do with the set. */
      isOfControl?: true;
    };

export type Setback = Exclude<Trial, { kind: "passed" }>;

export interface Bisection {
  /** A set that passed as a whole, or none. */
  removable: Candidate[];
  /** `beside` is what else the failing trial went without. */
  setbacks: Map<Candidate, { setback: Setback; beside: Candidate[] }>;
}

/** The likeliest to pass go first. Inputs that the source uses nearly all fail, so halving them would waste builds. */
function split(group: Candidate[]): Candidate[][] {
  const byOdds = (["unused", "doubtful", "used"] as const)
    .map((odds) => group.filter((candidate) => candidate.odds === odds))
    .filter((part) => part.length > 0);
  if (byOdds.length > 1) return byOdds;
  if (group[0]?.odds === "used") return group.map((candidate) => [candidate]);
  const half = (group.length + 1) >> 1;
  return [group.slice(0, half), group.slice(half)];
}

/** The entries that still put the candidate into a build that goes without `gone`. */
export const suppliersBeside = ({ suppliers }: Candidate, gone: Candidate[]) =>
  suppliers.filter((supplier) => !gone.some(({ inputs }) => inputs.includes(supplier)));

/** An unused entry can go whoever else brings it. */
const isUnsupplied = (candidate: Candidate, gone: Candidate[]) =>
  candidate.odds === "unused" || suppliersBeside(candidate, gone).length === 0;

/**
 * Grows a set that is removable together: each trial goes without all that has passed so far. A candidate in neither
 * part of the answer was never missing from a build, because an entry that stays supplies it.
 */
export async function* bisect(
  candidates: Candidate[],
  attempt: (without: Candidate[]) => Steps<Trial>,
): Steps<Bisection> {
  const removable: Candidate[] = [];
  const setbacks: Bisection["setbacks"] = new Map();

  async function* settle(group: Candidate[]): Steps<void> {
    const trial = yield* attempt([...removable, ...group]);
    if (trial.kind === "passed") removable.push(...group);
    else if (group.length > 1 && trial.kind !== "aborted") for (const part of split(group)) yield* settle(part);
    else for (const candidate of group) setbacks.set(candidate, { setback: trial, beside: [...removable] });
  }

  let all = candidates;
  while (all.some((candidate) => !isUnsupplied(candidate, all)))
    all = all.filter((candidate, _, rest) => isUnsupplied(candidate, rest));
  if (all.length === 0) return { removable, setbacks };
  const first = yield* attempt(all);
  if (first.kind === "passed") return { removable: all, setbacks };
  if (first.kind === "aborted")
    return { removable, setbacks: new Map(all.map((candidate) => [candidate, { setback: first, beside: [] }])) };

  // A supplier goes before what it supplies, or it would take the blame for it.
  const nextWave = () =>
    all.filter((next) => !removable.includes(next) && !setbacks.has(next) && isUnsupplied(next, removable));
  for (let wave = nextWave(); wave.length > 0; wave = nextWave()) yield* settle(wave);
  return { removable, setbacks };
}
