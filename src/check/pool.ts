import type { Job } from "../reading/job.ts";
import { type CheckerSettings, createChecker } from "./checkers.ts";
import { type JobQueue, queueJobs, takeJobs } from "./job-queue.ts";
import type { CheckerThread, OnDone } from "./thread.ts";
import { tuneForChecking } from "./tuning.ts";

/** A worker starts cold and reads shared inputs again, which fewer packages than this do not repay. */
const PACKAGES_PER_THREAD = 8;

/** Checks packages on up to `threads` threads, this one among them. Each remembers the inputs that it has read. */
export class CheckerPool {
  private readonly settings: CheckerSettings;
  private readonly threads: number;
  private checker: ReturnType<typeof createChecker>;
  private readonly workers: CheckerThread[] = [];
  private isClosed = false;

  constructor(settings: CheckerSettings, threads: number) {
    this.settings = settings;
    this.threads = threads;
    // The analysis loads once Nix has been started, and so while it works.
    this.checker = new Promise(setImmediate).then(() => createChecker(settings));
    // A failure is reported by whoever needs it.
    this.checker.catch(() => {});
  }

  /** Starts the workers that so many packages repay, and counts them. They load while Nix is asked about the jobs. */
  async prepareFor(packages: number): Promise<number> {
    const count = Math.max(0, Math.min(this.threads, Math.floor(packages / PACKAGES_PER_THREAD)) - 1);
    while (this.workers.length < count) {
      const { CheckerThread } = await import("./thread.ts");
      this.workers.push(new CheckerThread({ thread: this.workers.length + 1, settings: this.settings }));
    }
    return count;
  }

  /** Fills the wait for Nix, unless workers start in it. It is undone if `areValid` gives false. */
  async readAhead(inputs: Job["inputs"], areValid: Promise<boolean>): Promise<void> {
    const checker = await this.checker;
    if (this.workers.length > 0 || !checker.readAhead) return;
    tuneForChecking();
    checker.readAhead(inputs);
    if (!(await areValid)) this.checker = createChecker(this.settings);
  }

  async checkAll(jobs: Job[], onDone: OnDone): Promise<void> {
    if (jobs.length === 0) return;
    const count = await this.prepareFor(jobs.length);
    const queue = queueJobs(jobs, count + 1);
    await Promise.all([
      ...this.workers.slice(0, count).map((worker) => worker.drain(queue, onDone)),
      this.drain(queue, onDone),
    ]);
  }

  /** The workers end while the run goes on. */
  close(): void {
    this.isClosed = true;
    for (const worker of this.workers) void worker.close();
  }

  private async drain(queue: JobQueue, onDone: OnDone): Promise<void> {
    const checker = await this.checker;
    // Otherwise a worker does it, once it has loaded.
    if (queue.threads === 1) tuneForChecking();
    for (const { job } of takeJobs(queue, 0)) {
      // A folder is read without a pause, so the workers' results are taken in here.
      await new Promise(setImmediate);
      if (this.isClosed) return;
      const outcome = await checker.check(job);
      if (!this.isClosed) onDone(outcome, job);
    }
  }
}
