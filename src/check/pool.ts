import { once } from "node:events";
import type { Worker } from "node:worker_threads";
import { messageOf } from "../formats/errors.ts";
import type { Job } from "../reading/job.ts";
import type { PackageOutcome } from "../verdicts/results.ts";
import { failedOutcome } from "./check-package.ts";
import { type CheckerSettings, createChecker } from "./checkers.ts";
import { tuneForChecking } from "./tuning.ts";

export type WorkerSettings = CheckerSettings;

/** A worker starts cold and reads shared inputs again, which fewer packages than this do not repay. */
const PACKAGES_PER_THREAD = 8;

/** Checks packages on up to `threads` threads, this one among them. Each remembers the inputs that it has read. */
export class CheckerPool {
  private readonly settings: WorkerSettings;
  private readonly threads: number;
  private readonly checker: ReturnType<typeof createChecker>;
  private readonly workers = new Map<number, Worker>();

  constructor(settings: WorkerSettings, threads: number) {
    tuneForChecking();
    this.settings = settings;
    this.threads = threads;
    this.checker = createChecker(settings);
  }

  async checkAll(jobs: Job[], onDone: (outcome: PackageOutcome, job: Job) => void): Promise<void> {
    const queue = jobs.values();
    const drain = async (check: (job: Job) => Promise<PackageOutcome>) => {
      for (const job of queue) onDone(await check(job), job);
    };
    const workers = Math.max(0, Math.min(this.threads, Math.floor(jobs.length / PACKAGES_PER_THREAD)) - 1);
    await Promise.all([
      ...Array.from({ length: workers }, (_, slot) => drain((job) => this.checkOnWorker(slot, job))),
      drain(async (job) => {
        // A folder is read without a pause, so the workers get their turn here.
        await new Promise(setImmediate);
        return (await this.checker).check(job);
      }),
    ]);
  }

  async close(): Promise<void> {
    await Promise.all([...this.workers.values()].map((worker) => worker.terminate()));
  }

  private async checkOnWorker(slot: number, job: Job): Promise<PackageOutcome> {
    const { Worker } = await import("node:worker_threads");
    const worker =
      this.workers.get(slot) ?? new Worker(new URL("./worker.js", import.meta.url), { workerData: this.settings });
    this.workers.set(slot, worker);
    try {
      worker.postMessage(job);
      return (await once(worker, "message"))[0] as PackageOutcome;
    } catch (error) {
      this.workers.delete(slot);
      return failedOutcome(job, `checking it stopped: ${messageOf(error)}`);
    }
  }
}
