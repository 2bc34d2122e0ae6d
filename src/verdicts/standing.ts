import {
  type BlindSpot,
  LIBRARY_KINDS,
  MODULE_KINDS,
  ownProviders,
  type Provider,
  type ReceivedInput,
} from "../evidence/model.ts";
import { isSearchPathList } from "../evidence/text-inputs.ts";
import { isDirect, isMention, isOpaque, isSettled, isUse, type Match, Weight } from "./match.ts";
import { roleOf } from "./roles.ts";

/** What the rules need to know of the package as a whole. */
export interface PackageTraits {
  /** Its builder needs libraries propagated, or it installs archives or modules whose users do. */
  requiresPropagation: boolean;
  /** Its builder makes stdenv's lists, so the author cannot move an entry between them. */
  hasFixedLists: boolean;
  /** The check lists are in effect exactly when its tests run. */
  hasCheckLists: boolean;
  hasStrictDeps: boolean;
  testsRun: boolean;
  /** What Nix found its outputs to refer to. */
  references: string[];
}

export interface Findings {
  inputs: ReceivedInput[];
  matches: ReadonlyMap<string, Match[]>;
  blindSpots: BlindSpot[];
  traits: PackageTraits;
}

/** All that speaks for one entry of a list. */
export interface Standing {
  input: ReceivedInput;
  /** The matches on its own package. */
  own: Match[];
  /** Those on what it propagates and no kept entry supplies. */
  carried: Match[];
  /** Those that this build has switched off. */
  switchedOff: Match[];
  /** Those of another input, which brings its own copy. */
  suppliedAnyway: Match[];
  /** What could not be read and could use it. */
  blindSpots: BlindSpot[];
  /** All entries of the package, this one among them. */
  entries: ReceivedInput[];
  traits: PackageTraits;
}

export const isNative = ({ host }: { host: number }) => host < 0;
export const isSamePackage = (a: ReceivedInput, b: ReceivedInput) => a.name === b.name && !a.isText && !b.isText;
const brings = ({ closure }: ReceivedInput, provider: Provider) =>
  closure.some((member) => member.provider === provider);

export function reachesRunTime(input: ReceivedInput, { references }: PackageTraits): boolean {
  return input.propagated || input.isText || references.some((path) => input.siblings.has(path));
}

/** A trivial builder's input is used in one way only. */
function speaksForText({ list }: ReceivedInput, match: Match): boolean {
  const { need, stage } = match;
  if (isSearchPathList(list)) {
    const isRun = stage === "run" && need.kind === "program" && isMention(match);
    return need.tag === "searchPath" || isRun || (need.kind === "path" && need.strength === "certain");
  }
  return list === "libraries" ? stage === "run" || isOpaque(match) : need.kind === "path";
}

/** Whether the one who has the need could get at this entry at all. */
function isWithinReach(input: ReceivedInput, match: Match, traits: PackageTraits): boolean {
  if (match.offer.onlyOn) return !isNative(input);
  if (!isMention(match)) return true;
  if (match.stage === "run") return traits.testsRun || reachesRunTime(input, traits);
  // A build tool's optional imports are not what a run-time dependency is listed for.
  return !(
    !match.need.isUnconditional &&
    input.propagated &&
    !isNative(input) &&
    !isDirect(match) &&
    MODULE_KINDS.has(match.offer.kind)
  );
}

/** stdenv has its own copy of a secondary program, and under `strictDeps` the host's programs are not on `PATH`. */
function isShadowed(input: ReceivedInput, match: Match, { hasStrictDeps }: PackageTraits): boolean {
  if (isNative(input) || match.stage === "run" || !isUse(match)) return false;
  return (
    match.offer.secondary === true || (hasStrictDeps && match.offer.kind === "program" && roleOf(match) === "tool")
  );
}

function ownMatches(input: ReceivedInput, { inputs, matches, traits }: Findings): Match[] {
  const all = [...input.siblings.keys()].flatMap((path) => matches.get(path) ?? []);
  if (input.isText) return all.filter((match) => speaksForText(input, match));
  const hasTwin = inputs.some((other) => isSamePackage(other, input) && isNative(other) !== isNative(input));
  const twinsRole = isNative(input) ? "host" : "tool";
  return all.flatMap((match) => {
    // Another entry may bring an output of the same package that this one does not.
    if (match.need.kind !== "path" && !brings(input, match.provider)) return [];
    if (isSettled(match)) return [match];
    if (!isWithinReach(input, match, traits) || (hasTwin && roleOf(match) === twinsRole)) return [];
    return [isShadowed(input, match, traits) ? { ...match, weight: Weight.doubt } : match];
  });
}

/**
 * Whether only another input needs it, and an entry that stays anyway brings it along. A C library is left alone:
 * the package's own code often uses what another's header includes.
 */
function isSuppliedAnyway(input: ReceivedInput, match: Match, anchors: ReceivedInput[]): boolean {
  const isLibrary = LIBRARY_KINDS.has(match.offer.kind) || match.offer.kind === "sharedObject";
  if (isDirect(match) || input.isText || (isLibrary && !isMention(match))) return false;
  const isLater = match.stage === "run" || match.stage === "consumer";
  return anchors.some(
    (anchor) =>
      anchor !== input &&
      !isSamePackage(anchor, input) &&
      (!isLater || anchor.propagated || !input.propagated) &&
      anchor.closure.some(
        ({ provider, host }) => provider === match.provider && (isLater ? host === input.host : host <= input.host),
      ),
  );
}

/** Whether `keeper` supplies a provider wherever `input` does, so that `input` is not needed for it. */
function standsIn(keeper: ReceivedInput, input: ReceivedInput, provider: Provider, host: number): boolean {
  if (keeper.isText !== input.isText || (input.propagated && !keeper.propagated)) return false;
  return keeper.closure.some((member) => member.provider === provider && member.host === host);
}

function carriedMatches(
  input: ReceivedInput,
  keepers: ReceivedInput[],
  anchors: ReceivedInput[],
  findings: Findings,
): Match[] {
  return input.closure.flatMap(({ provider, host }) => {
    if (input.siblings.has(provider.path) || keepers.some((keeper) => standsIn(keeper, input, provider, host)))
      return [];
    const isKeptOnOtherSide = keepers.some((keeper) => brings(keeper, provider));
    return (findings.matches.get(provider.path) ?? []).filter((match) => {
      if (match.weight === Weight.off || isSettled(match) || (match.offer.secondary && match.stage !== "run"))
        return false;
      // A script's libraries propagate the interpreter, which the script has anyway.
      if (input.isText && !MODULE_KINDS.has(match.offer.kind)) return false;
      if (!isWithinReach(input, match, findings.traits) || isSuppliedAnyway(input, match, anchors)) return false;
      const role = roleOf(match);
      const isForOtherSide =
        role === (host < 0 ? "host" : "tool") ||
        (role === "either" && (isMention(match) || match.need.act === "fills"));
      return !(isForOtherSide && isKeptOnOtherSide);
    });
  });
}

/** An input that only defines shell functions is out of the reach of every file. */
function couldUse(spot: BlindSpot, input: ReceivedInput): boolean {
  const isFunctionsOnly = (provider: Provider) =>
    provider.unclaimed.length === 0 && provider.offers.every(({ kind }) => kind === "function" || kind === "hook");
  return spot.mayHoldHook === true || !input.closure.every(({ provider }) => isFunctionsOnly(provider));
}

/** Sorts the matches by the entry that they speak for. All entries that are left with none can be removed together. */
export function standingsOf(findings: Findings): Standing[] {
  const { inputs, traits } = findings;
  const unsorted = inputs.map((input) => ({ input, matches: ownMatches(input, findings) }));
  const anchors = unsorted.flatMap(({ input, matches }) =>
    !input.isText && matches.some((match) => isUse(match) && isDirect(match)) ? [input] : [],
  );
  const sorted = unsorted.map(({ input, matches }) => {
    const live = matches.filter(({ weight }) => weight !== Weight.off);
    const suppliedAnyway = live.filter((match) => isSuppliedAnyway(input, match, anchors));
    const own = suppliedAnyway.length > 0 ? live.filter((match) => !suppliedAnyway.includes(match)) : live;
    return { input, own, suppliedAnyway, switchedOff: matches.filter(({ weight }) => weight === Weight.off) };
  });
  const keepers = sorted.flatMap(({ input, own }) => {
    if (own.some(isUse)) return [{ original: input, keeper: input }];
    // An entry that is itself in doubt vouches only for what it is, and not for what it propagates.
    const itself = ownProviders(input);
    const closure = input.closure.filter(({ provider }) => itself.includes(provider));
    return own.length > 0 ? [{ original: input, keeper: { ...input, closure } }] : [];
  });
  return sorted.map((standing) => {
    const { input } = standing;
    const others = keepers.flatMap(({ original, keeper }) => (original === input ? [] : [keeper]));
    const spots = findings.blindSpots.filter((spot) => spot !== input.unreadable && couldUse(spot, input));
    const blindSpots = input.unreadable ? [{ ...input.unreadable, place: "the input" }, ...spots] : spots;
    return {
      ...standing,
      carried: carriedMatches(input, others, anchors, findings),
      blindSpots,
      entries: inputs,
      traits,
    };
  });
}
