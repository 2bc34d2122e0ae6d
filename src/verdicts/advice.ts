import { isMention } from "./match.ts";
import type { Verdict } from "./results.ts";
import type { Decision } from "./rules.ts";
import { isNative } from "./standing.ts";

export const VERIFY_ADVICE = "Try --verify: remove it if nothing changes, or repair the feature that should use it.";
export const CONSUMER_WARNING = "It is propagated, so rebuild the package's consumers: one may rely on it.";

const LIST_NAMES: Record<string, string> = { wrapperPath: "the wrapper's PATH", text: "the text" };

const warningFor = ({ input }: Decision) => (input.propagated ? ` ${CONSUMER_WARNING}` : "");

function adviseUnused(decision: Decision): string {
  const { input, switchedOff } = decision;
  const isLeftOff = switchedOff.length > 0 && switchedOff.every(({ off }) => off?.isDefault);
  return `Remove it from ${LIST_NAMES[input.list] ?? input.list}${isLeftOff ? ", or switch the feature on" : ""}.${warningFor(decision)}`;
}

function adviseDoubtful(decision: Decision): string {
  const { input, matches } = decision;
  const platforms = [...new Set(matches.filter((match) => !isMention(match)).map(({ onlyOn }) => onlyOn))];
  if (platforms.length > 0 && !platforms.includes(undefined)) return `List it only for ${platforms.join(" or ")}.`;
  if (matches.every(({ stage }) => stage === "test")) {
    return decision.traits.testsRun
      ? "Only tests can use it: see whether any is skipped without it."
      : "Only tests can use it: move it to a check list, or remove it.";
  }
  return input.isText ? "Try the program without it before you remove it." : VERIFY_ADVICE + warningFor(decision);
}

function adviseUsed({ input, matches }: Decision): string | undefined {
  const isInterpreter = matches.some(
    ({ need, stage }) => need.tag === "shebang" && stage === "run" && need.kind === "path",
  );
  return isNative(input) && isInterpreter ? "Installed scripts run it too: list it in buildInputs as well." : undefined;
}

const ADVICE: Record<Verdict, (decision: Decision) => string | undefined> = {
  unused: adviseUnused,
  carrier: (decision) => `Replace it with ${decision.replaceWith?.join(", ")}.${warningFor(decision)}`,
  misplaced: (decision) => `Move it to ${decision.moveTo}.${warningFor(decision)}`,
  overlinked: () => "Drop it from the link line, then from the inputs.",
  doubtful: adviseDoubtful,
  unknown: ({ blindSpots }) =>
    blindSpots.some(({ cause }) => cause !== "unreadable")
      ? "Run again without --no-build."
      : "Rebuild without it and compare the outputs.",
  used: adviseUsed,
};

export const adviceFor = (decision: Decision) => ADVICE[decision.verdict](decision);
