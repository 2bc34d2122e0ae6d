import type { LineAddress } from "../binary-cache/line.ts";
import { RemoteFiles } from "../binary-cache/remote-files.ts";
import { nodeAt } from "../formats/nar.ts";
import { words } from "../formats/text.ts";
import { PROPAGATION_FILES } from "../nix/input-lists.ts";
import type { Job, ScanOptions } from "../reading/job.ts";
import { StoreFiles, type StoreLocation } from "../tree/store-files.ts";
import type { PackageOutcome } from "../verdicts/results.ts";
import { PackageChecker } from "./check-package.ts";
import { failedOutcome } from "./outcomes.ts";

/** Files in these folders of an input are read whatever the package does. */
const ALWAYS_READ = ["nix-support", "lib/pkgconfig", "share/pkgconfig"];
const MAX_SEEN_PATHS = 50_000;

const pathsOf = (some: { path: string | undefined }[]) => [...new Set(some.flatMap(({ path }) => path ?? []))];

/** Whether the outcome may lead to advice, which rests on what the inputs do not hold. */
function mayAdvise({ result, testOnly }: PackageOutcome): boolean {
  return testOnly.length > 0 || result.inputs.some(({ verdict }) => verdict !== "used" && verdict !== "unknown");
}

/** Checks packages whose files lie in binary caches, one at a time. It never throws. */
export class RemoteChecker {
  private readonly location: StoreLocation;
  private readonly options: ScanOptions;
  private readonly files: RemoteFiles;
  private store: StoreFiles;
  private checker: PackageChecker;

  constructor(location: StoreLocation, options: ScanOptions, address: LineAddress) {
    this.location = location;
    this.options = options;
    this.files = new RemoteFiles(location, address);
    this.store = new StoreFiles(location, this.files);
    this.checker = new PackageChecker(location, options, this.store);
  }

  async check(job: Job): Promise<PackageOutcome> {
    if (job.failure !== undefined || job.inputs.length === 0) return this.checker.check(job);
    const { files } = this;
    const inputs = pathsOf(job.inputs);
    await this.fetchAhead(job);
    const outcome = files.failure === undefined ? await this.checker.check(job) : undefined;
    if (outcome && files.failure === undefined && mayAdvise(outcome)) await files.prove(inputs);

    const { failure } = files;
    await files.release(files.reachedFrom(inputs));
    // What the checker remembers of the inputs may rest on a read that failed, or on a false listing.
    if (failure !== undefined || files.seenCount > MAX_SEEN_PATHS) this.startAfresh();
    return outcome && failure === undefined ? outcome : failedOutcome(job, failure ?? "");
  }

  private startAfresh(): void {
    this.files.forget();
    this.store = new StoreFiles(this.location, this.files);
    this.checker = new PackageChecker(this.location, this.options, this.store);
  }

  /** Asks at once for what the scanners are sure to read, as they would wait for each path in turn. */
  private async fetchAhead({ inputs, sources, outputs }: Job): Promise<void> {
    const { files, store } = this;
    const started = new Set<string>();

    async function fetchInput(path: string, followsPropagation: boolean): Promise<void> {
      if (files.hasSeen(path) || started.has(path)) return;
      started.add(path);
      const held = await files.preload(path, false);
      if (typeof held !== "object" || !ALWAYS_READ.some((folder) => nodeAt(held.root, folder))) return;
      await files.preload(path, true);
      if (!followsPropagation) return;
      const propagated = PROPAGATION_FILES.flatMap(({ file }) => words(store.readText(`${path}/nix-support/${file}`)));
      const owners = propagated.flatMap((word) => store.ownerOf(word) ?? []);
      await Promise.allSettled(owners.map((next) => fetchInput(next, true)));
    }

    // An input that fails here is met again when it is read.
    await Promise.allSettled([
      ...pathsOf([...sources, ...(this.options.skipVerdicts ? [] : outputs)]).map((path) => files.require(path)),
      ...inputs.map(({ path, isText }) => path && fetchInput(path, !isText)),
    ]);
  }
}
