import { parentPort, workerData } from "node:worker_threads";
import { PackageChecker } from "./check-package.ts";
import type { Job } from "./job.ts";
import type { WorkerSettings } from "./pool.ts";

const { location, options } = workerData as WorkerSettings;
const checker = new PackageChecker(location, options);
parentPort?.on("message", async (job: Job) => parentPort?.postMessage(await checker.check(job)));
