import { type Kind, type Listing, ownProviders, type ReceivedInput, type Strength } from "../evidence/model.ts";
import { isSearchPathList } from "../evidence/text-inputs.ts";
import { compareText } from "../formats/text.ts";
import { nameOf } from "../nix/store-path.ts";
import { adviceFor } from "./advice.ts";
import { isMention, isSettled, isUse, type Match, Weight } from "./match.ts";
import type { Evidence, InputResult } from "./results.ts";
import type { Decision } from "./rules.ts";
import { evidenceOf, evidenceOfBlindSpot, evidenceOfListing, evidenceOfSupply, evidenceOfSwitch } from "./wording.ts";

export { CONSUMER_WARNING, VERIFY_ADVICE } from "./advice.ts";

export interface DescribeContext {
  /** Where a use would have been found. */
  searched: string;
  listings: ReadonlyMap<string, Listing[]>;
  allEvidence: boolean;
}

const MAX_EVIDENCE = 8;
const MAX_SET_ASIDE = 2;
const NOUNS: Partial<Record<Kind, string>> = {
  program: "program",
  library: "library",
  header: "header",
  pkgConfig: "pkg-config module",
  cmakePackage: "CMake package",
  pythonModule: "Python module",
  perlModule: "Perl module",
  haskellPackage: "Haskell package",
  module: "module",
  introspection: "GObject binding",
  qmlModule: "QML module",
  macro: "aclocal macro",
  function: "shell function",
  data: "data file",
};
const WEIGHT_RANKS = { [Weight.use]: 0, [Weight.opaque]: 100, [Weight.doubt]: 200, [Weight.off]: 300 };
const STRENGTH_RANKS: Record<Strength, number> = { certain: 0, opaque: 0, likely: 2, possible: 4, mention: 40 };

/** What an output shows comes first, then what the package itself says, then what other inputs and bare words do. */
function rank(match: Match): number {
  const { weight, need, via, stage, onlyOn } = match;
  const penalties = [isSettled(match) && -50, via && 20, onlyOn && 10, stage !== "run" && 1];
  return penalties.reduce(
    (sum: number, penalty) => sum + (penalty || 0),
    WEIGHT_RANKS[weight] + STRENGTH_RANKS[need.strength],
  );
}

/** The order does not depend on which scanner came first. */
export function strongestFirst(matches: Match[]): Match[] {
  const keyOf = ({ need: { place, kind, name, act, subject } }: Match) =>
    `${place.replace(/\d+$/, (line) => line.padStart(9))} ${kind} ${name} ${act} ${subject}`;
  return matches
    .map((match) => ({ match, rank: rank(match), key: keyOf(match) }))
    .sort((a, b) => a.rank - b.rank || compareText(a.key, b.key))
    .map(({ match }) => match);
}

function summariseOffers(input: ReceivedInput): string {
  const providers = ownProviders(input);
  const parts = Object.entries(NOUNS).flatMap(([kind, noun]) => {
    if (isSearchPathList(input.list) && kind !== "program") return [];
    const offered = new Set<string>();
    for (const { offersByKind } of providers)
      offersByKind.get(kind as Kind)?.forEach((offers, name) => {
        if (offers.some(({ onlyOn }) => !onlyOn)) offered.add(name);
      });
    const names = [...offered].sort((a, b) => a.length - b.length || compareText(a, b));
    if (names.length <= 1) return names.map((name) => `${noun} ${name}`);
    const plural = noun.replace(/y$/, "ie");
    return [`${plural}s ${names.slice(0, 2).join(", ")}${names.length > 2 ? ` (+${names.length - 2})` : ""}`];
  });
  return parts.join("; ") || "nothing that a build can pick up";
}

/** One piece for each place and wording. A mention adds nothing to a place that is shown already. */
function distinct(matches: Match[], word: (match: Match) => Evidence, limit: number): Evidence[] {
  const shown: Evidence[] = [];
  const seen = new Set<string>();
  for (const match of strongestFirst(matches)) {
    if (shown.length >= limit) break;
    const evidence = word(match);
    const key = `${evidence.place} ${evidence.detail}`;
    if (!seen.has(isMention(match) ? evidence.place : key)) shown.push(evidence);
    seen.add(key).add(evidence.place);
  }
  return shown;
}

function absenceOf({ input, switchedOff, suppliedAnyway }: Decision, context: DescribeContext): Evidence[] {
  const place = input.path ? nameOf(input.path) : input.name;
  const listings = [...input.siblings.keys()]
    .flatMap((path) => context.listings.get(path) ?? [])
    .map(evidenceOfListing);
  const offers = { kind: "offers", place, detail: `offers ${summariseOffers(input)}` };
  const searched = (where: string, detail: string) => ({ kind: "searched", place: where, detail });
  if (input.list === "paths") return [searched("$out", "has no file from it"), offers];
  if (isSearchPathList(input.list))
    return [offers, searched("the installed scripts", "run none of its programs"), ...listings];
  if (input.list === "text" || input.list === "replacements")
    return [searched("$out", "does not use its path"), ...listings];

  const limit = context.allEvidence ? Infinity : MAX_SET_ASIDE;
  const setAside = [
    ...distinct(switchedOff, (match) => (match.off ? evidenceOfSwitch(match, match.off) : evidenceOf(match)), limit),
    ...distinct(suppliedAnyway, evidenceOfSupply, limit / 2),
  ];
  const detail = setAside.length > 0 ? "need none of it otherwise" : "need none of it";
  return [offers, ...setAside, searched(context.searched, detail), ...listings];
}

function presenceOf({ input, verdict, matches, blindSpots }: Decision, { allEvidence }: DescribeContext): Evidence[] {
  const word = (match: Match) => {
    const evidence = evidenceOf(match);
    if (input.siblings.has(match.provider.path)) return evidence;
    return { ...evidence, detail: `${evidence.detail}, from ${nameOf(match.provider.path)}, which it propagates` };
  };
  // Beside a use, bare words tell nothing.
  const telling = allEvidence || !matches.some(isUse) ? matches : matches.filter((match) => !isMention(match));
  const obstacles = verdict === "unknown" ? blindSpots.map(evidenceOfBlindSpot) : [];
  return [...obstacles, ...distinct(telling, word, allEvidence ? Infinity : MAX_EVIDENCE)];
}

export function baseResult(input: Pick<ReceivedInput, "name" | "drvPath" | "output" | "path" | "list">) {
  return {
    name: input.name,
    drvPath: input.drvPath ?? null,
    output: input.output ?? null,
    path: input.path ?? null,
    list: input.list,
  };
}

/** Puts a decision into words. */
export function describe(decision: Decision, context: DescribeContext): InputResult {
  const { input, verdict, matches, moveTo, replaceWith } = decision;
  const usedOutputs = matches.filter(isUse).flatMap(({ provider }) => input.siblings.get(provider.path) ?? []);
  const advice = adviceFor(decision);
  return {
    ...baseResult(input),
    verdict,
    usedOutputs: [...new Set(usedOutputs)].sort(),
    evidence: verdict === "unused" ? absenceOf(decision, context) : presenceOf(decision, context),
    ...(advice && { advice }),
    ...(moveTo && { moveTo }),
    ...(replaceWith && { replaceWith }),
  };
}
