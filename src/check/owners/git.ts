import { execFile } from "node:child_process";
import { ExpectedError } from "../../formats/errors.ts";

export interface GitResult {
  ok: boolean;
  stdout: string;
  stderr: string;
}

export function git(folder: string, args: string[]): Promise<GitResult> {
  // The file monitor is a program that the repository names.
  const settings = ["-c", "core.fsmonitor=false", "-c", "core.quotePath=false", "--no-optional-locks"];
  return new Promise((resolve, reject) => {
    execFile("git", [...settings, ...args], { cwd: folder, maxBuffer: 2 ** 28 }, (error, stdout, stderr) => {
      if (error?.code === "ENOENT")
        reject(new ExpectedError("git is not on PATH, and finding packages by file needs it"));
      else resolve({ ok: !error, stdout, stderr: stderr.trim() || (error?.message ?? "") });
    });
  });
}

/** What it prints. A failure ends the run with Git's own message. */
export async function gitOutput(folder: string, args: string[]): Promise<string> {
  const { ok, stdout, stderr } = await git(folder, args);
  if (!ok) throw new ExpectedError(`git ${args[0]} failed: ${stderr}`);
  return stdout;
}
