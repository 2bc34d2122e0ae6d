import { packageNameOf } from "../nix/package-name.ts";
import { isOpaque, isSettled, isUse, type Match } from "./match.ts";
import { isBuildTool, isHostLibrary, isLinkedInVain, isPropagatedInVain, isTestOnly } from "./placement.ts";
import type { Verdict } from "./results.ts";
import type { Standing } from "./standing.ts";

export interface Ruling {
  verdict: Verdict;
  /** The matches that the verdict rests on. */
  matches: Match[];
  moveTo?: string;
  replaceWith?: string[];
  /** Only evaluation can tell whether it stands in a check list already. */
  testOnly?: boolean;
}

export type Rule = (standing: Standing) => Ruling | undefined;

/** Advice on a used entry takes the whole picture, and an entry that the author wrote. */
function canBeAdvised({ input, own, carried, blindSpots }: Standing): boolean {
  return (
    own.some(isUse) &&
    !input.isText &&
    blindSpots.length === 0 &&
    ![...own, ...carried].some((match) => isSettled(match) || isOpaque(match))
  );
}

/** The packages to list in a carrier's place: those needed that no other needed one brings along. */
function replacements(matches: Match[]): string[] {
  const providers = [...new Set(matches.map(({ provider }) => provider))];
  const brought = new Set(
    providers.flatMap(({ path, propagates }) =>
      propagates.map((next) => packageNameOf(next.path)).filter((name) => name !== packageNameOf(path)),
    ),
  );
  const names = [...new Set(providers.map(({ path }) => packageNameOf(path)))].sort();
  return names.some((name) => !brought.has(name)) ? names.filter((name) => !brought.has(name)) : names;
}

export const misplaced: Rule = (standing) => {
  if (!canBeAdvised(standing) || standing.traits.hasFixedLists) return undefined;
  const ruling = (moveTo: string): Ruling => ({ verdict: "misplaced", matches: standing.own, moveTo });
  if (isBuildTool(standing)) return ruling(isTestOnly(standing) ? "nativeCheckInputs" : "nativeBuildInputs");
  return isHostLibrary(standing) || isPropagatedInVain(standing) ? ruling("buildInputs") : undefined;
};

export const overlinked: Rule = (standing) =>
  canBeAdvised(standing) && isLinkedInVain(standing) ? { verdict: "overlinked", matches: standing.own } : undefined;

export const used: Rule = (standing) => {
  if (!standing.own.some(isUse)) return undefined;
  const testOnly = canBeAdvised(standing) && !standing.traits.hasFixedLists && isTestOnly(standing);
  return { verdict: "used", matches: standing.own, testOnly };
};

export const unreadable: Rule = ({ own, carried, blindSpots }) =>
  blindSpots.length > 0 ? { verdict: "unknown", matches: [...own, ...carried] } : undefined;

/** Replacing an entry drops it, so it must itself have earned `unused`. */
export const carrier: Rule = ({ own, carried }) =>
  own.length === 0 && carried.some(isUse) && !carried.some(isOpaque)
    ? { verdict: "carrier", matches: carried, replaceWith: replacements(carried) }
    : undefined;

export const usedForWhatItCarries: Rule = ({ own, carried }) =>
  carried.some(isUse) ? { verdict: "used", matches: [...carried.filter(isUse), ...own] } : undefined;

export const unfollowed: Rule = ({ own, carried }) =>
  [...own, ...carried].some(isOpaque) ? { verdict: "unknown", matches: [...own, ...carried] } : undefined;

/** Everything was read, and nothing names it, picks it up or is touched by its hook. */
export const unused: Rule = ({ own, carried, blindSpots }) =>
  own.length + carried.length + blindSpots.length === 0 ? { verdict: "unused", matches: [] } : undefined;

/** What no other rule has earned. */
export const doubtful = ({ own, carried }: Standing): Ruling => ({
  verdict: "doubtful",
  matches: [...own, ...carried],
});

/** The first that applies decides. */
const RULES = [misplaced, overlinked, used, unreadable, carrier, usedForWhatItCarries, unfollowed, unused];

export type Decision = Standing & Ruling;

export function decide(standing: Standing): Decision {
  for (const rule of RULES) {
    const ruling = rule(standing);
    if (ruling) return { ...standing, ...ruling };
  }
  return { ...standing, ...doubtful(standing) };
}
