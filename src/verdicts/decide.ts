import type { Provider, ReceivedInput } from "../evidence/model.ts";
import { isSearchPathList } from "../evidence/text-inputs.ts";
import { packageNameOf } from "../nix/package-name.ts";
import { type Match, Weight } from "./join.ts";
import { isOverlinked, isTestOnly, type PackageTraits, rightList } from "./placement.ts";
import type { Evidence, Verdict } from "./results.ts";
import { roleOf } from "./roles.ts";

export interface Decision {
  input: ReceivedInput;
  verdict: Verdict;
  /** The matches that the verdict rests on. */
  matches: Match[];
  /** What stood in the way of a verdict. */
  obstacles: Evidence[];
  moveTo?: string;
  replaceWith?: string[];
  testOnly?: boolean;
}

export interface Findings {
  inputs: ReceivedInput[];
  matches: ReadonlyMap<string, Match[]>;
  /** Parts of the package that could not be read, or that no scanner follows. */
  blindSpots: Evidence[];
  traits: PackageTraits;
}

const withWeight = (matches: Match[], weight: Weight) => matches.filter((match) => match.weight === weight);
const isSamePackage = (a: ReceivedInput, b: ReceivedInput) => a.name === b.name && !a.isText && !b.isText;

/** The matches that speak for this entry, of those on its own package. */
function ownMatches(input: ReceivedInput, { inputs, matches }: Findings): Match[] {
  const all = [...input.siblings.keys()].flatMap((path) => matches.get(path) ?? []);
  if (isSearchPathList(input.list)) {
    return all.filter(({ need }) => need.tag === "searchPath" || (need.kind === "path" && need.strength === "certain"));
  }
  if (input.list === "libraries") return all.filter((match) => match.stage === "run" || match.weight === Weight.opaque);
  if (input.isText) return all.filter(({ need }) => need.kind === "path");

  const isNative = input.host < 0;
  const hasTwin = inputs.some((other) => isSamePackage(other, input) && other.host < 0 !== isNative);
  const received = new Set(input.closure.map(({ provider }) => provider.path));
  return all.flatMap((match) => {
    // Another entry may bring an output of the same package that this one does not.
    if (match.need.kind !== "path" && !received.has(match.provider.path)) return [];
    if (match.need.tag === "settled" || !hasTwin) {
      const isShadowed = match.offer.secondary && !isNative && match.stage !== "run" && match.weight === Weight.use;
      return [isShadowed ? { ...match, weight: Weight.doubt } : match];
    }
    return roleOf(match) === (isNative ? "host" : "tool") ? [] : [match];
  });
}

/** Whether `keeper` supplies a provider wherever `input` does, so that `input` is not needed for it. */
function standsIn(keeper: ReceivedInput, input: ReceivedInput, provider: Provider, host: number): boolean {
  if (keeper === input || keeper.isText !== input.isText || (input.propagated && !keeper.propagated)) return false;
  return keeper.closure.some((it) => it.provider === provider && it.host === host);
}

/** The matches on what an entry propagates and no kept entry supplies. */
function carriedMatches(input: ReceivedInput, kept: ReceivedInput[], { matches }: Findings): Match[] {
  return input.closure.flatMap(({ provider, host }) => {
    if (input.siblings.has(provider.path)) return [];
    const covered = kept.some((keeper) => standsIn(keeper, input, provider, host));
    return (matches.get(provider.path) ?? []).filter((match) => {
      if (match.need.tag === "settled" || (match.offer.secondary && match.stage !== "run")) return false;
      // A script's libraries propagate the interpreter, which the script has anyway.
      if (covered || (input.isText && !/^(python|perl)/.test(match.offer.kind))) return false;
      // With a kept copy on the side that the need is for, the other side's is not missed.
      const role = roleOf(match);
      const isWrongSide = role === (host < 0 ? "host" : "tool") || (role === "either" && match.need.kind === "word");
      return !(isWrongSide && kept.some((keeper) => keeper.closure.some((it) => it.provider === provider)));
    });
  });
}

/** The packages to list in a carrier's place: those needed that no other needed one brings along. */
function replacements(matches: Match[]): string[] {
  const providers = [...new Set(matches.map((match) => match.provider))];
  const brought = new Set(
    providers.flatMap((it) =>
      it.propagates.map(({ path }) => packageNameOf(path)).filter((name) => name !== packageNameOf(it.path)),
    ),
  );
  const names = [...new Set(providers.map(({ path }) => packageNameOf(path)))].sort();
  return names.some((name) => !brought.has(name)) ? names.filter((name) => !brought.has(name)) : names;
}

function refine(input: ReceivedInput, matches: Match[], carried: Match[], findings: Findings): Decision {
  const decision: Decision = { input, verdict: "used", matches, obstacles: [] };
  // A finding needs the whole picture.
  if (input.isText || findings.blindSpots.length > 0 || input.unreadable) return decision;
  if (matches.some((match) => match.need.tag === "settled" || match.weight === Weight.opaque)) return decision;
  const all = [...matches, ...carried];
  const siblingsListed = findings.inputs.filter((other) => isSamePackage(other, input));
  const moveTo = rightList(input, all, siblingsListed, findings.traits);
  if (moveTo) return { ...decision, verdict: "misplaced", moveTo };
  if (isOverlinked(matches, carried)) return { ...decision, verdict: "overlinked" };
  return { ...decision, testOnly: isTestOnly(input, all) };
}

/** Gives every input its verdict. All that come out `unused` can be removed together. */
export function decide(findings: Findings): Decision[] {
  const { inputs, blindSpots } = findings;
  const own = new Map(inputs.map((input) => [input, ownMatches(input, findings)]));
  const kept = inputs.filter((input) => own.get(input)?.length);
  const used = inputs.filter((input) => withWeight(own.get(input) ?? [], Weight.use).length > 0);

  return inputs.map((input): Decision => {
    const matches = own.get(input) ?? [];
    // An entry that is itself in doubt vouches only for what it is, and not for what it propagates.
    const keepers = kept.map((it) =>
      used.includes(it)
        ? it
        : { ...it, closure: it.closure.filter(({ provider }) => it !== input && it.siblings.has(provider.path)) },
    );
    const carried = carriedMatches(input, keepers, findings);
    if (used.includes(input)) return refine(input, matches, carried, findings);

    const obstacles = [
      ...(input.unreadable ? [{ kind: "blindSpot", place: "the input", detail: input.unreadable }] : []),
      ...blindSpots,
    ];
    const all = [...matches, ...carried];
    if (obstacles.length > 0) return { input, verdict: "unknown", matches: all, obstacles };
    const needed = withWeight(carried, Weight.use);
    // Replacing an input drops it, so it must itself be beyond doubt.
    if (needed.length > 0 && all.every((match) => match.weight !== Weight.opaque) && matches.length === 0) {
      return { input, verdict: "carrier", matches: carried, obstacles, replaceWith: replacements(carried) };
    }
    if (needed.length > 0) return { input, verdict: "used", matches: [...needed, ...matches], obstacles };
    const verdict = withWeight(all, Weight.opaque).length > 0 ? "unknown" : all.length > 0 ? "doubtful" : "unused";
    return { input, verdict, matches: all, obstacles };
  });
}
