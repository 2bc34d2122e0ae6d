import type { Decision } from "./decide.ts";
import { evidenceOf } from "./describe.ts";
import type { Match } from "./join.ts";

/** Kinds that installed code loads, and whose absence leaves the built files as they are. */
const LOADED_LATER = /^(python(Module|Distribution)|perlModule|plugin|qmlModule|introspection|schema)$/;
const PROBED = /^(pkgConfig|cmakePackage|library)$/;
/** A step after the build may be a mere check, which passes all the more when it is gone. */
const LATE_STEP = /check|fixup|install|dist/i;

/**
 * Whether the build looks for it and the code includes it on every platform. It then belongs to a feature that is
 * off, even though some of that feature's code is for another platform.
 */
function isFeatureEverywhere(matches: Match[]): boolean {
  const here = matches.filter(({ onlyOn, via, stage }) => !onlyOn && !via && stage === "build");
  return here.some(({ need }) => PROBED.test(need.kind)) && here.some(({ need }) => /Include$/.test(need.tag ?? ""));
}

/** Who has a need that a rebuild on this machine cannot show, if anyone does. */
function hiddenUser(match: Match, { input, matches }: Decision, testsRun: boolean): string | undefined {
  const { need, offer, stage, onlyOn } = match;
  if (need.tag === "settled") return "the builder";
  if (stage === "run" || (input.propagated && LOADED_LATER.test(offer.kind))) return "the installed code";
  if (stage === "consumer") return "a consumer";
  // A test whose input is missing is often skipped in silence.
  if (stage === "test") return testsRun ? "a test" : undefined;
  if (need.kind === "hook" && LATE_STEP.test(need.detail)) return "a check";
  if (!onlyOn || (need.kind === "header" && isFeatureEverywhere(matches))) return undefined;
  return need.kind !== "word" || matches.every((it) => it.onlyOn) ? "another platform" : undefined;
}

/** Why an equal output would not show that the input can go. Null when it would. */
export function beyondRebuild(decision: Decision, testsRun: boolean): string | null {
  if (decision.input.isText) return "it is part of the derivation's text, not an entry of a list";
  for (const match of decision.matches) {
    const user = hiddenUser(match, decision, testsRun);
    if (!user) continue;
    const { place, detail } = evidenceOf(match);
    return `an equal output would not show that ${user} can do without it: ${place} ${detail}`;
  }
  return null;
}
