import { type Kind, LIBRARY_KINDS, MODULE_KINDS, ownProviders } from "../evidence/model.ts";
import { isDirect, isForBuildPlatform, isMention, isUse, type Match } from "./match.ts";
import { roleOf } from "./roles.ts";
import { isNative, isSamePackage, reachesRunTime, type Standing } from "./standing.ts";

// Each of these says that a used entry can move. Any sign that it is right where it is wins.

const LINKED_KINDS = new Set<Kind>(["sharedObject", "symbol"]);
const PROBED_KINDS = new Set<Kind>(["pkgConfig", "cmakePackage"]);

const allMatches = ({ own, carried }: Standing) => [...own, ...carried];
const isLinked = (match: Match) => isUse(match) && match.stage === "run" && LINKED_KINDS.has(match.offer.kind);
const twinsOf = ({ input, entries }: Standing) => entries.filter((entry) => isSamePackage(entry, input));

/** In `buildInputs`, where only the build runs it and nothing of it ends up in the outputs. */
export function isBuildTool(standing: Standing): boolean {
  const { input, traits } = standing;
  if (input.list !== "buildInputs" || twinsOf(standing).some(isNative) || reachesRunTime(input, traits)) return false;
  // A library's hook and macros serve those who link to it.
  const isLibrary = ownProviders(input).some(({ offersByKind }) => offersByKind.has("header"));
  // A file's suffix shows that a tool could be run, not that it is.
  const isRun = (match: Match) =>
    isUse(match) &&
    isDirect(match) &&
    match.need.act !== "isFileOfType" &&
    (match.offer.kind === "program" || !isLibrary);
  const matches = allMatches(standing).filter((match) => !isMention(match) || roleOf(match) === "host");
  return matches.every((match) => roleOf(match) === "tool") && matches.some(isRun);
}

/** In `nativeBuildInputs`, where the outputs link it or name it as an interpreter, and the build does not run it. */
export function isHostLibrary(standing: Standing): boolean {
  const { input, entries } = standing;
  if (input.list !== "nativeBuildInputs" || twinsOf(standing).some(({ host }) => host === 0)) return false;
  const matches = allMatches(standing);
  if (matches.some(isForBuildPlatform)) return false;
  const isInstalledShebang = ({ need, stage }: Match) => need.tag === "shebang" && stage === "run";
  if (matches.some((match) => isUse(match) && isInstalledShebang(match))) {
    // A script's own #! line says nothing of whether the build runs it.
    return matches.every((match) => isInstalledShebang(match) || (match.need.tag === "shebang" && !isUse(match)));
  }
  // With a compiler for the build platform, a helper may link the native copy too.
  const buildsHelpers = entries.some(({ target }) => target < 0);
  const isForHost = (match: Match) =>
    roleOf(match) === "host" || PROBED_KINDS.has(match.offer.kind) || (isMention(match) && roleOf(match) !== "tool");
  return !buildsHelpers && matches.some(isLinked) && matches.every(isForHost);
}

/** In `propagatedBuildInputs`, where the outputs link it and nothing installed passes it on. */
export function isPropagatedInVain(standing: Standing): boolean {
  const { input, traits } = standing;
  if (input.list !== "propagatedBuildInputs" || traits.requiresPropagation) return false;
  if (twinsOf(standing).some(({ list }) => list === "buildInputs")) return false;
  const matches = allMatches(standing);
  const isPassedOn = (match: Match) =>
    match.stage === "consumer" ||
    (match.stage === "run" &&
      (isMention(match) || !(LINKED_KINDS.has(match.offer.kind) || match.offer.kind === "path")));
  const isCompiledIn = (match: Match) => isLinked(match) || (isUse(match) && match.offer.kind === "header");
  return matches.some(isCompiledIn) && !matches.some(isPassedOn);
}

/**
 * Only running the tests needs it. What is compiled, or named by a build file, may be needed with the tests off, as in
 * a cross build. A hook for checks belongs in the ordinary list.
 */
export function isTestOnly(standing: Standing): boolean {
  const { input, traits } = standing;
  if (!/^(nativeB|b)uildInputs$/.test(input.list) || !traits.hasCheckLists) return false;
  const isRunByTests = ({ stage, offer, need }: Match) =>
    stage === "test" &&
    need.origin !== "buildFile" &&
    (offer.kind === "program" || offer.kind === "plugin" || MODULE_KINDS.has(offer.kind));
  return allMatches(standing).every(isRunByTests);
}

/** Linked for nothing by upstream's own link line, and needed for nothing but that link. */
export function isLinkedInVain({ own, carried }: Standing): boolean {
  const isIdle = ({ need }: Match) => need.act === "linksIdly";
  // What the recipe links, it links on purpose. An include may be for macros and types.
  const isLinkLine = (match: Match) =>
    match.need.origin === "buildFile" &&
    isDirect(match) &&
    LIBRARY_KINDS.has(match.offer.kind) &&
    match.offer.kind !== "header";
  return (
    own.some(isIdle) &&
    own.some((match) => isLinkLine(match) && !isMention(match)) &&
    own.every((match) => isIdle(match) || isLinkLine(match)) &&
    !carried.some((match) => isDirect(match) && !isIdle(match))
  );
}
