import { parentPort, workerData } from "node:worker_threads";
import type { Job } from "../reading/job.ts";
import { createChecker } from "./checkers.ts";
import type { WorkerSettings } from "./pool.ts";

const checker = createChecker(workerData as WorkerSettings);
parentPort?.on("message", async (job: Job) => parentPort?.postMessage(await (await checker).check(job)));
