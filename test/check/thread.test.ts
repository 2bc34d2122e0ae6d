import { expect, test } from "vitest";
import { queueJobs } from "../../src/check/job-queue.ts";
import { CheckerThread } from "../../src/check/thread.ts";

const jobOf = (name) => ({
  derivation: { drvPath: `/nix/store/${name}.drv`, name, pname: name, attrs: new Map() },
  inputs: [],
  outputs: [],
});

const settings = { location: { storeDir: "/nix/store", realDir: "/nix/store" }, options: { ignored: [] } };
const start = (script = "worker.js") =>
  new CheckerThread({ thread: 0, settings }, new URL(`../../dist/${script}`, import.meta.url));

async function drained(thread, queue) {
  const results = [];
  await thread.drain(queue, ({ result }) => results.push([result.name, result.error]));
  await thread.close();
  return results;
}

test("no worker starts again for the jobs of a run that has ended", async () => {
  const thread = start();
  await thread.close();
  const queue = queueJobs(["first", "second"].map(jobOf), 1);
  const untaken = [...queue.takers];
  expect(await drained(thread, queue)).toEqual([]);
  expect([...queue.takers]).toEqual(untaken);
});

test("a worker that dies fails its own job, and not the one that waits", async () => {
  // What a job inherits does not reach the worker, which is not ready for that.
  const jobs = [jobOf("first"), Object.create(jobOf("fatal")), jobOf("last")];
  expect(await drained(start(), queueJobs(jobs, 1))).toEqual([
    ["first", undefined],
    ["fatal", expect.stringMatching(/^checking it stopped: Cannot read/)],
    ["last", undefined],
  ]);
});

test("a worker that cannot start leaves its jobs to another", async () => {
  const queue = queueJobs([jobOf("only")], 1);
  expect(await drained(start("absent.js"), queue)).toEqual([]);
  expect(await drained(start(), queue)).toEqual([["only", undefined]]);
});
