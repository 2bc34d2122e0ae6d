import { type ChildProcess, spawn } from "node:child_process";
import { constants } from "node:os";
import { stripVTControlCharacters } from "node:util";
import { ExpectedError } from "../formats/errors.ts";

export interface NixResult {
  ok: boolean;
  stdout: string;
  /** The end of it, without colours. */
  stderr: string;
}

const KEPT_STDERR = 256 * 1024;
const running = new Set<ChildProcess>();
let isStopping = false;

/** Asks the Nix processes that we started to stop, and waits until they have cleaned up. */
export async function stopNix(): Promise<void> {
  isStopping = true;
  const stop = (child: ChildProcess) => new Promise((resolve) => child.once("exit", resolve).kill("SIGINT"));
  await Promise.all([...running].map(stop));
}

export const SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM"] as const;

export async function interrupt(signal: (typeof SIGNALS)[number]): Promise<void> {
  await stopNix();
  process.exit(128 + constants.signals[signal]);
}

/** Signals are caught only while Nix runs. At other times there is nothing to clean up, and they end us at once. */
function track(child: ChildProcess): void {
  if (running.size === 0) for (const signal of SIGNALS) process.on(signal, interrupt);
  running.add(child);
  child.on("exit", () => {
    running.delete(child);
    if (running.size === 0) for (const signal of SIGNALS) process.off(signal, interrupt);
  });
}

/** Undefined when the system refuses so long a command line. That is one call's failure, which halving can get round. */
function start(program: string, args: string[]) {
  try {
    return spawn(program, args, { stdio: ["ignore", "pipe", "pipe"] });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "E2BIG") return undefined;
    throw error;
  }
}

/** Runs a Nix program, never through a shell. `onLine` sees standard error as it comes. */
export function runNix(
  program: string,
  args: string[],
  onLine?: (line: string) => void,
  onSpawn?: (child: ChildProcess) => void,
): Promise<NixResult> {
  return new Promise((resolve, reject) => {
    // Once we are stopping, no call settles: its caller would report the interruption as a failure.
    if (isStopping) return;
    const child = start(program, args);
    if (!child)
      return resolve({ ok: false, stdout: "", stderr: "error: the command line is too long for this system" });
    if (child.pid !== undefined) track(child);
    onSpawn?.(child);
    let stdout = "";
    let stderr = "";
    let partialLine = "";
    child.stdout.setEncoding("utf8").on("data", (text: string) => {
      stdout += text;
    });
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      stderr = (stderr + text).slice(-KEPT_STDERR);
      if (!onLine || isStopping) return;
      const lines = (partialLine + text).split("\n");
      partialLine = (lines.pop() ?? "").slice(-KEPT_STDERR);
      for (const line of lines) onLine(stripVTControlCharacters(line));
    });
    child.on("error", (error: NodeJS.ErrnoException) => {
      const advice = "Install Nix (https://nixos.org/download), or add its bin folder to PATH.";
      reject(error.code === "ENOENT" ? new ExpectedError(`${program} is not on PATH. ${advice}`) : error);
    });
    child.on("close", (status) => {
      if (!isStopping) resolve({ ok: status === 0, stdout, stderr: stripVTControlCharacters(stderr) });
    });
  });
}

const MAX_MESSAGE_LINES = 12;

/** Nix says only "invalid token" of bytes that an editor does not show. */
function hintsFor(message: string): string[] {
  if (!message.startsWith("syntax error, unexpected invalid token")) return [];
  return /:1:1:?$/m.test(message)
    ? ["Nix cannot read a byte-order mark or UTF-16: save the file as plain UTF-8."]
    : ["Look there for a no-break space, a curly quote or a control character."];
}

/** Nix's last error, without the trace that leads up to it. */
export function nixError(stderr: string): string {
  const last = Array.from(stderr.matchAll(/^\s*error:/gm)).at(-1);
  const lines = stderr
    .slice(last ? last.index + last[0].length : 0)
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line && !/--show-trace|^Try '.*--help'|^\d*\s*\|/.test(line));
  const shown = lines.slice(0, MAX_MESSAGE_LINES);
  return [...shown, ...hintsFor(shown.join("\n"))].join("\n") || "Nix failed without a message";
}
