import { expect, test } from "vitest";
import { CheckerThread } from "../../src/check/thread.ts";

const jobOf = (name) => ({
  derivation: { drvPath: `/nix/store/${name}.drv`, name, pname: name, attrs: new Map() },
  inputs: [],
  outputs: [],
});

const settings = { location: { storeDir: "/nix/store", realDir: "/nix/store" }, options: { ignored: [] } };
const start = () => new CheckerThread(settings, new URL("../../dist/worker.js", import.meta.url));

test("no worker starts again for the jobs of a run that has ended", async () => {
  const thread = start();
  const [, waiting] = ["first", "second"].map((name) => thread.check(jobOf(name)));
  await thread.close();
  expect((await waiting).result.error).toBe("the run ended");
});

test("a worker that dies fails its own job, and not the one that waits", async () => {
  const thread = start();
  // What a job inherits does not reach the worker, which is not ready for that.
  const jobs = [jobOf("first"), Object.create(jobOf("fatal")), jobOf("last")];
  const outcomes = await Promise.all(jobs.map((job) => thread.check(job)));
  await thread.close();
  expect(outcomes.map(({ result }) => [result.name, result.error])).toEqual([
    ["first", undefined],
    ["fatal", expect.stringMatching(/^checking it stopped: Cannot read/)],
    ["last", undefined],
  ]);
});
