import type { ReceivedInput } from "../evidence/model.ts";
import { type Match, Weight } from "./join.ts";
import { roleOf } from "./roles.ts";

export interface PackageTraits {
  /** Its builder needs libraries propagated, or it installs archives or modules whose users do. */
  requiresPropagation: boolean;
}

const isUse = (match: Match) => match.weight === Weight.use;
const isMention = (match: Match) => match.need.kind === "word" && !isUse(match);
const isLibraryUse = (match: Match) => /^(header|library|sharedObject|symbol)$/.test(match.offer.kind);

/** The list that a used input belongs in, when it is in another. Any sign that it is right where it is wins. */
export function rightList(
  input: ReceivedInput,
  matches: Match[],
  entries: ReceivedInput[],
  traits: PackageTraits,
): string | undefined {
  const telling = matches.filter((match) => !isMention(match));
  const isListed = (list: string) => entries.some((entry) => entry.list === list);

  if (input.list === "buildInputs" && !entries.some((entry) => entry.host < 0)) {
    // A library's hook and macros serve those who link to it.
    const isLibrary = input.closure.some(
      ({ provider }) => input.siblings.has(provider.path) && provider.offers.some((it) => it.kind === "header"),
    );
    const isRun = (match: Match) =>
      isUse(match) && match.via === undefined && (match.offer.kind === "program" || !isLibrary);
    if (telling.every((match) => roleOf(match) === "tool") && telling.some(isRun)) {
      return telling.every((match) => match.stage === "test") ? "nativeCheckInputs" : "nativeBuildInputs";
    }
  }

  if (input.list === "nativeBuildInputs" && !entries.some((entry) => entry.host === 0)) {
    const forHost = telling.some(
      (it) =>
        isUse(it) && it.stage !== "test" && (isLibraryUse(it) || (it.need.tag === "shebang" && it.stage === "run")),
    );
    const mayBeTool = matches.some(
      (it) =>
        roleOf(it) === "tool" ||
        (roleOf(it) === "either" && !/^(pkgConfig|cmakePackage)$/.test(it.offer.kind) && !isMention(it)),
    );
    // A script's own #! line says nothing of whether the build runs it.
    const isOnlyShebang = matches.every(
      (it) => it.need.tag === "shebang" && (it.stage === "run" || !isUse(it) || /patchShebangs/.test(it.need.detail)),
    );
    if (forHost && (!mayBeTool || isOnlyShebang)) return "buildInputs";
  }

  if (input.list === "propagatedBuildInputs" && !traits.requiresPropagation && !isListed("buildInputs")) {
    const isPassedOn = (match: Match) =>
      match.stage === "consumer" ||
      (match.stage === "run" && !/^(sharedObject|symbol|path|library)$/.test(match.offer.kind));
    if (telling.some((match) => isUse(match) && isLibraryUse(match)) && !matches.some(isPassedOn)) return "buildInputs";
  }
  return undefined;
}

/** Linked for nothing, and needed for nothing but that link. */
export function isOverlinked(own: Match[], carried: Match[]): boolean {
  const isIdle = (match: Match) => match.need.tag === "idleLink";
  const isLinkLine = (match: Match) =>
    match.stage === "build" &&
    match.via === undefined &&
    /^(library|pkgConfig|cmakePackage|headerName|header)$/.test(match.offer.kind);
  return (
    own.some(isIdle) &&
    own.every((match) => isIdle(match) || isLinkLine(match) || !isUse(match)) &&
    !carried.some((it) => isUse(it) && it.via === undefined && !isIdle(it))
  );
}

export function isTestOnly(input: ReceivedInput, matches: Match[]): boolean {
  return /^(nativeB|b)uildInputs$/.test(input.list) && matches.every((match) => match.stage === "test");
}
