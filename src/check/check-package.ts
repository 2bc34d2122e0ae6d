import { ExpectedError, messageOf } from "../formats/errors.ts";
import { count } from "../formats/numbers.ts";
import { nameOf } from "../nix/store-path.ts";
import { Changelogs } from "../reading/changelogs.ts";
import type { Job, ScanOptions } from "../reading/job.ts";
import { PackageScan } from "../reading/package-scan.ts";
import { Providers } from "../reading/providers.ts";
import { readOutput } from "../reading/read-outputs.ts";
import { SourceReader } from "../reading/read-sources.ts";
import { requiresPropagation } from "../scanners/builders.ts";
import { SCANNERS } from "../scanners/index.ts";
import { StoreFiles, type StoreLocation } from "../tree/store-files.ts";
import { decide } from "../verdicts/decide.ts";
import { baseResult, describe } from "../verdicts/describe.ts";
import { join } from "../verdicts/join.ts";
import type { PackageOutcome } from "../verdicts/results.ts";
import { beyondRebuild } from "../verdicts/verifiable.ts";
import { reliances } from "./consumers.ts";

/** Those who link to an archive, or load a module, need its libraries propagated. */
const PASSES_ON_LIBRARIES =
  /^lib\/[^/]+\.a$|^lib\/(python|perl5|ocaml|ghc|lua|ruby|qt)[^/]*\/|^nix-support\/setup-hook$/;

function identityOf({ derivation: { drvPath, pname, name, attrs }, outputs }: Job) {
  const version = attrs.get("version") || (name.startsWith(`${pname}-`) ? name.slice(pname.length + 1) : "");
  return { drvPath, name: pname, ...(version && { version }), outputs: outputs.flatMap((it) => it.path ?? []) };
}

export function failedOutcome(job: Job, error: string): PackageOutcome {
  const evidence = [{ kind: "blindSpot", place: "the package", detail: `cannot be checked: ${error}` }];
  const results = job.inputs.map((input) => ({
    ...baseResult(input),
    verdict: "unknown" as const,
    usedOutputs: [],
    evidence,
  }));
  return {
    result: { ...identityOf(job), inputs: results, error },
    testOnly: [],
    reliesOn: [],
  };
}

/** Checks packages from the store's files alone. It runs no Nix, and never throws. */
export class PackageChecker {
  private readonly store: StoreFiles;
  private readonly providers: Providers;
  private readonly options: ScanOptions;

  constructor(location: StoreLocation, options: ScanOptions, store = new StoreFiles(location)) {
    this.store = store;
    this.providers = new Providers(this.store);
    this.options = options;
  }

  async check(job: Job): Promise<PackageOutcome> {
    if (job.failure !== undefined) return failedOutcome(job, job.failure);
    try {
      return await this.scanAndDecide(job);
    } catch (error) {
      return failedOutcome(
        job,
        error instanceof ExpectedError ? error.message : `reading it failed: ${messageOf(error)}`,
      );
    } finally {
      this.providers.trim();
    }
  }

  private async scanAndDecide(job: Job): Promise<PackageOutcome> {
    const { options } = this;
    if (job.inputs.length === 0) return { result: { ...identityOf(job), inputs: [] }, testOnly: [], reliesOn: [] };
    const absent = new Set(job.absent);
    const isPresent = <T extends { path: string | undefined }>(it: T): it is T & { path: string } =>
      it.path !== undefined && !absent.has(it.path);
    const inputs = job.inputs.map((input) => this.providers.receive(input, absent));
    const scan = new PackageScan(job, inputs, this.store, options);
    const outputs = options.skipVerdicts ? [] : job.outputs;

    // An input that is missing could need any of the others.
    const lacking = [
      ...outputs.filter((it) => !isPresent(it)).map((it) => [`output ${it.name}`, "is not built"] as const),
      ...job.sources
        .filter((it) => !isPresent(it))
        .map((it) => [`${it.attribute} ${nameOf(it.path ?? "")}`.trim(), "is not in the store"] as const),
      ...inputs.flatMap((it) => (it.unreadable ? [[`input ${it.name}`, it.unreadable] as const] : [])),
    ];
    for (const [place, detail] of lacking.slice(0, 3)) scan.blindSpot(place, detail);

    let installsLibraries = false;
    const scanners = SCANNERS.map((scanner) => scanner.start(scan));
    const changelogs = new Changelogs();
    scanners.push(changelogs, {
      installed({ path }) {
        installsLibraries ||= PASSES_ON_LIBRARIES.test(path);
      },
    });
    const sources = new SourceReader(scan, scanners);
    await sources.read(job.sources.filter(isPresent));
    const installed = outputs
      .filter(isPresent)
      .reduce((sum, it) => sum + readOutput(scan, scanners, it.name, it.path), 0);
    for (const scanner of scanners) scanner.finish?.();
    sources.settle();

    const matches = join(scan.needs, scan);
    const traits = { requiresPropagation: installsLibraries || requiresPropagation(job.derivation) };
    const decisions = options.skipVerdicts ? [] : decide({ inputs, matches, blindSpots: scan.blindSpots, traits });
    const searched = `the derivation, ${count(sources.filesSeen, "source file")} and ${count(installed, "output file")}`;
    const context = { searched, listings: scan.listings, allEvidence: options.allEvidence };
    const more = lacking.length > 1 ? `, and ${count(lacking.length - 1, "more path")} cannot be read` : "";
    return {
      result: {
        ...identityOf(job),
        inputs: decisions.map((decision) => changelogs.annotate(describe(decision, context))),
        ...(lacking[0] && { error: `its ${lacking[0].join(" ")}${more}` }),
        ...(options.listHeaders && { usedHeaders: [...scan.includedHeaders].sort() }),
      },
      testOnly: decisions.flatMap((decision, i) => (decision.testOnly ? [i] : [])),
      beyondRebuild: decisions.map((decision) => beyondRebuild(decision, scan.testsRun)),
      reliesOn: reliances(inputs, matches),
    };
  }
}
