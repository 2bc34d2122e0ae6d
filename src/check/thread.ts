import { Worker } from "node:worker_threads";
import { messageOf } from "../formats/errors.ts";
import type { Job } from "../reading/job.ts";
import type { PackageOutcome } from "../verdicts/results.ts";
import type { CheckerSettings } from "./checkers.ts";
import type { JobQueue } from "./job-queue.ts";
import { failedOutcome } from "./outcomes.ts";

export interface WorkerSettings {
  thread: number;
  settings: CheckerSettings;
}

export type WorkerMessage = { position: number; outcome: PackageOutcome } | "finished";
export type OnDone = (outcome: PackageOutcome, job: Job) => void;

/** A worker that takes jobs from a queue. If it dies, the job in hand fails and a new worker goes on. */
export class CheckerThread {
  private readonly workerData: WorkerSettings;
  private readonly script: URL;
  private worker: Worker | undefined;
  private causeOfExit = "";
  private isClosed = false;

  constructor(workerData: WorkerSettings, script = new URL("./worker.js", import.meta.url)) {
    this.workerData = workerData;
    this.script = script;
    this.worker = this.start();
  }

  /** A worker that dies with no job in hand leaves its share to the other threads. */
  async drain(queue: JobQueue, onDone: OnDone): Promise<void> {
    const done = new Set<number>();
    const deliver = (position: number, outcome: PackageOutcome) => {
      done.add(position);
      if (!this.isClosed) onDone(outcome, queue.jobs[position] as Job);
    };
    while (!this.isClosed && !(await this.survives(queue, deliver))) {
      const lost = queue.takers.findIndex((taker, position) => taker === this.workerData.thread && !done.has(position));
      if (lost === -1) return;
      deliver(lost, failedOutcome(queue.jobs[lost] as Job, `checking it stopped: ${this.causeOfExit}`));
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.worker?.terminate();
  }

  private survives(queue: JobQueue, deliver: (position: number, outcome: PackageOutcome) => void): Promise<boolean> {
    this.worker ??= this.start();
    const { worker } = this;
    return new Promise((resolve, reject) => {
      // Only by its exit have all of its messages come.
      const onExit = () => resolve(false);
      const onMessage = (message: WorkerMessage) => {
        try {
          if (message !== "finished") return deliver(message.position, message.outcome);
          worker.off("message", onMessage).off("exit", onExit);
          resolve(true);
        } catch (error) {
          reject(error);
        }
      };
      worker.on("message", onMessage).on("exit", onExit).postMessage(queue);
    });
  }

  private start(): Worker {
    this.causeOfExit = "its thread ended";
    return new Worker(this.script, { workerData: this.workerData })
      .on("error", (error) => {
        this.causeOfExit = messageOf(error);
      })
      .on("exit", () => {
        this.worker = undefined;
      });
  }
}
