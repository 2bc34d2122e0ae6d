import { compareText } from "../formats/text.ts";
import type { Job } from "../reading/job.ts";

/** Jobs with the same common inputs end up side by side. */
function byLikeness(jobs: Job[]): Job[] {
  const counts = new Map<string, number>();
  for (const { inputs } of jobs) for (const { name } of inputs) counts.set(name, (counts.get(name) ?? 0) + 1);
  const commonestFirst = (a: string, b: string) => (counts.get(b) ?? 0) - (counts.get(a) ?? 0) || compareText(a, b);
  const keyOf = ({ inputs }: Job) =>
    inputs
      .map(({ name }) => name)
      .sort(commonestFirst)
      .join(" ");
  return jobs
    .map((job) => ({ job, key: keyOf(job) }))
    .sort((a, b) => compareText(a.key, b.key))
    .map(({ job }) => job);
}

/** A batch that several threads take from. It is plain data, and each copy shares `takers`. */
export interface JobQueue {
  /** One share for each thread, end to end. */
  jobs: Job[];
  threads: number;
  /** For each job, the thread that took it. */
  takers: Int32Array;
}

const NOBODY = -1;

function shareOf({ jobs, threads }: Omit<JobQueue, "takers">, thread: number): [start: number, end: number] {
  const size = Math.ceil(jobs.length / threads);
  return [Math.min(jobs.length, thread * size), Math.min(jobs.length, (thread + 1) * size)];
}

/** A share holds like jobs, so that few inputs are read twice. Its largest go first, so that none is left for last. */
export function queueJobs(jobs: Job[], threads: number): JobQueue {
  const sorted = threads > 1 ? byLikeness(jobs) : jobs;
  const shares = Array.from({ length: threads }, (_, thread) => sorted.slice(...shareOf({ jobs, threads }, thread)));
  const takers = new Int32Array(new SharedArrayBuffer(jobs.length * Int32Array.BYTES_PER_ELEMENT)).fill(NOBODY);
  return { jobs: shares.flatMap((share) => share.sort((a, b) => b.size - a.size)), threads, takers };
}

/** Takes the thread's own share from its start, and then the others from their ends. It waits for no other thread. */
export function* takeJobs(queue: JobQueue, thread: number): Generator<{ position: number; job: Job }> {
  for (let turn = 0; turn < queue.threads; turn++) {
    const [start, end] = shareOf(queue, (thread + turn) % queue.threads);
    for (let step = 0; step < end - start; step++) {
      const position = turn === 0 ? start + step : end - 1 - step;
      const isFree = Atomics.compareExchange(queue.takers, position, NOBODY, thread) === NOBODY;
      if (isFree) yield { position, job: queue.jobs[position] as Job };
    }
  }
}
