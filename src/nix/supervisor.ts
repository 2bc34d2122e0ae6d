import type { ChildProcess } from "node:child_process";
import { watchMemory } from "./memory.ts";

/** An old Nix does not notice an interrupt while it evaluates, and its memory goes on growing. */
const GRACE_MS = 2000;
const GRACE_MEMORY = 1.25;

/** Stops a worker that is too large or no longer wanted. It asks first, so that Nix can finish what it is writing. */
export class Supervisor {
  /** Why the process was stopped, by us or by the system. */
  cut: string | undefined;
  private readonly signal: AbortSignal;
  private readonly limitInMib: () => number;

  constructor(signal: AbortSignal, limitInMib: () => number) {
    this.signal = signal;
    this.limitInMib = limitInMib;
  }

  watch(child: ChildProcess): void {
    let deadline: NodeJS.Timeout | undefined;
    let ceiling = Number.POSITIVE_INFINITY;
    const stop = () => {
      if (!deadline && child.kill("SIGINT")) deadline = setTimeout(() => child.kill("SIGKILL"), GRACE_MS);
    };
    this.signal.addEventListener("abort", stop);
    if (this.signal.aborted) stop();
    child.on("exit", (_, signal) => {
      clearTimeout(deadline);
      this.signal.removeEventListener("abort", stop);
      if (signal) this.cut ??= `Nix was ended by ${signal}`;
    });
    watchMemory(child, (mib) => {
      if (mib > ceiling) child.kill("SIGKILL");
      const limit = this.limitInMib();
      if (deadline || mib <= limit) return;
      this.cut = `it needs more than ${limit} MiB to evaluate`;
      ceiling = mib * GRACE_MEMORY;
      stop();
    });
  }
}
