import { messageOf } from "../formats/errors.ts";
import { interrupt, SIGNALS } from "../nix/run.ts";
import { type Change, restoreNixFile, writeNixFile } from "./files.ts";

export interface Trial<Item> {
  /** Those that were put back, and why. */
  rejected: Map<Item, string>;
  /** Those that could not be written or put back. */
  failed: Map<Item, string>;
}

/**
 * Writes the changes and keeps those that `review` does not reject. Until it has answered, any end of the process
 * that can be caught puts the files back.
 */
export async function tryChanges<Item extends Change>(
  changes: Item[],
  review: (written: Item[]) => Promise<Map<Item, string>>,
): Promise<Trial<Item>> {
  const open = new Set<Item>();
  const failed = new Map<Item, string>();
  const restore = () => {
    for (const change of open) {
      try {
        restoreNixFile(change);
      } catch (error) {
        failed.set(change, messageOf(error));
      }
    }
    open.clear();
  };
  process.on("exit", restore);
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    for (const change of changes) {
      open.add(change);
      await writeNixFile(change).catch((error) => {
        open.delete(change);
        failed.set(change, messageOf(error));
      });
    }
    const rejected = await review([...open]);
    for (const change of open) if (!rejected.has(change)) open.delete(change);
    return { rejected, failed };
  } finally {
    restore();
    process.off("exit", restore);
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}
