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

/** Gives each thread a share of like jobs, so that few inputs are read twice. One that runs out takes another's last. */
export class JobQueue {
  private readonly shares: Job[][];

  constructor(jobs: Job[], threads: number) {
    const sorted = threads > 1 ? byLikeness(jobs) : jobs;
    const size = Math.ceil(jobs.length / threads);
    this.shares = Array.from({ length: threads }, (_, thread) => sorted.slice(thread * size, (thread + 1) * size));
  }

  get length(): number {
    return this.shares.reduce((sum, share) => sum + share.length, 0);
  }

  take(thread: number): Job | undefined {
    return this.shares[thread]?.shift() ?? this.shares.toSorted((a, b) => b.length - a.length)[0]?.pop();
  }
}
