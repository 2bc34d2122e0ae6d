import { withoutHashComments } from "../formats/text.ts";
import { INPUT_LISTS, isPropagated } from "../nix/input-lists.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { InputResult, RebuildLimit } from "../verdicts/results.ts";

/** Why an equal output is no proof that an input can go. */
export type Limit =
  | ({ cause: "need" } & RebuildLimit)
  | { cause: "fixedOutput" | "unjudged" | "knownConsumer" | "propagated" | "referenced" | "checks" | "partOfGlibc" }
  | { cause: "crossList" | "portability" }
  | { cause: "named"; attribute: string }
  | { cause: "listed"; place: string }
  | { cause: "supplied" | "suppliedAcross"; suppliers: InputResult[] }
  | { cause: "notReproducible" };

/** They give other C libraries what glibc holds itself, so that no build with glibc misses them. */
const PART_OF_GLIBC = /^(gettext|libintl|libiconv|glibc-iconv|argp-standalone|libexecinfo|musl-(fts|obstack))$/;
/** Hooks of Nixpkgs that change nothing on the common platforms. */
const FOR_PORTABILITY = /^(update-autotools-gnu-config-scripts|fix-darwin-dylib-names)-hook$/;
/** The other lists are there for cross builds. In any other build, stdenv's own tools stand in for theirs. */
const EVERYDAY_LISTS = new Set([
  "nativeBuildInputs",
  "buildInputs",
  "propagatedNativeBuildInputs",
  "propagatedBuildInputs",
]);
/** A line of a setup hook that adds a step, and names a check. It errs towards too many. */
const ADDS_STEP = /[a-z](Hooks|Phases)\b/;
const NAMES_CHECK = /check|valid|audit|verif|lint/i;

export const isNative = ({ list }: InputResult) => INPUT_LISTS.some(({ name, host }) => name === list && host < 0);

function addsCheck(store: StoreFiles, path: string): boolean {
  const hook = store.readText(`${path}/nix-support/setup-hook`) ?? store.readText(path) ?? "";
  return withoutHashComments(hook)
    .split("\n")
    .some((line) => ADDS_STEP.test(line) && NAMES_CHECK.test(line));
}

/** What no rebuild on this machine would miss, be it of the package or of its consumers. */
export function blindSpotOf(store: StoreFiles, input: InputResult): Limit | undefined {
  if (!EVERYDAY_LISTS.has(input.list)) return { cause: "crossList" };
  if (FOR_PORTABILITY.test(input.name)) return { cause: "portability" };
  if (!isNative(input) && PART_OF_GLIBC.test(input.name)) return { cause: "partOfGlibc" };
  return input.path !== null && addsCheck(store, input.path) ? { cause: "checks" } : undefined;
}

/** What is known before any rebuild, from the entry alone and whatever the scanners have found. */
export function limitOfEntry(store: StoreFiles, input: InputResult): Limit | undefined {
  return isPropagated(input) ? { cause: "propagated" } : blindSpotOf(store, input);
}
