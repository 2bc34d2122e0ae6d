import type { Ecosystem } from "../evidence/ecosystem.ts";
import type { DeclaredInput, Provider, ReceivedInput } from "../evidence/model.ts";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { count } from "../formats/numbers.ts";
import type { Job, ScanOptions } from "../reading/job.ts";
import { Providers } from "../reading/providers.ts";
import { type Reading, readPackage } from "../reading/read-package.ts";
import { SecondLook } from "../reading/second-look.ts";
import { Vocabulary } from "../reading/vocabulary.ts";
import { ALL_SCANNERS } from "../scanners/index.ts";
import { isShell } from "../scanners/stdenv/products.ts";
import { StoreFiles, type StoreLocation } from "../tree/store-files.ts";
import { describe } from "../verdicts/describe.ts";
import { type JoinContext, join } from "../verdicts/join.ts";
import { reliances, undeclaredInputs } from "../verdicts/propagation.ts";
import { isFinding, type PackageOutcome } from "../verdicts/results.ts";
import { type Decision, decide } from "../verdicts/rules.ts";
import { type PackageTraits, standingsOf } from "../verdicts/standing.ts";
import { strictDepsPlan } from "../verdicts/strict-deps.ts";
import { beyondRebuild, mayBeIdle, probedNames } from "../verdicts/verifiable.ts";
import { evidenceOfBlindSpot } from "../verdicts/wording.ts";
import { failedOutcome, identityOf } from "./outcomes.ts";

function traitsOf({ scan, installsLibraries }: Reading): PackageTraits {
  const { derivation, ecosystems, references, testsRun } = scan;
  const { name, attrs } = derivation;
  const builders = ecosystems
    .flatMap((ecosystem) => ecosystem.builders ?? [])
    .filter((builder) => builder.made(derivation));
  const isStatic = /-static-/.test(name) || /-static\b/.test(attrs.get("NIX_CFLAGS_LINK") ?? "");
  return {
    requiresPropagation: installsLibraries || isStatic || builders.some(({ propagates }) => propagates),
    hasFixedLists: builders.some(({ fillsLists }) => fillsLists),
    hasCheckLists: attrs.get("doInstallCheck")
      ? builders.some(({ checksAfterInstall }) => checksAfterInstall)
      : Boolean(attrs.get("doCheck")),
    hasStrictDeps: Boolean(attrs.get("strictDeps")),
    testsRun,
    references,
  };
}

/** What would leave the build, or change sides, if the findings were acted on. */
function suspectsOf(decisions: Decision[]): Provider[] {
  const isSuspect = ({ verdict, testOnly }: Decision) => isFinding(verdict) || testOnly === true;
  const staying = new Set(
    decisions.flatMap((decision) =>
      decision.verdict === "used" && !isSuspect(decision) ? decision.input.closure.map(({ provider }) => provider) : [],
    ),
  );
  const providers = decisions
    .filter(isSuspect)
    .flatMap(({ input: { closure, siblings } }) =>
      closure.flatMap(({ provider }) => (siblings.has(provider.path) || !staying.has(provider) ? [provider] : [])),
    );
  return [...new Set(providers)];
}

/** Decides on the package's own files first. A finding must then stand a search of all that the package runs or loads. */
function judge(job: Job, inputs: ReceivedInput[], reading: Reading) {
  const { scan, needs } = reading;
  const traits = traitsOf(reading);
  const { index, implications, testsRun, platform, blindSpots } = scan;
  const decideAll = (allNeeds: typeof needs, furtherNeeds?: JoinContext["furtherNeeds"]) => {
    const matches = join(allNeeds, { index, implications, testsRun, platform, furtherNeeds });
    return { matches, decisions: standingsOf({ inputs, matches, blindSpots, traits }).map(decide) };
  };
  let judged = decideAll(needs);
  // New doubts can take away the entry that vouched for another, so this goes on until no suspect is new.
  for (let searched: Provider[] = []; ; ) {
    const suspects = [...new Set([...searched, ...suspectsOf(judged.decisions)])];
    if (suspects.length === searched.length) return judged;
    const look = new SecondLook(scan, suspects);
    judged = decideAll([...needs, ...look.needsOfForeign(job)], (needed, stage) => look.needsOf(needed, stage));
    searched = suspects;
  }
}

function errorOf({ lacking: [first, ...others] }: Reading): string | undefined {
  if (!first) return undefined;
  const { place, detail } = evidenceOfBlindSpot(first);
  return `its ${place} ${detail}${others.length > 0 ? `, and ${count(others.length, "more path")} cannot be read` : ""}`;
}

/** Checks packages from the store's files alone. It runs no Nix, and never throws. */
export class PackageChecker {
  private readonly store: StoreFiles;
  private readonly providers: Providers;
  private readonly options: ScanOptions;
  private readonly ecosystems: readonly Ecosystem[];

  constructor(
    location: StoreLocation,
    options: ScanOptions,
    store = new StoreFiles(location),
    ecosystems = ALL_SCANNERS,
  ) {
    this.store = store;
    this.providers = new Providers(store, ecosystems);
    this.options = options;
    this.ecosystems = ecosystems;
  }

  /** Reads inputs before Nix has said that they are valid. If it then says otherwise, drop this checker. */
  readAhead(inputs: DeclaredInput[]): void {
    const finished = inputs.filter(({ path }) => path !== undefined && this.store.isFinished(path));
    for (const input of finished)
      for (const { provider } of this.providers.receive(input, new Set()).closure) Vocabulary.prepare(provider);
  }

  async check(job: Job): Promise<PackageOutcome> {
    if (job.failure !== undefined) return failedOutcome(job, job.failure);
    if (job.inputs.length === 0)
      return { result: { ...identityOf(job), inputs: [], undeclared: [] }, testOnly: [], reliesOn: [] };
    try {
      return await this.readAndJudge(job);
    } catch (error) {
      return failedOutcome(
        job,
        error instanceof ExpectedError ? error.message : `reading it failed: ${messageOf(error)}`,
      );
    } finally {
      this.providers.trim();
    }
  }

  private async readAndJudge(job: Job): Promise<PackageOutcome> {
    const { store, options, ecosystems } = this;
    const absent = new Set(job.absent);
    const inputs = job.inputs.map((input) => this.providers.receive(input, absent));
    const reading = await readPackage(job, inputs, { store, options, ecosystems });
    const { scan, changelogs, sourceFiles, outputFiles } = reading;
    const { matches, decisions } = options.skipVerdicts
      ? { matches: new Map(), decisions: [] }
      : judge(job, inputs, reading);

    const searched = `the derivation, ${count(sourceFiles, "source file")} and ${count(outputFiles, "output file")}`;
    const context = { searched, listings: scan.listings, allEvidence: options.allEvidence };
    const error = errorOf(reading);
    const advisesStrictDeps = options.strictDeps && !job.derivation.attrs.get("strictDeps") && !error;
    return {
      result: {
        ...identityOf(job),
        inputs: decisions.map((decision) => changelogs.annotate(describe(decision, context))),
        undeclared: undeclaredInputs(decisions, matches),
        ...(isShell(job.derivation) && { notJudged: "shell" }),
        ...(advisesStrictDeps && { strictDeps: strictDepsPlan(decisions) }),
        ...(error && { error }),
        ...(options.listHeaders && { usedHeaders: [...scan.includedHeaders].sort() }),
      },
      testOnly: decisions.flatMap(({ testOnly }, position) => (testOnly ? [position] : [])),
      beyondRebuild: decisions.map(beyondRebuild),
      mayBeIdle: decisions.flatMap((decision, position) => (mayBeIdle(decision) ? [position] : [])),
      probes: decisions.map(probedNames),
      reliesOn: reliances(inputs, matches),
    };
  }
}
