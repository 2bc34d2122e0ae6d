import { expect, test } from "vitest";
import { JobQueue } from "../../src/check/job-queue.ts";

const jobOf = (...names) => ({ inputs: names.map((name) => ({ name })) });
const jobs = [jobOf("six", "python"), jobOf("cmake"), jobOf("python", "attrs"), jobOf("zlib", "cmake")];

test("a thread gets the jobs that share inputs", () => {
  const queue = new JobQueue(jobs, 2);
  expect([0, 0, 1, 1].map((thread) => jobs.indexOf(queue.take(thread)))).toEqual([1, 3, 2, 0]);
});

test.each([1, 2, 3, 7])("one of %i threads can take every job, and each only once", (threads) => {
  const queue = new JobQueue(jobs, threads);
  expect(jobs.map(() => jobs.indexOf(queue.take(threads - 1))).sort()).toEqual([0, 1, 2, 3]);
  expect([queue.length, queue.take(0)]).toEqual([0, undefined]);
});
