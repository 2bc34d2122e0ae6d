import { platformOfSystem } from "../formats/platform.ts";
import type { Derivation } from "../nix/derivation.ts";

const BUILD_STEPS = [
  "buildPhase",
  "installPhase",
  "postBuild",
  "postInstall",
  "buildCommand",
  "buildFlags",
  "makeFlags",
];
const RUNS_TESTS =
  /\b(ctest|pytest|prove|unittest)\b|\b(make|ninja|meson|cargo|go)\b.* (check|tests?)\b|tests?\/|[=\s]tests?(?=;|$)/m;

/** Cross builds name their host in `--host=` or in the package's name. */
export function hostPlatform({ system, name, attrs }: Derivation): string | undefined {
  const triple =
    /--host=(\S+)/.exec(attrs.get("configureFlags") ?? "")?.[1] ??
    /-(\w+-(?:unknown|w64|apple|pc)-\w+)/.exec(name)?.[1];
  return platformOfSystem(triple ?? system);
}

/** Some recipes run their tests from another phase. */
export function runsTests({ attrs }: Derivation): boolean {
  if (attrs.get("doCheck") || attrs.get("doInstallCheck")) return true;
  if (
    [...attrs].some(([name, text]) => name !== "phases" && /\bdo(Install)?Check=|\b(installC|c)heckPhase\b/.test(text))
  )
    return true;
  return BUILD_STEPS.some((step) => RUNS_TESTS.test(attrs.get(step) ?? ""));
}
