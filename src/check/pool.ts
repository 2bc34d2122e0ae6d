import { once } from "node:events";
import { messageOf } from "../formats/errors.ts";
import type { StoreLocation } from "../tree/store-files.ts";
import { failedOutcome, PackageChecker } from "./check-package.ts";
import type { Job, ScanOptions } from "./job.ts";
import type { PackageOutcome } from "./results.ts";

export interface WorkerSettings {
  location: StoreLocation;
  options: ScanOptions;
}

/** A worker starts cold and reads shared inputs again, which fewer packages than this do not repay. */
const PACKAGES_PER_THREAD = 8;

/** Checks the jobs on up to `threads` threads, this one among them. The outcomes keep the jobs' order. */
export async function checkAll(jobs: Job[], settings: WorkerSettings, threads: number, onDone: (job: Job) => void) {
  const outcomes: PackageOutcome[] = [];
  const queue = jobs.entries();

  async function drain(check: (job: Job) => Promise<PackageOutcome>): Promise<void> {
    for (const [position, job] of queue) {
      outcomes[position] = await check(job);
      onDone(job);
    }
  }

  async function drainOnWorker(): Promise<void> {
    const { Worker } = await import("node:worker_threads");
    const start = () => new Worker(new URL("./worker.js", import.meta.url), { workerData: settings });
    let worker = start();
    await drain(async (job) => {
      try {
        worker.postMessage(job);
        return (await once(worker, "message"))[0] as PackageOutcome;
      } catch (error) {
        worker = start();
        return failedOutcome(job, `checking it stopped: ${messageOf(error)}`);
      }
    });
    await worker.terminate();
  }

  const checker = new PackageChecker(settings.location, settings.options);
  const workers = Math.max(0, Math.min(threads, Math.floor(jobs.length / PACKAGES_PER_THREAD)) - 1);
  await Promise.all([
    ...Array.from({ length: workers }, drainOnWorker),
    drain(async (job) => {
      // A folder is read without a pause, so the workers get their turn here.
      await new Promise(setImmediate);
      return checker.check(job);
    }),
  ]);
  return outcomes;
}
