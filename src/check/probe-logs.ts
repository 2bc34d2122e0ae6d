import { stripVTControlCharacters } from "node:util";
import { escapeRegExp } from "../formats/text.ts";
import type { Nix } from "../nix/nix.ts";
import type { InputResult, PackageOutcome } from "../verdicts/results.ts";

/** How each build system says that a probe failed. `%` stands for what it looked for. */
const FAILURES = [
  // Autoconf's AC_CHECK_HEADER, AC_CHECK_LIB, AC_CHECK_PROG and PKG_CHECK_MODULES
  String.raw`^checking (?:for )?(?:\w+ in -l)?(?:.*[ ,])?%(?![\w-]).*\.\.\. (?:no|not found)$`,
  // Meson's dependency, find_library, find_program and has_header
  String.raw`^(?:(?:Run|Build)-time dependency|Dependency|Library|Program|Has header) "?%"? (?:found)?: NO\b.*`,
  // CMake's find_package_handle_standard_args and FindPkgConfig
  String.raw`^-- +(?:Could NOT find %\b.*|(?:No package|Package) '%',? (?:.* not )?found|Looking for %(?![\w-]).* - not found)`,
];
const MAX_LINE_LENGTH = 160;
const FAILED_ADVICE =
  "Its probe failed, so the feature is missing: repair it, or remove the input if it is not wanted.";

/** The first line in which a probe for one of the names fails. */
export function findFailedProbe(log: string, names: string[]): { number: number; text: string } | undefined {
  const any = `(?:lib)?(?:${names.map(escapeRegExp).join("|")})`;
  const pattern = new RegExp(FAILURES.map((failure) => failure.replaceAll("%", () => any)).join("|"), "i");
  const lines = log.split(/\r?\n/);
  const plain = (line: string) => stripVTControlCharacters(line.slice(0, 1000)).trimEnd();
  const index = lines.findIndex((line) => pattern.test(plain(line)));
  return index === -1 ? undefined : { number: index + 1, text: plain(lines[index] ?? "").slice(0, MAX_LINE_LENGTH) };
}

function noteFailure(input: InputResult, log: string, names: string[]): void {
  const failure = findFailedProbe(log, names);
  if (!failure) return;
  input.evidence.unshift({
    kind: "probeFailed",
    place: `the build log:${failure.number}`,
    detail: `says "${failure.text}"`,
  });
  input.advice = FAILED_ADVICE;
}

/** Tells a probe that failed from other doubts, where Nix has the build's log. A substituted package has none here. */
export async function readProbeLogs(nix: Nix, outcomes: PackageOutcome[]): Promise<void> {
  for (const { result, probes = [] } of outcomes) {
    const probed = result.inputs.flatMap((input, position) => {
      const names = probes[position] ?? [];
      return input.verdict === "doubtful" && !input.suppressed && names.length > 0 ? [{ input, names }] : [];
    });
    const log = probed.length > 0 ? await nix.store(["--read-log", result.drvPath]) : undefined;
    for (const { input, names } of log?.ok ? probed : []) noteFailure(input, log?.stdout ?? "", names);
  }
}
