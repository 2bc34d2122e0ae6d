// Builds an earlier commit of this repository, to be timed beside the working tree.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "../scripts/environment.js";

/** The command that runs it, or undefined where Git does not have the commit. */
export function buildRelease(revision) {
  const found = spawnSync("git", ["rev-parse", "--verify", "--quiet", `${revision}^{commit}`], { cwd: root });
  if (found.status !== 0) return undefined;
  const folder = join(root, ".cache/releases", String(found.stdout).trim());
  const cli = join(folder, "dist/cli.js");
  if (!existsSync(cli)) {
    console.error(`Building ${revision}`);
    mkdirSync(folder, { recursive: true });
    const input = execFileSync("git", ["archive", revision], { cwd: root, maxBuffer: 2 ** 28 });
    execFileSync("tar", ["-x", "-C", folder], { input });
    run("npm", ["ci", "--include=dev", "--ignore-scripts"], { cwd: folder });
    run(process.execPath, ["scripts/build.js"], { cwd: folder });
  }
  return [process.execPath, cli];
}
