import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { type ClosureSource, storeClosures } from "../nix/closure.ts";
import type { Nix } from "../nix/nix.ts";
import type { PathFacts } from "../nix/realise.ts";
import { filesOnDisk, StoreFiles, type StoreLocation } from "../tree/store-files.ts";
import type { FetcherCalls, FetcherData } from "./fetcher.ts";
import { createAddress, Line, type LineAddress } from "./line.ts";
import { cannotFetch, NOT_CACHED, RemoteFiles } from "./remote-files.ts";
import { cacheSettings } from "./settings.ts";

export interface RemoteSurvey {
  found: Map<string, PathFacts>;
  /** For each path that was not found, the rest of a sentence that starts with its name. */
  causes: Map<string, string>;
  /** For a path that is one link, the store path that it leads to. */
  linkTargets: Map<string, string>;
}

/** The NAR of a link with the longest target that Nix allows. */
const MAX_LINK_NAR_BYTES = 4216;

/** The local store, with binary caches standing in for what it lacks. One serves a whole run, and needs no closing. */
export class RemoteStore {
  /** What a thread needs to read through `RemoteFiles`. */
  readonly address: LineAddress;
  private readonly nix: Nix;
  private readonly location: StoreLocation;
  private readonly line: Line<FetcherCalls>;
  private readonly files: RemoteFiles;
  private flakesHeard: Promise<unknown> | undefined;

  private constructor(nix: Nix, location: StoreLocation, address: LineAddress) {
    this.nix = nix;
    this.location = location;
    this.address = address;
    this.line = new Line(address);
    this.files = new RemoteFiles(location, address);
  }

  /** Rejects when a URL is not a reachable cache for this store. */
  static async open(nix: Nix, location: StoreLocation, urls: string[]): Promise<RemoteStore> {
    const settings = cacheSettings(await nix.settings());
    const workerData: FetcherData = { address: createAddress(), urls, storeDir: location.storeDir, settings };
    // Its descriptors must outlast it: another thread may be reading one, and the number would be used again.
    const worker = new Worker(new URL("./fetcher.js", import.meta.url), { workerData, trackUnmanagedFds: false });
    const [complaint] = await once(worker, "message");
    // Should it die, each call to it fails.
    worker.on("error", () => {}).unref();
    if (complaint !== undefined) throw new ExpectedError(complaint);
    return new RemoteStore(nix, location, workerData.address);
  }

  /** From the store where a path is valid, and else from the caches. It fetches no NAR. */
  readonly closures: ClosureSource = async (paths) => {
    const disk = filesOnDisk(this.location);
    const facts = new Map(await storeClosures(this.nix)(paths.filter((path) => disk.stat(path))));
    const asked = new Set(facts.keys());
    for (let level = paths.filter((path) => !asked.has(path)); level.length > 0; ) {
      for (const path of level) asked.add(path);
      const { found } = await this.describe(level);
      for (const [path, info] of found) facts.set(path, info);
      level = [...found.values()].flatMap((info) => info.references.filter((path) => !asked.has(path)));
    }
    return facts;
  };

  /** The paths that can be found, and all that they refer to, even if that cannot. */
  async requisites(paths: string[]): Promise<string[]> {
    return [...(await this.closures(paths))].flatMap(([path, { references }]) => [path, ...references]);
  }

  /** Looks up the `sought` paths. The `valid` ones, and all that they refer to, are from now on read in the store. */
  async survey(valid: string[], sought: string[], outputs: ReadonlySet<string>): Promise<RemoteSurvey> {
    const [{ found, causes }] = await Promise.all([
      this.describe(sought),
      storeClosures(this.nix)(valid).then((facts) => this.line.call("markLocal", [...facts.keys()])),
    ]);
    const mayBeLinks = [...found].flatMap(([path, { size, references }]) =>
      outputs.has(path) && size <= MAX_LINK_NAR_BYTES && references.length > 0 ? [path] : [],
    );
    await Promise.allSettled(mayBeLinks.map((path) => this.files.preload(path, false)));
    const linkTargets = new Map<string, string>();
    const store = new StoreFiles(this.location, this.files);
    for (const path of mayBeLinks) {
      try {
        const target = store.ownerOf(store.resolve(path) ?? "") ?? path;
        if (target !== path) linkTargets.set(path, target);
      } catch (error) {
        found.delete(path);
        causes.set(path, `cannot be read: ${messageOf(error)}`);
      }
    }
    await this.files.release([]);
    this.files.forget();
    for (const [path, info] of await this.closures([...linkTargets.values()])) found.set(path, info);
    return { found, causes, linkTargets };
  }

  private async describe(paths: string[]): Promise<Omit<RemoteSurvey, "linkTargets">> {
    // The caches were opened before the targets were evaluated, and a flake may bring keys.
    this.flakesHeard ??= this.nix
      .settingsWithFlakes()
      .then((config) => this.line.call("follow", cacheSettings(config)));
    await this.flakesHeard;
    const unique = [...new Set(paths)];
    const answers = await this.line.call("describe", unique);
    const [found, causes] = [new Map<string, PathFacts>(), new Map<string, string>()];
    for (const [i, path] of unique.entries()) {
      const answer = answers[i];
      if (typeof answer === "object") found.set(path, answer);
      else causes.set(path, answer === undefined ? NOT_CACHED : cannotFetch(answer));
    }
    return { found, causes };
  }
}
