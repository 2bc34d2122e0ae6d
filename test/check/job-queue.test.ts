import { expect, test } from "vitest";
import { queueJobs, takeJobs } from "../../src/check/job-queue.ts";

const jobOf = (size, ...names) => ({ size, inputs: names.map((name) => ({ name })) });
const jobs = [jobOf(9, "six", "python"), jobOf(2, "cmake"), jobOf(1, "python", "attrs"), jobOf(1, "zlib", "cmake")];

test("a thread gets the jobs that share inputs, the largest first, and then another's smallest", () => {
  expect(Array.from(takeJobs(queueJobs(jobs, 2), 1), ({ job }) => jobs.indexOf(job))).toEqual([0, 2, 3, 1]);
});

test.each([1, 2, 3, 7])("%i threads with copies of a queue take each job once", (threads) => {
  const queue = queueJobs(jobs, threads);
  const takers = Array.from({ length: threads }, (_, thread) => takeJobs(structuredClone(queue), thread));
  const taken = jobs.flatMap(() => takers.flatMap((taker) => taker.next().value?.position ?? []));
  expect(taken.sort()).toEqual([0, 1, 2, 3]);
});

test.each([1, 2, 3, 7])("one of %i threads can take every job, and leaves none", (threads) => {
  const queue = queueJobs(jobs, threads);
  expect(Array.from(takeJobs(queue, threads - 1), ({ job }) => jobs.indexOf(job)).sort()).toEqual([0, 1, 2, 3]);
  expect([...takeJobs(queue, 0)]).toEqual([]);
});
