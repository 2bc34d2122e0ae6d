import { type Kind, MODULE_KINDS } from "../evidence/model.ts";
import { strongestFirst } from "./describe.ts";
import { isMention, isSettled, isUse, type Match } from "./match.ts";
import type { RebuildLimit } from "./results.ts";
import type { Decision } from "./rules.ts";
import { reachesRunTime } from "./standing.ts";
import type { HiddenUser } from "./verification.ts";
import { evidenceOf } from "./wording.ts";

/** Kinds that installed code loads, and whose absence leaves the built files as they are. */
const LOADED_LATER = new Set<Kind>([...MODULE_KINDS, "plugin", "qmlModule", "introspection", "schema"]);
const PROBED = new Set<Kind>(["pkgConfig", "cmakePackage", "library"]);
/** A step in one of these slots of stdenv may be a mere check, which passes all the more when it is gone. */
const LATE_SLOT = /check|fixup|install|dist/i;

/**
 * Whether the build looks for it and the code includes it on every platform. It then belongs to a feature that is
 * off, even though some of that feature's code is for another platform.
 */
function isFeatureEverywhere(matches: Match[]): boolean {
  const here = matches.filter((match) => !match.onlyOn && !match.via && match.stage === "build" && !isMention(match));
  return here.some(({ need }) => PROBED.has(need.kind)) && here.some(({ need }) => need.act === "includes");
}

/** Who has a need that a rebuild on this machine cannot show, if anyone does. */
function hiddenUser(match: Match, { input, matches, traits }: Decision): HiddenUser | undefined {
  const { need, offer, stage, onlyOn } = match;
  if (isSettled(match)) return "builder";
  // Installed code that cannot reach the input runs it, if at all, in the tests.
  if (stage === "run") return isMention(match) && !reachesRunTime(input, traits) ? "test" : "installedCode";
  if (input.propagated && LOADED_LATER.has(offer.kind)) return "installedCode";
  if (stage === "consumer") return "consumer";
  // A test whose input is missing is often skipped in silence.
  if (stage === "test") return traits.testsRun ? "test" : undefined;
  if ((need.act === "addsStep" || need.act === "setsPhase") && LATE_SLOT.test(need.subject ?? "")) return "check";
  if (!onlyOn || (need.kind === "header" && isFeatureEverywhere(matches))) return undefined;
  return !isMention(match) || matches.every((other) => other.onlyOn) ? "otherPlatform" : undefined;
}

/** Why an equal output would not show that the input can go. Null when it would. */
export function beyondRebuild(decision: Decision): RebuildLimit | null {
  if (decision.input.isText) return { user: "text" };
  for (const match of strongestFirst(decision.matches)) {
    const user = hiddenUser(match, decision);
    if (user) return { user, evidence: evidenceOf(match) };
  }
  return null;
}

/** Whether the build uses an input only in ways that often leave the outputs as they would be without it. */
export function mayBeIdle(decision: Decision): boolean {
  const { verdict, matches, carried } = decision;
  if (verdict !== "used") return false;
  const regenerates = matches.some(({ need }) => need.act === "regenerates");
  const isDispensable = ({ need }: Match) =>
    need.caveat?.kind === "hasFallback" || (regenerates && need.act === "addsStep");
  // What it propagates would go with it.
  return matches.filter(isUse).every(isDispensable) && !carried.some((match) => hiddenUser(match, decision));
}

/** The names under which a build file looks for an input that is in doubt, for a search of the build's log. */
export function probedNames({ verdict, matches }: Decision): string[] {
  const probes =
    verdict === "doubtful"
      ? matches.filter((match) => match.need.origin === "buildFile" && !match.onlyOn && !isMention(match))
      : [];
  return [
    ...new Set(
      probes.flatMap(({ need: { name, subject = "" } }) => [name, ...(/\('?([\w+.-]+)/.exec(subject)?.slice(1) ?? [])]),
    ),
  ];
}
