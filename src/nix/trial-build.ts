import { argumentBatches } from "./argument-batches.ts";
import { BuildFailures } from "./build-failures.ts";
import type { Derivations } from "./derivation.ts";
import type { Nix } from "./nix.ts";
import { floatingPaths, queryReferences } from "./realise.ts";

/** A derivation's outputs by name. */
export type Outputs = Map<string, { path: string; references: string[] }>;

export interface TrialBuilds {
  /** Only the derivations all of whose outputs are now in the store. */
  built: Map<string, Outputs>;
  failures: BuildFailures;
}

export interface TrialOptions {
  /** For each build, in seconds. */
  timeout: number | undefined;
  onBuild(drvPath: string): void;
}

/** Builds all that it can, where failure is an answer rather than an error. It registers no root. */
export async function tryBuilds(
  nix: Nix,
  derivations: Derivations,
  drvPaths: string[],
  { timeout, onBuild }: TrialOptions,
): Promise<TrialBuilds> {
  const failures = new BuildFailures();
  const limit = timeout === undefined ? [] : ["--timeout", String(timeout)];
  for (const batch of argumentBatches(drvPaths)) {
    await nix.store(
      ["--realise", "--keep-going", "--no-gc-warning", "--no-build-output", ...limit, ...batch],
      (line) => {
        const started = failures.read(line);
        if (started) onBuild(started);
      },
    );
  }
  return { built: await builtOutputs(nix, derivations, drvPaths), failures };
}

/** Undefined when neither the store nor a binary cache has kept it. */
export async function readLog(nix: Nix, drvPath: string): Promise<string | undefined> {
  const log = await nix.store(["--read-log", drvPath]);
  return log.ok ? log.stdout : undefined;
}

async function builtOutputs(nix: Nix, derivations: Derivations, drvPaths: string[]): Promise<Map<string, Outputs>> {
  const all = drvPaths.flatMap((drvPath) =>
    [...derivations.get(drvPath).outputs].map(([output, { path }]) => ({ drvPath, output, path })),
  );
  const floating = await floatingPaths(
    nix,
    all.filter(({ path }) => !path),
  );
  for (const output of all) output.path ||= floating.get(output) ?? "";
  const valid = await queryReferences(nix, [...new Set(all.flatMap(({ path }) => path || []))]);
  const built = new Map<string, Outputs>(drvPaths.map((drvPath) => [drvPath, new Map()]));
  for (const { drvPath, output, path } of all) {
    const references = valid.get(path);
    if (references) built.get(drvPath)?.set(output, { path, references });
    else built.delete(drvPath);
  }
  return built;
}
