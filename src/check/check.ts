import { batches } from "../formats/collections.ts";
import { Derivations, isFixedOutput } from "../nix/derivation.ts";
import type { Nix } from "../nix/nix.ts";
import type { ScanOptions } from "../reading/job.ts";
import { StoreFiles, type StoreLocation } from "../tree/store-files.ts";
import type { CheckReport, PackageOutcome, TargetError } from "../verdicts/results.ts";
import { findStrayTestInputs } from "./check-lists.ts";
import { Consumers } from "./consumers.ts";
import { CheckerPool } from "./pool.ts";
import { prepareJobs, type Session } from "./prepare.ts";
import type { Progress } from "./progress.ts";
import { RankedPackages, sortErrors } from "./ranking.ts";
import { ResultCache } from "./result-cache.ts";
import { type Scope, type Selection, select } from "./selection.ts";
import { Spool } from "./spool.ts";
import { findUndeclaredDerivations } from "./undeclared.ts";

export type { Progress };

/** What the steps of one run share. */
export interface Run {
  session: Session;
  selection: Selection;
  progress: Progress;
}

/** Work that follows the verdicts. It gets the packages a batch at a time, and changes them in place. */
export type Step = (batch: PackageOutcome[], run: Run) => Promise<void>;

export interface CheckRequest extends Scope {
  scan: ScanOptions;
  skip?: string[] | undefined;
  /** Binary caches that stand in for what the store lacks. */
  fromCache?: string[] | undefined;
  threads: number;
  cache: boolean;
  steps?: Step[];
}

/** How many packages are in memory at once, and share their Nix calls. */
const BATCH_SIZE = 500;

/** From targets to verdicts. */
export async function check(
  nix: Nix,
  location: StoreLocation,
  request: CheckRequest,
  progress: Progress,
): Promise<CheckReport> {
  const store = new StoreFiles(location);
  const urls = request.fromCache;
  const remote =
    urls && (await (await import("../binary-cache/remote-store.ts")).RemoteStore.open(nix, location, urls));
  const session = { nix, store, derivations: new Derivations(store), remote };
  const pool = new CheckerPool({ location, options: request.scan, remote: remote?.address }, request.threads);
  const selection = await select(session, request, progress);
  const run = { session, selection, progress };

  const outcomes = new Spool<PackageOutcome>();
  const consumers = new Consumers();
  const errors = await judge(run, pool, request, (outcome) => {
    consumers.note(outcome.result.name, outcome.reliesOn);
    outcomes.add(outcome);
  });

  // A consumer may come after the package that it relies on, so the steps wait for all the verdicts.
  const packages = new RankedPackages();
  const { shard } = request;
  for (const batch of batches(outcomes, BATCH_SIZE)) {
    for (const { result } of batch) {
      const attribute = selection.roots.get(result.drvPath);
      if (attribute) result.attribute = attribute;
      consumers.honour(result);
    }
    await findStrayTestInputs(nix, batch);
    for (const step of request.steps ?? []) await step(batch, run);
    for (const { result, reliesOn } of batch) packages.add(shard ? { ...result, reliesOn } : result);
  }
  return { packages, errors: sortErrors([...selection.errors, ...errors]), ...(shard && { shard }) };
}

/** Gets each package's outcome, from the cache or by reading it. */
async function judge(
  { session, selection, progress }: Run,
  pool: CheckerPool,
  { build, scan, skip = [], fromCache, cache: usesCache }: CheckRequest,
  onOutcome: (outcome: PackageOutcome) => void,
): Promise<TargetError[]> {
  const onLine = (line: string) => progress.line(line);
  // What an unsigned cache said must not pass for a local result.
  const cache = usesCache ? new ResultCache([scan, fromCache], onLine) : undefined;
  const total = selection.drvPaths.length;
  const isWanted = (drvPath: string, name: string, inputs: unknown[]) =>
    !skip.includes(name) &&
    (selection.roots.has(drvPath) || (inputs.length > 0 && !isFixedOutput(session.derivations.get(drvPath))));

  const errors: TargetError[] = [];
  let done = 0;
  try {
    for (const batch of batches(selection.drvPaths, BATCH_SIZE)) {
      const pending = batch.filter((drvPath) => {
        // A `.drv` that is gone or damaged is an error, whatever was known of it.
        const known = session.derivations.find(drvPath) && cache?.get(drvPath);
        if (known && isWanted(drvPath, known.result.name, known.result.inputs)) onOutcome(known);
        return !known;
      });
      await pool.prepareFor(pending.length);
      const work = build ? "building and fetching" : "reading derivations";
      progress.status(done === 0 ? work : `checked ${done} of ${total}; ${work}`);
      const prepared = await prepareJobs(session, pending, {
        build,
        needsOutputs: !scan.skipVerdicts,
        keep: ({ derivation, inputs }) => isWanted(derivation.drvPath, derivation.pname, inputs),
        onLine,
        whileAsking: async ([first], isAllThere) => first && pool.readAhead(first.inputs, isAllThere),
      });
      errors.push(...prepared.errors);
      done += batch.length - prepared.jobs.length;
      progress.status(total === 1 ? `checking ${prepared.jobs[0]?.derivation.name}` : `checked ${done} of ${total}`);
      await pool.checkAll(prepared.jobs, (outcome, job) => {
        findUndeclaredDerivations(outcome.result, session.derivations);
        cache?.put(outcome);
        onOutcome(outcome);
        progress.status(`checked ${++done} of ${total}: ${job.derivation.name}`);
      });
    }
  } finally {
    cache?.trim();
    pool.close();
  }
  return errors;
}
