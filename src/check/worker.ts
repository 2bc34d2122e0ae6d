import { parentPort, workerData } from "node:worker_threads";
import type { Job } from "../reading/job.ts";
import { type CheckerSettings, createChecker } from "./checkers.ts";
import { tuneForChecking } from "./tuning.ts";

tuneForChecking();
const checker = createChecker(workerData as CheckerSettings);
let turn = Promise.resolve();
parentPort?.on("message", (job: Job) => {
  turn = turn.then(async () => parentPort?.postMessage(await (await checker).check(job)));
});
