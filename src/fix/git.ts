import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { dig, stringsOf } from "../formats/json.ts";

/** Git's standard output. It starts no file monitor, as that is a program which the repository names. */
export async function git(repository: string, args: string[], timeout = 0): Promise<string> {
  try {
    const options = { cwd: repository, timeout, maxBuffer: 2 ** 26 };
    return (await promisify(execFile)("git", ["-c", "core.fsmonitor=false", ...args], options)).stdout;
  } catch (error) {
    if (dig(error, "code") === "ENOENT") throw new ExpectedError("git is not on PATH");
    const said = [dig(error, "stderr"), dig(error, "stdout")].flatMap(stringsOf).find((text) => text.trim());
    const status = `it exited with ${dig(error, "code") ?? messageOf(error)}`;
    throw new ExpectedError(`git ${args[0]} failed: ${said?.trim().split("\n").at(-1) ?? status}`);
  }
}
