import { setMaxListeners } from "node:events";
import { availableParallelism, totalmem } from "node:os";
import type { Fields } from "../formats/json.ts";
import { type Attempt, type BatchResult, type Job, requestOf, runBatch } from "./batch.ts";
import type { Nix } from "./nix.ts";
import { nixString } from "./nix-string.ts";

/** A batch travels with its task and batch.nix in one argument, which Linux limits to 128 KiB. */
const MAX_REQUEST_BYTES = 104 * 1024;
const MAX_BATCH = 2500;
/** Below this, starting another Nix costs more than it saves. */
const MIN_SHARE = 50;
/** An old Nix tells one message a process, and Nixpkgs has thousands of attributes that throw. */
const MAX_RETRIES_FOR_MESSAGES = 20;
const DEFAULT_MAX_MEMORY = 2048;

export interface WorkerOptions {
  workers?: number | undefined;
  /** The MiB past which a worker is restarted. */
  maxMemory?: number | undefined;
  /** Nix's warnings and traces, each once. */
  onLine(line: string): void;
  /** What each Nix process got through. */
  onBatch?: ((summary: string) => void) | undefined;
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
  private readonly task: string;
  private readonly options: WorkerOptions;
  private readonly maxMemory: number;
  private readonly workers: number;
  private readonly saidLines = new Set<string>();
  private readonly lostAlone = new WeakSet<J>();
  private queue: J[] = [];
  private batchSize = MAX_BATCH;
  private retriesForMessages = 0;

  /** `task` is a Nix function from the tools of batch.nix to `{ answers, extras }`. */
  constructor(nix: Nix, { task, ...options }: WorkerOptions & { task: string }) {
    this.nix = nix;
    this.task = task;
    this.options = options;
    this.maxMemory = options.maxMemory ?? DEFAULT_MAX_MEMORY;
    const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
    const affordable = Math.floor(memory / 2 ** 20 / (2 * this.maxMemory));
    this.workers = options.workers ?? Math.max(1, Math.min(availableParallelism(), affordable));
  }

  /** Also while `outcomes` is being read. */
  add(job: J): void {
    this.queue.push(job);
  }

  /** One for each job, in no fixed order. No process starts while the reader is busy, or outlives its interest. */
  async *outcomes(): AsyncGenerator<Outcome<J>> {
    const running = new Map<J[], Promise<[J[], BatchResult]>>();
    const interest = new AbortController();
    setMaxListeners(0, interest.signal);
    try {
      while (this.queue.length > 0 || running.size > 0) {
        while (running.size < this.workers && this.queue[0]) {
          const { root } = this.queue[0];
          const jobs = this.take(this.workers - running.size);
          running.set(jobs, this.run(root, jobs, interest.signal));
        }
        const [jobs, result] = await Promise.race(running.values());
        running.delete(jobs);
        yield* this.settle(jobs, result);
      }
    } finally {
      interest.abort();
    }
  }

  private async run(root: Job["root"], jobs: J[], signal: AbortSignal): Promise<[J[], BatchResult]> {
    const onLine = (line: string) => {
      if (!this.saidLines.has(line)) this.options.onLine(line);
      this.saidLines.add(line);
    };
    const result = await runBatch(this.nix, root, jobs, { task: this.task, maxMemory: this.maxMemory, signal, onLine });
    const done = result.attempts.filter((attempt) => attempt.isDone).length;
    this.options.onBatch?.(
      `a worker evaluated ${done} of ${jobs.length}${result.wasKilled ? ", and was restarted" : ""}`,
    );
    return [jobs, result];
  }

  private take(idleWorkers: number): J[] {
    const share = Math.min(this.batchSize, Math.max(MIN_SHARE, Math.ceil(this.queue.length / idleWorkers)));
    let bytes = Buffer.byteLength(this.task);
    let count = 0;
    for (const job of this.queue) {
      bytes += Buffer.byteLength(nixString(JSON.stringify(requestOf(job))));
      if (count === share || job.root !== this.queue[0]?.root || (count > 0 && bytes > MAX_REQUEST_BYTES)) break;
      count++;
    }
    return this.queue.splice(0, count);
  }

  private settle(jobs: J[], { attempts, extras, failure, wasKilled }: BatchResult): Outcome<J>[] {
    const outcomes: Outcome<J>[] = [];
    const again: J[] = [];
    const lacksMessages = attempts.some(({ threw, error }) => threw && !error);
    const retriesThrown = wasKilled || (lacksMessages && this.retriesForMessages++ < MAX_RETRIES_FOR_MESSAGES);
    for (const [i, job] of jobs.entries()) {
      const { answers = [], isDone, threw, error } = attempts[i] ?? {};
      if (isDone) outcomes.push({ job, answers });
      else if (error) outcomes.push({ job, answers, error });
      else if (threw && !retriesThrown)
        outcomes.push({ job, answers, error: "it throws; evaluate it alone to see why" });
      else again.push(job);
    }
    this.batchSize = wasKilled ? Math.max(1, attempts.length - 1) : Math.min(MAX_BATCH, this.batchSize * 4);

    // Another try would end the same way: either the root is at fault, or the job was alone.
    if (outcomes.length === 0 && !(wasKilled && jobs.length > 1) && !this.isFirstLoss(jobs[0], attempts[0])) {
      return jobs.map((job, i) => ({
        job,
        answers: attempts[i]?.answers ?? [],
        error: failure ?? "Nix gave no answer",
      }));
    }
    this.queue = again.concat(this.queue);
    return outcomes.concat(extras.map((answers) => ({ answers })));
  }

  /** What was lost had been evaluated, so it is worth one more try. */
  private isFirstLoss(job: J | undefined, attempt: Attempt | undefined): boolean {
    if (!job || !attempt?.isLost || this.lostAlone.has(job)) return false;
    this.lostAlone.add(job);
    return true;
  }
}
