import { parentPort, workerData } from "node:worker_threads";
import { createChecker } from "./checkers.ts";
import { type JobQueue, takeJobs } from "./job-queue.ts";
import type { WorkerMessage, WorkerSettings } from "./thread.ts";
import { tuneForChecking } from "./tuning.ts";

const { thread, settings } = workerData as WorkerSettings;
const post = (message: WorkerMessage) => parentPort?.postMessage(message);
const checker = createChecker(settings).finally(tuneForChecking);

parentPort?.on("message", async (queue: JobQueue) => {
  const loaded = await checker;
  for (const { position, job } of takeJobs(queue, thread)) post({ position, outcome: await loaded.check(job) });
  post("finished");
});
