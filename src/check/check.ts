import { compareText } from "../formats/text.ts";
import { Derivations, isFixedOutput } from "../nix/derivation.ts";
import type { Nix } from "../nix/nix.ts";
import { resolveTargets } from "../nix/targets.ts";
import { StoreFiles, type StoreLocation } from "../tree/store-files.ts";
import { findStrayTestInputs } from "./check-lists.ts";
import { honourConsumers } from "./consumers.ts";
import type { ScanOptions } from "./job.ts";
import type { Plan } from "./plan.ts";
import { checkAll } from "./pool.ts";
import { prepareJobs } from "./prepare.ts";
import type { CheckReport } from "./results.ts";

export interface CheckRequest extends ScanOptions {
  targets: string[];
  file: string | undefined;
  build: boolean;
  tree: boolean;
  skip: string[];
  threads: number;
}

export interface Progress {
  /** What is going on now. It replaces the last status. */
  status(text: string): void;
  /** A line of Nix's own. */
  line(text: string): void;
}

/** From targets to verdicts. */
export async function check(
  nix: Nix,
  location: StoreLocation,
  request: CheckRequest,
  progress: Progress,
): Promise<CheckReport> {
  const { targets, file, build, tree, skip, threads, ...options } = request;
  const store = new StoreFiles(location);
  const derivations = new Derivations(store);
  const onLine = (line: string) => progress.line(line);

  progress.status("evaluating");
  const resolutions = await resolveTargets(nix, store, targets, { file, build, onLine });
  const resolved = resolutions.flatMap((it) => ("drvPath" in it ? [it] : []));
  const roots = new Set(resolved.map((it) => it.drvPath));
  const drvPaths = (tree ? derivations.closure([...roots]) : [...roots]).sort(compareText);
  const isPackage = ({ derivation, inputs }: Plan) => !isFixedOutput(derivation) && inputs.length > 0;
  const keep = (plan: Plan) =>
    !skip.includes(plan.derivation.pname) && (roots.has(plan.derivation.drvPath) || isPackage(plan));

  progress.status(build ? "building and fetching" : "reading derivations");
  const { jobs, errors } = await prepareJobs({ nix, store, derivations }, drvPaths, {
    build,
    needsOutputs: !options.skipVerdicts,
    keep,
    onLine,
  });

  let done = 0;
  progress.status(`checking ${jobs.length === 1 ? jobs[0]?.derivation.name : `${jobs.length} packages`}`);
  const outcomes = await checkAll(jobs, { location, options }, threads, (job) => {
    progress.status(`checked ${++done} of ${jobs.length}: ${job.derivation.name}`);
  });
  const outputs = new Map(jobs.map((job) => [job.derivation.drvPath, job.outputs.flatMap((it) => it.path ?? [])]));
  honourConsumers(outcomes, (drvPath) => outputs.get(drvPath) ?? []);
  await findStrayTestInputs(
    nix,
    outcomes,
    new Map(resolved.flatMap((it) => (it.attribute ? [[it.drvPath, it.attribute]] : []))),
  );

  const unresolved = resolutions.flatMap((it) =>
    "error" in it ? [{ target: it.target || (file ?? ""), message: it.error }] : [],
  );
  return {
    packages: outcomes
      .map((it) => it.result)
      .sort((a, b) => compareText(a.name, b.name) || compareText(a.drvPath, b.drvPath)),
    errors: [...unresolved, ...errors],
  };
}
