import { Worker } from "node:worker_threads";
import { messageOf } from "../formats/errors.ts";
import type { Job } from "../reading/job.ts";
import type { PackageOutcome } from "../verdicts/results.ts";
import { failedOutcome } from "./check-package.ts";
import type { CheckerSettings } from "./checkers.ts";

interface Pending {
  job: Job;
  resolve(outcome: PackageOutcome): void;
}

/** A worker that checks its jobs in turn. If it dies, the job in hand fails and a new worker takes the rest. */
export class CheckerThread {
  private readonly settings: CheckerSettings;
  private readonly script: URL;
  private readonly pending: Pending[] = [];
  private worker: Worker | undefined;
  private isClosed = false;

  constructor(settings: CheckerSettings, script = new URL("./worker.js", import.meta.url)) {
    this.settings = settings;
    this.script = script;
    this.worker = this.start();
  }

  check(job: Job): Promise<PackageOutcome> {
    if (this.isClosed) return Promise.resolve(failedOutcome(job, "the run ended"));
    return new Promise((resolve) => {
      this.pending.push({ job, resolve });
      this.worker ??= this.start();
      this.worker.postMessage(job);
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.worker?.terminate();
  }

  private start(): Worker {
    const worker = new Worker(this.script, { workerData: this.settings });
    let cause = "its thread ended";
    worker.on("message", (outcome: PackageOutcome) => this.pending.shift()?.resolve(outcome));
    worker.on("error", (error) => {
      cause = messageOf(error);
    });
    // Only by now have all of its messages come.
    worker.on("exit", () => {
      this.worker = undefined;
      const [failed, ...waiting] = this.pending.splice(0);
      failed?.resolve(failedOutcome(failed.job, `checking it stopped: ${cause}`));
      for (const { job, resolve } of waiting) this.check(job).then(resolve);
    });
    return worker;
  }
}
