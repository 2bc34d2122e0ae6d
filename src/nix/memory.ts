import { type ChildProcess, execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";

const isLinux = process.platform === "linux";
const POLL_MS = isLinux ? 50 : 500;

async function residentKib(pid: number): Promise<number> {
  if (isLinux) return Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0);
  return Number((await promisify(execFile)("ps", ["-o", "rss=", "-p", String(pid)])).stdout);
}

/** Reports the resident memory of a process until it ends. */
export function watchMemory(child: ChildProcess, onSize: (mib: number) => void): void {
  const { pid } = child;
  if (pid === undefined) return;
  // The process can end between two looks.
  const timer = setInterval(async () => onSize((await residentKib(pid).catch(() => 0)) / 1024), POLL_MS);
  child.on("exit", () => clearInterval(timer));
}
