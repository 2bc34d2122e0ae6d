import type { Job } from "../reading/job.ts";
import type { PackageOutcome } from "../verdicts/results.ts";
import { type CheckerSettings, createChecker } from "./checkers.ts";
import { JobQueue } from "./job-queue.ts";
import type { CheckerThread } from "./thread.ts";
import { tuneForChecking } from "./tuning.ts";

/** A worker starts cold and reads shared inputs again, which fewer packages than this do not repay. */
const PACKAGES_PER_THREAD = 8;

/** Checks packages on up to `threads` threads, this one among them. Each remembers the inputs that it has read. */
export class CheckerPool {
  private readonly settings: CheckerSettings;
  private readonly threads: number;
  private readonly checker: ReturnType<typeof createChecker>;
  private readonly workers: CheckerThread[] = [];
  private isClosed = false;

  constructor(settings: CheckerSettings, threads: number) {
    this.settings = settings;
    this.threads = threads;
    this.checker = createChecker(settings);
  }

  /** Starts the workers that so many packages repay, and counts them. They load while Nix is asked about the jobs. */
  async prepareFor(packages: number): Promise<number> {
    const count = Math.max(0, Math.min(this.threads, Math.floor(packages / PACKAGES_PER_THREAD)) - 1);
    while (this.workers.length < count)
      this.workers.push(new (await import("./thread.ts")).CheckerThread(this.settings));
    return count;
  }

  async checkAll(jobs: Job[], onDone: (outcome: PackageOutcome, job: Job) => void): Promise<void> {
    const count = await this.prepareFor(jobs.length);
    // Otherwise a worker does it, once it has loaded.
    if (count === 0 && jobs.length > 0) tuneForChecking();
    const queue = new JobQueue(jobs, count + 1);
    const drain = async (thread: number, check: (job: Job) => Promise<PackageOutcome>, leave = 0) => {
      while (queue.length > leave && !this.isClosed) {
        const job = queue.take(thread) as Job;
        const outcome = await check(job);
        if (!this.isClosed) onDone(outcome, job);
      }
    };
    await Promise.all([
      // This thread hands out nothing while it reads, so each worker has a second job waiting, except near the end.
      ...this.workers
        .slice(0, count)
        .flatMap((worker, slot) => [0, count + 1].map((leave) => drain(slot, (job) => worker.check(job), leave))),
      drain(count, async (job) => {
        // A folder is read without a pause, so the workers get their turn here.
        await new Promise(setImmediate);
        return (await this.checker).check(job);
      }),
    ]);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(this.workers.map((worker) => worker.close()));
  }
}
