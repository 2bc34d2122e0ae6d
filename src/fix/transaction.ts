import { messageOf } from "../formats/errors.ts";
import { interrupt, SIGNALS } from "../nix/run.ts";
import { type Change, restoreNixFile, writeNixFile } from "./files.ts";

/** Does some work while the changes are on disk. Any end of it or of the process that can be caught takes them back. */
export async function whileChanged<Result>(changes: Change[], work: () => Promise<Result>): Promise<Result> {
  const written = new Set<Change>();
  const restore = () => {
    const errors: unknown[] = [];
    for (const change of written) {
      try {
        restoreNixFile(change);
      } catch (error) {
        errors.push(error);
      }
    }
    written.clear();
    if (errors.length > 0) throw errors[0];
  };
  const restoreAtExit = () => {
    try {
      restore();
    } catch (error) {
      process.stderr.write(`error: ${messageOf(error)}\n`);
    }
  };
  process.on("exit", restoreAtExit);
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    for (const change of changes) {
      // A signal may take effect before the call returns.
      written.add(change);
      await writeNixFile(change).catch((error) => {
        written.delete(change);
        throw error;
      });
    }
    return await work();
  } finally {
    process.off("exit", restoreAtExit);
    try {
      restore();
    } finally {
      for (const signal of SIGNALS) process.off(signal, interrupt);
    }
  }
}
