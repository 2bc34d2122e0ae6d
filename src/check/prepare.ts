import type { RemoteStore, RemoteSurvey } from "../binary-cache/remote-store.ts";
import { messageOf } from "../formats/errors.ts";
import type { Derivations } from "../nix/derivation.ts";
import type { Nix } from "../nix/nix.ts";
import { floatingPaths, logTail, type OutputRef, type PathFacts, queryFacts, realise } from "../nix/realise.ts";
import { nixError } from "../nix/run.ts";
import { nameOf } from "../nix/store-path.ts";
import type { Job } from "../reading/job.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { TargetError } from "../verdicts/results.ts";
import { type Plan, Planner } from "./plan.ts";

export interface Session {
  nix: Nix;
  store: StoreFiles;
  derivations: Derivations;
  /** With it, what the store lacks is read from binary caches, and nothing is built. */
  remote?: RemoteStore | undefined;
}

export interface PrepareOptions {
  build: boolean;
  /** Without verdicts, the outputs are not needed. */
  needsOutputs: boolean;
  keep(plan: Plan): boolean;
  onLine(line: string): void;
  /** Runs while Nix is asked whether all that the plans want is in the store. */
  whileAsking?(plans: Plan[], isAllThere: Promise<boolean>): Promise<void>;
}

const FAILED_BUILD =
  /builder for '([^']+)' failed|Cannot build '([^']+)'\.\s+Reason: builder failed|hash mismatch in fixed-output derivation '([^']+)'/g;

const FAILED_IN_TURN = /^error: (build of |\d+ dependencies of )|Reason: \d+ dependenc/;

/** A rough guess, which only orders the work. */
const unpackedSize = (path: string, facts: Map<string, PathFacts>) =>
  (facts.get(path)?.size ?? 0) * (/\.(tar\.\w+|t[gx]z|zip)$/.test(path) ? 6 : 1);

const keyOf = ({ drvPath, output }: OutputRef) => `${drvPath}!${output}`;

/** Gets into the store what the packages need, with a fixed number of Nix calls for the whole batch. */
export async function prepareJobs(session: Session, drvPaths: string[], options: PrepareOptions) {
  const { nix, store, derivations, remote } = session;
  const floating = new Map<string, string>();
  const planner = new Planner(derivations, floating);
  const errors: TargetError[] = [];
  let plans = drvPaths.flatMap((drvPath) => {
    try {
      return [planner.plan(drvPath)].filter(options.keep);
    } catch (error) {
      errors.push({ target: drvPath, message: messageOf(error) });
      return [];
    }
  });
  // A package without inputs has nothing to judge, so it is not built.
  const wanted = (some = plans) =>
    some.flatMap(({ wanted, inputs, derivation }) =>
      inputs.length === 0
        ? []
        : wanted.filter(
            ({ from }) => options.needsOutputs || typeof from === "string" || from.drvPath !== derivation.drvPath,
          ),
    );

  let cached: RemoteSurvey | undefined;
  /** A store path that is one link stands for what it leads to. */
  const withLinkTarget = (path: string | undefined) =>
    path === undefined
      ? []
      : [...new Set([path, cached?.linkTargets.get(path) ?? store.ownerOf(store.resolve(path) ?? "") ?? path])];

  async function survey(): Promise<Map<string, PathFacts>> {
    const unknown = new Map(
      wanted().flatMap(({ path, from }) => (path || typeof from === "string" ? [] : [[keyOf(from), from] as const])),
    );
    if (unknown.size > 0) {
      for (const [output, path] of await floatingPaths(nix, [...unknown.values()])) floating.set(keyOf(output), path);
      plans = plans.map((plan) => planner.plan(plan.derivation.drvPath));
    }
    const paths = new Set(wanted().flatMap(({ path }) => withLinkTarget(path)));
    return queryFacts(
      nix,
      [...paths].filter((path) => store.stat(path)),
    );
  }

  const asked = survey();
  // A failure is reported below.
  const isAllThere = asked.then(
    (known) => wanted().every(({ path = "" }) => known.has(path)),
    () => false,
  );
  await options.whileAsking?.(plans, isAllThere);
  let facts = await asked;
  const isAbsent = (path: string | undefined) => path === undefined || !facts.has(path);
  const lacking = wanted().filter(({ path }) => isAbsent(path));
  let complaints: string | undefined;
  if (remote) {
    const outputs = plans.flatMap((plan) => plan.outputs.flatMap(({ path }) => path ?? []));
    const sought = lacking.flatMap(({ path }) => path ?? []);
    cached = await remote.survey([...facts.keys()], sought, new Set(outputs));
    for (const [path, info] of cached.found) facts.set(path, info);
  } else if (options.build && lacking.length > 0) {
    complaints = await realise(
      nix,
      lacking.map(({ from }) => from),
      options.onLine,
    );
    facts = await survey();
  }

  const logs = new Map<string, Promise<string[]>>();
  async function explainFailure({ derivation: { drvPath, name } }: Plan, said: string): Promise<string> {
    const failed = new Set(Array.from(said.matchAll(FAILED_BUILD), (match) => match[1] ?? match[2] ?? match[3]));
    const culprit = derivations.closure([drvPath]).find((member) => failed.has(member));
    if (!culprit) {
      const causes = said
        .split(/^(?=error:)/m)
        .filter((error) => error.startsWith("error:") && !FAILED_IN_TURN.test(error));
      return `it could not be built: ${nixError(causes.findLast((error) => error.includes(name)) ?? causes.at(-1) ?? said)}`;
    }
    if (!logs.has(culprit)) logs.set(culprit, logTail(nix, culprit));
    const tail = (await logs.get(culprit)) ?? [];
    const what = culprit === drvPath ? "its build failed" : `the build of ${culprit} failed`;
    return tail.length === 0
      ? `${what}, with an empty log`
      : [`${what}. The log ends with:`, ...tail.map((line) => `> ${line}`)].join("\n");
  }

  function explainUncached(plan: Plan, causes: RemoteSurvey["causes"]): string | undefined {
    const [first, ...others] = new Set(
      wanted([plan]).flatMap(({ path, from, isOptional }) => {
        if (isOptional || !isAbsent(path)) return [];
        if (path !== undefined) return `${nameOf(path)} ${causes.get(path)}`;
        const name = nameOf(typeof from === "string" ? from : from.drvPath);
        return `${name} is content-addressed and not built here, so its path in a cache is not known`;
      }),
    );
    return others.length === 0 ? first : `${first} (and ${others.length} more cannot be read)`;
  }

  const jobs: Job[] = [];
  for (const plan of plans) {
    const { wanted: all, ...planned } = plan;
    const isUnbuilt = options.needsOutputs && plan.inputs.length > 0 && plan.outputs.some(({ path }) => isAbsent(path));
    const own = plan.outputs.flatMap(({ path }) => withLinkTarget(path));
    const buildFailure = isUnbuilt && complaints !== undefined ? await explainFailure(plan, complaints) : undefined;
    jobs.push({
      ...planned,
      references: [...new Set(own.flatMap((path) => facts.get(path)?.references ?? []))],
      absent: all.flatMap(({ path }) => (path !== undefined && isAbsent(path) ? [path] : [])),
      size: [...plan.sources, ...plan.outputs].reduce((sum, { path = "" }) => sum + unpackedSize(path, facts), 0),
      failure: cached ? explainUncached(plan, cached.causes) : buildFailure,
    });
  }
  return { jobs, errors };
}
