import { shellQuote } from "../formats/shell-quote.ts";
import { INPUT_LISTS } from "../nix/input-lists.ts";
import type { InputResult, PackageResult } from "../verdicts/results.ts";

const PROPAGATED_LISTS = new Set(INPUT_LISTS.flatMap((list) => (list.propagated ? [list.name] : [])));

/** The command that settles an input. An overlinked one needs an edit to the build, and a bare `.drv` has no file. */
export function fixCommand({ attribute, drvPath }: PackageResult, input: InputResult): string | undefined {
  const { verdict, list, suppressed } = input;
  if (suppressed || verdict === "used" || verdict === "unknown" || verdict === "overlinked") return undefined;
  const verify = verdict === "doubtful" ? ["--verify"] : [];
  if (!attribute && verify.length === 0) return undefined;
  const args = attribute
    ? [
        ...(attribute.file === undefined ? [] : ["--file", attribute.file]),
        ...verify,
        "--fix",
        ...(PROPAGATED_LISTS.has(list) ? ["--fix-propagated"] : []),
        ...(attribute.installable ? [attribute.installable] : []),
      ]
    : [...verify, drvPath];
  return ["nix-check-deps", ...args.map(shellQuote)].join(" ");
}
