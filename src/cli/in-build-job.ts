import { Planner } from "../check/plan.ts";
import { Derivations } from "../nix/derivation.ts";
import { placeholderOf } from "../nix/placeholder.ts";
import type { Job } from "../reading/job.ts";
import type { StoreFiles } from "../tree/store-files.ts";

/** The attributes of the derivation that nix/check-deps.nix makes, as Nix hands them to its builder. */
export interface BuildAttributes {
  outputs: { out: string };
  request: {
    drvPath: string;
    /** The paths of content-addressed outputs, by their placeholder less its slash. */
    placeholders: Record<string, string>;
    /** The derivations in each list with tests switched off. */
    inputsWithoutTests: Record<string, string[]>;
    config: string | null;
    baseline: string | null;
    fail: boolean;
  };
  /** The closure of the package's outputs. */
  closure: { path: string; references: string[] }[];
}

function floatingPaths(derivations: Derivations, { drvPath, placeholders }: BuildAttributes["request"]) {
  const { outputs, inputDrvs } = derivations.get(drvPath);
  const floating = new Map<string, string>();
  for (const [from, names] of [[drvPath, [...outputs.keys()]] as const, ...inputDrvs]) {
    for (const name of names) {
      const path = placeholders[placeholderOf(from, name).slice(1)];
      if (path) floating.set(`${from}!${name}`, path);
    }
  }
  return floating;
}

/** What a normal run asks Nix for, taken from the build's attributes: a build cannot run Nix. */
export function jobInBuild(store: StoreFiles, { request, closure }: BuildAttributes): Job {
  const derivations = new Derivations(store);
  const { wanted, ...planned } = new Planner(derivations, floatingPaths(derivations, request)).plan(request.drvPath);
  // A store path that is one link stands for what it leads to.
  const own = planned.outputs.flatMap(({ path }) => (path ? [path, store.ownerOf(store.resolve(path) ?? "")] : []));
  return {
    ...planned,
    references: [...new Set(closure.flatMap(({ path, references }) => (own.includes(path) ? references : [])))],
    absent: wanted.flatMap(({ path }) => (path !== undefined && !store.stat(path) ? [path] : [])),
    size: 0,
    failure: undefined,
  };
}
