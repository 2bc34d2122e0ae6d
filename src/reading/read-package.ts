import type { Ecosystem } from "../evidence/ecosystem.ts";
import type { BlindSpot, Need, ReceivedInput } from "../evidence/model.ts";
import { nameOf } from "../nix/store-path.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { Changelogs } from "./changelogs.ts";
import type { Job, ScanOptions } from "./job.ts";
import { PackageScan } from "./package-scan.ts";
import { OutputReader } from "./read-outputs.ts";
import { SourceReader } from "./read-sources.ts";

export interface Reading {
  scan: PackageScan;
  needs: Need[];
  changelogs: Changelogs;
  /** The parts of the package that are not there to be read. */
  lacking: BlindSpot[];
  /** It installs archives, modules or a hook, whose users need its libraries. */
  installsLibraries: boolean;
  sourceFiles: number;
  outputFiles: number;
}

/** Those who link to an archive, or load a module, need its libraries propagated. */
const PASSES_ON_LIBRARIES =
  /^lib\/[^/]+\.a$|^lib\/(python|perl5|ocaml|ghc|lua|ruby|qt)[^/]*\/|^nix-support\/setup-hook$/;
const MAX_LACKING_SHOWN = 3;

/** Reads a package's derivation, sources and outputs. Throws when a source is damaged. */
export async function readPackage(
  job: Job,
  inputs: ReceivedInput[],
  { store, ecosystems, options }: { store: StoreFiles; ecosystems: readonly Ecosystem[]; options: ScanOptions },
): Promise<Reading> {
  const isPresent = <T extends { path: string | undefined }>(part: T): part is T & { path: string } =>
    part.path !== undefined && !job.absent.includes(part.path);
  const scan = new PackageScan(job, inputs, store, ecosystems, options);
  const outputs = options.skipVerdicts ? [] : job.outputs;

  // An input that is missing could need any of the others.
  const lacking: BlindSpot[] = [
    ...outputs
      .filter((output) => !isPresent(output))
      .map(({ name }): BlindSpot => ({ place: `output ${name}`, cause: "notBuilt", mayHoldHook: true })),
    ...job.sources
      .filter((source) => !isPresent(source))
      .map(
        ({ attribute, path = "" }): BlindSpot => ({
          place: `${attribute} ${nameOf(path)}`.trim(),
          cause: "notInStore",
          mayHoldHook: true,
        }),
      ),
    ...inputs.flatMap(({ unreadable }) => unreadable ?? []),
  ];
  scan.blindSpots.push(...lacking.slice(0, MAX_LACKING_SHOWN));

  let installsLibraries = false;
  const scanners = ecosystems.flatMap((ecosystem) => ecosystem.start?.(scan) ?? []);
  scanners.push({
    installed({ path }) {
      installsLibraries ||= PASSES_ON_LIBRARIES.test(path);
    },
  });
  const changelogs = new Changelogs();
  const sourceReader = new SourceReader(scan, scanners, changelogs);
  await sourceReader.read(job.sources.filter(isPresent));
  const outputReader = new OutputReader(scan, scanners);
  for (const { name, path } of outputs.filter(isPresent)) await outputReader.read(name, path);
  for (const scanner of scanners) scanner.finish?.();
  const needs = scan.conclude(
    [...scanners.filter(({ explain, isUnentered }) => explain ?? isUnentered), sourceReader.root],
    sourceReader.passedOverNames,
  );
  sourceReader.reportPassedOver();
  const counts = { sourceFiles: sourceReader.filesSeen, outputFiles: outputReader.filesSeen };
  return { scan, needs, changelogs, lacking, installsLibraries, ...counts };
}
