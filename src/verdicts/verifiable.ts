import type { Decision } from "./decide.ts";
import { evidenceOf } from "./describe.ts";
import type { Match } from "./join.ts";
import type { RebuildLimit } from "./results.ts";
import type { HiddenUser } from "./verification.ts";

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
function hiddenUser(match: Match, { input, matches }: Decision, testsRun: boolean): HiddenUser | undefined {
  const { need, offer, stage, onlyOn } = match;
  if (need.tag === "settled") return "builder";
  if (stage === "run" || (input.propagated && LOADED_LATER.test(offer.kind))) return "installedCode";
  if (stage === "consumer") return "consumer";
  // A test whose input is missing is often skipped in silence.
  if (stage === "test") return testsRun ? "test" : undefined;
  if (need.kind === "hook" && LATE_STEP.test(need.detail)) return "check";
  if (!onlyOn || (need.kind === "header" && isFeatureEverywhere(matches))) return undefined;
  return need.kind !== "word" || matches.every((it) => it.onlyOn) ? "otherPlatform" : undefined;
}

/** Why an equal output would not show that the input can go. Null when it would. */
export function beyondRebuild(decision: Decision, testsRun: boolean): RebuildLimit | null {
  if (decision.input.isText) return { user: "text" };
  for (const match of decision.matches) {
    const user = hiddenUser(match, decision, testsRun);
    if (user) return { user, evidence: evidenceOf(match) };
  }
  return null;
}
