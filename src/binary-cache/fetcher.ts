// The thread that does all the fetching. It is never blocked, so the threads that read may wait for it.
import { readFileSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../formats/errors.ts";
import { BinaryCaches } from "./caches.ts";
import { answerCalls, type LineAddress } from "./line.ts";
import { type Capacity, Mirror } from "./mirror.ts";
import type { CacheSettings } from "./settings.ts";
import { Trust } from "./trust.ts";

export interface FetcherData {
  address: LineAddress;
  urls: string[];
  storeDir: string;
  settings: CacheSettings;
}

export type FetcherCalls = ReturnType<typeof callsOn>;

const MAX_KEPT_BYTES = 8 * 2 ** 30;
const MAX_KEPT_NAMES = 500_000;
/** Where the limit cannot be read. Node raises it as far as it may, which is over 10,000 on macOS. */
const ASSUMED_OPEN_FILES = 8192;

function capacity(): Capacity {
  const { bavail, bsize } = statfsSync(tmpdir());
  const limits = process.platform === "linux" ? readFileSync("/proc/self/limits", "latin1") : "";
  const openFiles = Number(/^Max open files\s+(\d+)/m.exec(limits)?.[1] ?? ASSUMED_OPEN_FILES);
  return { bytes: Math.min(MAX_KEPT_BYTES, (bavail * bsize) / 4), openFiles: openFiles / 2, names: MAX_KEPT_NAMES };
}

function callsOn(mirror: Mirror, trust: Trust) {
  const local = new Set<string>();
  return {
    follow: async (_reader: string, settings: CacheSettings) => trust.follow(settings),
    async markLocal(_reader: string, paths: string[]) {
      for (const path of paths) local.add(path);
    },
    /** For each path: what is known of it, undefined if no cache has it, or why it cannot be had. */
    describe: (_reader: string, paths: string[]) =>
      Promise.all(paths.map((path) => mirror.describe(path).catch(messageOf))),
    hold: async (reader: string, path: string, wants: { content: boolean; mayBeLocal: boolean }) =>
      wants.mayBeLocal && local.has(path) ? ("local" as const) : mirror.hold(reader, path, wants.content),
    release: async (reader: string, held: string[], inputs: string[]) => mirror.release(reader, held, inputs),
  };
}

const { address, urls, storeDir, settings } = workerData as FetcherData;
async function main(): Promise<void> {
  try {
    const trust = new Trust(settings);
    const mirror = new Mirror(await BinaryCaches.open(urls, storeDir, settings), trust, capacity());
    answerCalls(address, callsOn(mirror, trust));
    parentPort?.postMessage(undefined);
  } catch (error) {
    parentPort?.postMessage(messageOf(error));
  }
}

main();
