import { availableParallelism } from "node:os";
import type { Fields } from "../formats/json.ts";
import { type BatchOptions, type BatchResult, type Job, requestOf, runBatch } from "./batch.ts";
import type { Nix } from "./nix.ts";

/** A batch travels in one argument, which Linux limits to 128 KiB. */
const MAX_REQUEST_BYTES = 96 * 1024;
const MAX_BATCH = 1000;
/** Below this, starting another Nix costs more than it saves. */
const MIN_SHARE = 50;
/** An old Nix tells one message a process, and Nixpkgs has thousands of attributes that throw. */
const MAX_RETRIES_FOR_MESSAGES = 20;

export interface EvaluatorOptions extends BatchOptions {
  workers?: number | undefined;
}

export interface Outcome<J> {
  /** Absent for a value that the task came across by itself. */
  job?: J;
  /** With an error, those that came before it. */
  answers: Fields[];
  error?: string;
}

/** Shares jobs among Nix processes, and tries again those that another job's failure cut off. */
export class Evaluator<J extends Job> {
  private readonly nix: Nix;
  private readonly options: EvaluatorOptions;
  private readonly workers: number;
  private readonly saidLines = new Set<string>();
  private queue: J[] = [];
  private retriesForMessages = 0;

  constructor(nix: Nix, options: EvaluatorOptions) {
    this.nix = nix;
    this.workers = options.workers ?? Math.min(availableParallelism(), 8);
    const onLine = (line: string) => {
      if (!this.saidLines.has(line)) options.onLine(line);
      this.saidLines.add(line);
    };
    this.options = { ...options, onLine };
  }

  /** Also while `outcomes` is being read. */
  add(job: J): void {
    this.queue.push(job);
  }

  /** One for each job, in no fixed order. No process starts while the reader is busy. */
  async *outcomes(): AsyncGenerator<Outcome<J>> {
    const running = new Map<J[], Promise<[J[], BatchResult]>>();
    while (this.queue.length > 0 || running.size > 0) {
      while (running.size < this.workers) {
        const jobs = this.take(this.workers - running.size);
        if (!jobs[0]) break;
        const result = runBatch(this.nix, jobs[0].root, jobs, this.options);
        running.set(
          jobs,
          result.then((it) => [jobs, it]),
        );
      }
      const [jobs, result] = await Promise.race(running.values());
      running.delete(jobs);
      yield* this.settle(jobs, result);
    }
  }

  private take(idleWorkers: number): J[] {
    const share = Math.min(MAX_BATCH, Math.max(MIN_SHARE, Math.ceil(this.queue.length / idleWorkers)));
    let bytes = 0;
    let count = 0;
    for (const job of this.queue) {
      bytes += Buffer.byteLength(JSON.stringify(JSON.stringify(requestOf(job))));
      if (count === share || job.root !== this.queue[0]?.root || (count > 0 && bytes > MAX_REQUEST_BYTES)) break;
      count++;
    }
    return this.queue.splice(0, count);
  }

  private settle(jobs: J[], { attempts, extras, failure }: BatchResult): Outcome<J>[] {
    const outcomes: Outcome<J>[] = [];
    const again: J[] = [];
    const wantsMessages =
      attempts.some((it) => it.threw && !it.error) && this.retriesForMessages++ < MAX_RETRIES_FOR_MESSAGES;
    for (const [i, job] of jobs.entries()) {
      const { answers = [], isDone, threw, error } = attempts[i] ?? {};
      if (isDone) outcomes.push({ job, answers });
      else if (error) outcomes.push({ job, answers, error });
      else if (threw && !wantsMessages)
        outcomes.push({ job, answers, error: "it throws; evaluate it alone to see why" });
      else again.push(job);
    }
    // With no job to blame, the root is at fault, and another try would end the same way.
    if (outcomes.length === 0) return jobs.map((job) => ({ job, answers: [], error: failure ?? "Nix gave no answer" }));
    this.queue = again.concat(this.queue);
    return outcomes.concat(extras.map((answers) => ({ answers })));
  }
}
