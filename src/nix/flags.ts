/** The user's flags, sorted by the Nix commands that accept them. */
export interface NixFlags {
  /** For `nix` commands that evaluate. */
  evaluation: string[];
  /** For `nix-store`, and for `nix` commands that do not evaluate. */
  settings: string[];
  /** The value of `--eval-store`. */
  evalStore?: string | undefined;
}

/** How many values each flag takes that only evaluation knows. */
const EVALUATION_ONLY = new Map(
  [
    `--impure --refresh --recreate-lock-file --no-update-lock-file --no-write-lock-file --no-registries
     --commit-lock-file --debugger -L --print-build-logs`,
    "-I --include --update-input --inputs-from --reference-lock-file --output-lock-file --arg-from-stdin",
    "--arg --argstr --arg-from-file --override-input --override-flake",
  ].flatMap((flags, values) => flags.split(/\s+/).map((flag) => [flag, values] as const)),
);
/** Flags of `nix build` for what we do anyway. */
const REDUNDANT = new Set(["--no-link", "--print-out-paths"]);
/** Flags of the old commands only. */
const STORE_ONLY = new Set(["-k", "-K", "-Q", "--no-build-output", "--no-gc-warning"]);

/** Anything that is not in the tables is taken for a setting, which every Nix command accepts as a flag. */
export function sortFlags(flags: string[]): NixFlags {
  const sorted: NixFlags = { evaluation: [], settings: [] };
  for (let at = 0; at < flags.length; at++) {
    const flag = flags[at] ?? "";
    const values = EVALUATION_ONLY.get(flag);
    if (values !== undefined) {
      sorted.evaluation.push(...flags.slice(at, at + values + 1));
      at += values;
    } else if (flag === "--eval-store" && at + 1 < flags.length) {
      sorted.evalStore = flags[++at];
    } else if (flag === "--offline") {
      sorted.evaluation.push(flag);
      sorted.settings.push("--option", "substitute", "false");
    } else if (!REDUNDANT.has(flag)) {
      if (!STORE_ONLY.has(flag)) sorted.evaluation.push(flag);
      sorted.settings.push(flag);
    }
  }
  return sorted;
}
