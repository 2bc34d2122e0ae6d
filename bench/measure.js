// What the benchmarks share.
import { execFileSync, spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { root, stop } from "../scripts/environment.js";

export const tool = [process.execPath, join(root, "dist/cli.js")];

/** Runs the commands one after another. The memory is that of the largest process. */
export function measure(commands, env) {
  const sum = { mib: 0, cpuSeconds: 0 };
  const start = performance.now();
  for (const command of commands) {
    const options = { env, stdio: ["ignore", "ignore", "pipe"], maxBuffer: 2 ** 28 };
    const { status, stderr } = spawnSync("time", ["-f", "%M %U %S", ...command], options);
    if (status !== 0) stop(`${command.join(" ").slice(0, 500)} failed:\n${stderr}`);
    const [kib, user, system] = String(stderr).trim().split("\n").at(-1).split(" ").map(Number);
    sum.mib = Math.max(sum.mib, kib / 1024);
    sum.cpuSeconds += user + system;
  }
  return { ...sum, seconds: (performance.now() - start) / 1000 };
}

/** `env` must come from `temporaryStore`, or borrow its XDG_CACHE_HOME. */
export function emptyCache(env) {
  rmSync(join(env.XDG_CACHE_HOME, "nix-check-deps"), { recursive: true, force: true });
  return env;
}

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

export const row = (name, ...cells) => console.log(name.padEnd(32) + cells.map((cell) => cell.padStart(13)).join(""));

export function machine(env) {
  const nix = String(execFileSync("nix", ["--version"], { env })).trim();
  return `${nix}, Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}`;
}
