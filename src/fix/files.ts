import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { structuredPatch } from "diff";
import { causeOf, readNixFile } from "../bindings/nix-file.ts";
import { ExpectedError } from "../formats/errors.ts";
import { realPath, systemPath } from "../formats/file-names.ts";

import { SIGNALS } from "../nix/run.ts";

export { readNixFile };

/** A file's latin1-decoded text, as it was read and as it should be. */
export interface Change {
  path: string;
  before: string;
  after: string;
}

/** The store that the environment names, or any folder that is laid out as one, as under `--store /some/root`. */
export function refuseStoreFile(path: string, isStorePath = false): void {
  const real = isStorePath ? path : realPath(path);
  const store = process.env.NIX_STORE_DIR ?? "/nix/store";
  const isInOwnStore = fs.existsSync(store) && real.startsWith(join(fs.realpathSync(store), "/"));
  if (isStorePath || isInOwnStore || /\/nix\/store\/[0-9a-z]{32}-/.test(real)) {
    throw new ExpectedError(`${path} is in the Nix store, which must not be changed. Fix a checkout instead.`);
  }
}

/** Throws unless `writeNixFile` can be expected to work. */
export function refuseUnwritable(path: string): void {
  try {
    for (const part of [path, dirname(path)]) fs.accessSync(systemPath(part), fs.constants.W_OK);
  } catch (error) {
    throw new ExpectedError(`cannot write ${path}: ${causeOf(error)}`);
  }
}

/** Lets a signal take effect only once the work is done. */
async function uninterrupted(work: () => void): Promise<void> {
  let received: NodeJS.Signals | undefined;
  const hold = (signal: NodeJS.Signals) => {
    received = signal;
  };
  for (const signal of SIGNALS) process.on(signal, hold);
  try {
    work();
  } finally {
    // Two turns, so that the event loop polls for signals at least once.
    await setImmediate();
    await setImmediate();
    for (const signal of SIGNALS) process.off(signal, hold);
    if (received && process.listenerCount(received) === 0) process.kill(process.pid, received);
  }
}

function replaceFile(target: string, text: string): void {
  fs.accessSync(systemPath(target), fs.constants.W_OK);
  const { mode, uid, gid } = fs.statSync(systemPath(target));
  const temporary = systemPath(join(dirname(target), `.nix-check-deps-${randomBytes(6).toString("hex")}`));
  try {
    fs.writeFileSync(temporary, text, { encoding: "latin1", flag: "wx", mode: 0o600, flush: true });
    if (process.getuid?.() === 0) fs.chownSync(temporary, uid, gid);
    fs.chmodSync(temporary, mode);
    fs.renameSync(temporary, systemPath(target));
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

/** Replaces the file in one step, unless it has changed since it was read. A symlink stays, and its target changes. */
export async function writeNixFile({ path, before, after }: Change): Promise<void> {
  if (readNixFile(path) !== before) throw new ExpectedError(`${path} has changed since it was read; run again`);
  refuseStoreFile(path);
  try {
    await uninterrupted(() => replaceFile(realPath(path), after));
  } catch (error) {
    throw new ExpectedError(`cannot write ${path}: ${causeOf(error)}`);
  }
}

/** Takes a change back at once, unless the file has been edited since. */
export function restoreNixFile({ path, before, after }: Change): void {
  try {
    if (readNixFile(path) !== after) throw new Error("it has changed again");
    replaceFile(realPath(path), before);
  } catch (error) {
    throw new ExpectedError(`cannot put ${path} back: ${causeOf(error)}`);
  }
}

/** A file name as Git writes it in a diff. */
function quoted(name: string): string {
  const bytes = Buffer.from(systemPath(name)).toString("latin1");
  const escaped = bytes.replace(/[^ -~]|["\\]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`);
  if (escaped !== bytes) return `"${escaped}"`;
  return name.includes(" ") ? `${name}\t` : name;
}

/** The bytes of a diff for `git apply` or `patch -p1`, run in the folder that `path` is relative to. */
export function unifiedDiff({ path, before, after }: Change): Buffer {
  const { hunks } = structuredPatch("", "", before, after, "", "", { context: 3 });
  if (hunks.length === 0) return Buffer.alloc(0);
  const span = (start: number, count: number) => `${count === 0 ? start - 1 : start},${count}`;
  const body = hunks.flatMap((hunk) => [
    `@@ -${span(hunk.oldStart, hunk.oldLines)} +${span(hunk.newStart, hunk.newLines)} @@`,
    ...hunk.lines,
  ]);
  return Buffer.from([`--- ${quoted(`a/${path}`)}`, `+++ ${quoted(`b/${path}`)}`, ...body, ""].join("\n"), "latin1");
}
