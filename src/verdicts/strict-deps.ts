import type { ReceivedInput } from "../evidence/model.ts";
import { baseResult, strongestFirst } from "./describe.ts";
import { isForBuildPlatform, isMention, isSettled, isUse, type Match } from "./match.ts";
import type { StrictDeps, StrictDepsDoubt, StrictDepsMove } from "./results.ts";
import { roleOf } from "./roles.ts";
import type { Decision } from "./rules.ts";
import { isNative } from "./standing.ts";
import { evidenceOf } from "./wording.ts";

// Under `strictDeps`, only native inputs are on PATH and give aclocal their macros. Only the host's are compiled
// against, found by pkg-config and written into installed scripts (pkgs/stdenv/generic/setup.sh, `activatePackage`).

function needsNative(match: Match): boolean {
  const { kind, secondary } = match.offer;
  return roleOf(match) === "tool" && (kind === "program" || kind === "macro") && !secondary;
}

const needsHost = (match: Match) =>
  roleOf(match) === "host" ||
  (!isForBuildPlatform(match) && (match.offer.kind === "pkgConfig" || match.offer.kind === "cmakePackage"));

/** Who includes a header or links a library is not known, so beside such a lookup it may be a build-time program. */
const mayBeForBuildPlatform = (match: Match, all: Match[]) =>
  match.stage === "build" && roleOf(match) === "host" && all.some(isForBuildPlatform);

function isOnOtherSide({ provider }: Match, input: ReceivedInput, entries: ReceivedInput[]): boolean {
  return entries.some(({ closure }) =>
    closure.some((member) => member.provider === provider && isNative(member) !== isNative(input)),
  );
}

/** What must move for `strictDeps = true` to work. */
export function strictDepsMoves(decisions: Decision[]): StrictDepsMove[] {
  return decisions.flatMap(({ input, own, carried, entries }) => {
    if (input.isText || own.some(isSettled) || !/^(nativeB|b|propagatedB)uildInputs$/.test(input.list)) return [];
    const [isLost, isServed] = isNative(input) ? [needsHost, needsNative] : [needsNative, needsHost];
    const lost = own.filter(
      (match) =>
        isUse(match) && isLost(match) && !mayBeForBuildPlatform(match, own) && !isOnOtherSide(match, input, entries),
    );
    const [first] = strongestFirst(lost);
    if (!first) return [];
    const keep =
      input.propagated ||
      [...own, ...carried].some(
        (match) => isForBuildPlatform(match) || (isServed(match) && !(isMention(match) && !isNative(input))),
      );
    const { name, drvPath, path, list } = baseResult(input);
    return [
      {
        name,
        drvPath,
        path,
        list,
        to: isNative(input) ? "buildInputs" : "nativeBuildInputs",
        keep,
        evidence: evidenceOf(first),
      },
    ];
  });
}

/**
 * A module for the build platform is found in `nativeBuildInputs`, by a pkg-config in `depsBuildBuild`
 * (pkgs/build-support/pkg-config-wrapper/setup-hook.sh). Any other layout takes more than a move.
 */
function doubtsOf(decisions: Decision[]): StrictDepsDoubt[] {
  const hasFinder = decisions.some(
    ({ input }) =>
      input.target < 0 && input.closure.some(({ provider }) => provider.offersByKind.get("program")?.has("pkg-config")),
  );
  return decisions.flatMap(({ input, own, entries }) => {
    const unserved = own.filter(
      (match) =>
        isForBuildPlatform(match) &&
        match.offer.kind === "pkgConfig" &&
        (isNative(input) ? !hasFinder : !isOnOtherSide(match, input, entries)),
    );
    const [first] = strongestFirst(unserved);
    return first ? [{ name: input.name, list: input.list, evidence: evidenceOf(first) }] : [];
  });
}

export function strictDepsPlan(decisions: Decision[]): StrictDeps {
  const doubts = doubtsOf(decisions);
  return { moves: strictDepsMoves(decisions), ...(doubts.length > 0 && { doubts }) };
}
