import type { Kind, ReceivedInput } from "../evidence/model.ts";
import { isSearchPathList } from "../evidence/text-inputs.ts";
import { compareText } from "../formats/text.ts";
import { nameOf } from "../nix/store-path.ts";
import type { Decision } from "./decide.ts";
import { type Match, Weight } from "./join.ts";
import type { Evidence, InputResult } from "./results.ts";

export interface DescribeContext {
  /** Where a use would have been found. */
  searched: string;
  listings: ReadonlyMap<string, Evidence[]>;
  allEvidence: boolean;
}

const MAX_EVIDENCE = 8;
const NOUNS: Partial<Record<Kind, string>> = {
  program: "program",
  library: "library",
  header: "header",
  pkgConfig: "pkg-config module",
  cmakePackage: "CMake package",
  pythonModule: "Python module",
  perlModule: "Perl module",
  haskellPackage: "Haskell package",
  introspection: "GObject binding",
  qmlModule: "QML module",
  macro: "aclocal macro",
  function: "shell function",
  data: "data file",
};
export const VERIFY_ADVICE = "Try --verify: remove it if nothing changes, or repair the feature that should use it.";
export const CONSUMER_WARNING = "It is propagated, so rebuild the package's consumers: one may rely on it.";

export function evidenceOf({ need, offer, onlyOn }: Match): Evidence {
  const kind = offer.kind === "headerName" ? "header" : need.kind === "word" ? "mention" : offer.kind;
  return { kind, place: need.place, detail: onlyOn ? `${need.detail} (only for ${onlyOn})` : need.detail };
}

/** What an output shows comes first, then what the package itself says, then what other inputs and bare words do. */
function rank({ weight, need, via, stage, onlyOn }: Match): number {
  const byWeight = weight === Weight.use ? 0 : weight === Weight.opaque ? 100 : 200;
  const byStrength = { certain: 0, opaque: 0, likely: 2, possible: 4 }[need.strength];
  return (
    byWeight +
    (need.tag === "settled" ? -50 : 0) +
    (need.kind === "word" ? 40 : via ? 20 : 0) +
    (onlyOn ? 10 : 0) +
    byStrength +
    (stage === "run" ? 0 : 1)
  );
}

function summariseOffers(input: ReceivedInput): string {
  const offers = input.closure.flatMap(({ provider }) => (input.siblings.has(provider.path) ? provider.offers : []));
  const parts = Object.entries(NOUNS).flatMap(([kind, noun]) => {
    if (isSearchPathList(input.list) && kind !== "program") return [];
    const names = [...new Set(offers.flatMap((offer) => (offer.kind === kind ? [offer.name] : [])))].sort(
      (a, b) => a.length - b.length || compareText(a, b),
    );
    if (names.length <= 1) return names.map((name) => `${noun} ${name}`);
    const plural = noun.replace(/y$/, "ie");
    return [`${plural}s ${names.slice(0, 2).join(", ")}${names.length > 2 ? ` (+${names.length - 2})` : ""}`];
  });
  return parts.join("; ") || "nothing that a build can pick up";
}

function absenceOf(input: ReceivedInput, context: DescribeContext): Evidence[] {
  const place = input.path ? nameOf(input.path) : input.name;
  const listings = [...input.siblings.keys()].flatMap((path) => context.listings.get(path) ?? []);
  const offers = { kind: "offers", place, detail: `offers ${summariseOffers(input)}` };
  const searched = (where: string, detail: string) => ({ kind: "searched", place: where, detail });
  if (input.list === "paths") return [searched("$out", "has no file from it"), offers];
  if (isSearchPathList(input.list))
    return [offers, searched("the installed scripts", "run none of its programs"), ...listings];
  if (input.list === "text" || input.list === "replacements")
    return [searched("$out", "does not use its path"), ...listings];
  return [offers, searched(context.searched, "need none of it"), ...listings];
}

function adviceFor({ input, verdict, matches, obstacles, moveTo, replaceWith }: Decision): string | undefined {
  const warning = input.propagated ? ` ${CONSUMER_WARNING}` : "";
  const from = { wrapperPath: "the wrapper's PATH", text: "the text" }[input.list] ?? input.list;
  switch (verdict) {
    case "unused":
      return `Remove it from ${from}.${warning}`;
    case "carrier":
      return `Replace it with ${replaceWith?.join(", ")}.${warning}`;
    case "misplaced":
      return `Move it to ${moveTo}.${warning}`;
    case "overlinked":
      return "Drop it from the link line, then from the inputs.";
    case "doubtful": {
      const telling = matches.filter((match) => match.need.kind !== "word");
      const conditions = [...new Set(telling.map((match) => match.onlyOn))];
      if (conditions.length > 0 && !conditions.includes(undefined))
        return `List it only for ${conditions.join(" or ")}.`;
      if (matches.every((match) => match.stage === "test"))
        return "Only tests can use it: move it to a check list, or remove it.";
      if (input.isText) return "Try the program without it before you remove it.";
      return VERIFY_ADVICE + warning;
    }
    case "unknown":
      return obstacles.some((it) => /not built|not in the store/.test(it.detail))
        ? "Run again without --no-build."
        : "Rebuild without it and compare the outputs.";
    case "used": {
      const isInterpreter =
        input.host < 0 &&
        matches.some((it) => it.need.tag === "shebang" && it.stage === "run" && it.need.kind === "path");
      return isInterpreter ? "Installed scripts run it too: list it in buildInputs as well." : undefined;
    }
  }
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
  const { input, verdict, matches, obstacles, moveTo, replaceWith } = decision;
  const byPlace = new Map<string, Evidence>();
  for (const match of matches.toSorted((a, b) => rank(a) - rank(b))) {
    if (!context.allEvidence && byPlace.size >= MAX_EVIDENCE) break;
    const evidence = evidenceOf(match);
    if (!input.siblings.has(match.provider.path))
      evidence.detail += `, from ${nameOf(match.provider.path)}, which it propagates`;
    const key = match.need.kind === "word" ? evidence.place : `${evidence.place} ${evidence.detail}`;
    if (byPlace.has(key) || byPlace.has(`${evidence.place} ${evidence.detail}`)) continue;
    if (match.need.kind !== "word" || ![...byPlace.values()].some((it) => it.place === evidence.place))
      byPlace.set(key, evidence);
  }
  const used = matches.flatMap(
    (match) => (match.weight === Weight.use && input.siblings.get(match.provider.path)) || [],
  );
  const advice = adviceFor(decision);
  return {
    ...baseResult(input),
    verdict,
    usedOutputs: [...new Set(used)].sort(),
    evidence: verdict === "unused" ? absenceOf(input, context) : [...obstacles, ...byPlace.values()],
    ...(advice && { advice }),
    ...(moveTo && { moveTo }),
    ...(replaceWith && { replaceWith }),
  };
}
