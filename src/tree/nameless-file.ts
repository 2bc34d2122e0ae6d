import { constants, openSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;

/** A temporary file that goes with the process, however that ends. */
export function openNamelessFile(): number {
  try {
    if (process.platform === "linux") return openSync(tmpdir(), O_TMPFILE | constants.O_RDWR, 0o600);
  } catch {
    // Not every file system offers it.
  }
  const name = join(tmpdir(), `nix-check-deps-${crypto.randomUUID()}`);
  const descriptor = openSync(name, "wx+", 0o600);
  unlinkSync(name);
  return descriptor;
}
