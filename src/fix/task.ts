import { append } from "../formats/collections.ts";
import type { Likeness } from "../verdicts/entry.ts";
import type { InputResult, PackageResult, StrictDeps } from "../verdicts/results.ts";
import type { Definition } from "./definitions.ts";
import type { Entry } from "./entries.ts";
import type { Located } from "./locate.ts";
import type { Replacement } from "./replacements.ts";
import type { Reach } from "./sharing.ts";
import type { Variant } from "./variants.ts";

/** Something on its way to an edit. Once it has a `reason`, it is left as it is. */
export interface Work {
  result: PackageResult;
  reason?: string | undefined;
  /** How close to the old outputs the new ones have to be. */
  demand: Likeness;
  /** How close they were, if they were built. */
  outputs?: Likeness | undefined;
  commit?: string | undefined;
}

/** The edit for one input. */
export interface Task extends Work {
  input: InputResult;
  located?: Located | undefined;
  entries: Entry[];
  replacements?: Replacement[] | undefined;
  /** The input is added to `moveTo`, and stays where it is too. */
  isCopy?: boolean;
  /** The variants that the entries give this input to, the package itself among them. */
  served: Reach[];
}

/** Setting `strictDeps` in one package, with the moves that it takes. */
export interface Conversion extends Work {
  plan: StrictDeps;
  moves: Task[];
  definition?: Definition | undefined;
  variants: Variant[];
}

/** Edits that are kept or put back together. */
export interface Proposal {
  tasks: Task[];
  conversions: Conversion[];
}

export const pending = <Item extends Work>(work: Item[]) => work.filter(({ reason }) => reason === undefined);

export function leave(work: Work[], reason: string): void {
  for (const item of pending(work)) item.reason = reason;
}

export const workOf = (proposals: Proposal[]): Work[] =>
  proposals.flatMap(({ tasks, conversions }) => [...tasks, ...conversions]);

/** The findings' edits, and the moves of the conversions. */
export const tasksOf = (proposals: Proposal[]): Task[] =>
  proposals.flatMap(({ tasks, conversions }) => [...tasks, ...conversions.flatMap(({ moves }) => moves)]);

export const conversionsOf = (proposals: Proposal[]) => proposals.flatMap(({ conversions }) => conversions);

/** The derivations that an edit changes. */
export function variantsOf(work: Task | Conversion): Variant[] {
  return "served" in work ? work.served.map(({ variant }) => variant) : work.variants;
}

export function filesOf(proposals: Proposal[]) {
  const places = [
    ...tasksOf(proposals).flatMap(({ entries }) => entries),
    ...conversionsOf(proposals).flatMap(({ definition }) => definition ?? []),
  ];
  return new Set(places.map(({ file }) => file));
}

/** The items in groups. Two that share a key are in one. */
export function linked<Item>(items: Item[], keysOf: (item: Item) => unknown[]): Item[][] {
  const holders = new Map<unknown, Item[]>();
  const keys = new Map(items.map((item) => [item, keysOf(item)]));
  for (const [item, own] of keys) for (const key of own) append(holders, key, item);
  const places = new Map(items.map((item, place) => [item, place]));
  const unplaced = new Set(items);
  return Array.from(unplaced, (first) => {
    const group = new Set([first]);
    for (const member of group) {
      unplaced.delete(member);
      for (const key of keys.get(member) ?? []) {
        for (const other of holders.get(key) ?? []) group.add(other);
        holders.delete(key);
      }
    }
    return [...group].sort((a, b) => (places.get(a) ?? 0) - (places.get(b) ?? 0));
  });
}

/** Tasks that edit one entry, for several packages, are one proposal. Conversions come last, as they build on them. */
export function propose(tasks: Task[], conversions: Conversion[]): Proposal[] {
  return [
    ...linked(pending(tasks), ({ entries }) => entries.map(({ node }) => node)).map((group) => ({
      tasks: group,
      conversions: [],
    })),
    ...linked(pending(conversions), ({ definition }) => [definition?.set]).map((group) => ({
      tasks: [],
      conversions: group,
    })),
  ];
}

const MAX_NAMES = 8;

export function listed(names: string[]): string {
  const more = names.length - MAX_NAMES;
  return names.slice(0, MAX_NAMES).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
