import { posix } from "node:path";
import { Parser } from "tar/parse";
import type { ReadEntry } from "tar/read-entry";
import { ExpectedError } from "../formats/errors.ts";
import { isCompressed } from "./decompress.ts";
import { PieceCollector, type TreeVisitor } from "./file-tree.ts";
import type { ArchiveBudget } from "./limits.ts";

const FILE_TYPES = new Set(["File", "OldFile", "ContiguousFile"]);

/** Entry names are only ever labels: nothing is written, so `..` in one leads nowhere. */
export function entryPath(name: string): string {
  return posix.normalize(`/${name}`).slice(1);
}

export async function walkTar(chunks: AsyncIterable<Buffer>, budget: ArchiveBudget, visitor: TreeVisitor) {
  let failure: unknown;
  let sawEnd = false;
  const parser = new Parser({ strict: true, brotli: false, zstd: false });
  parser.on("error", (error) => {
    failure ??= error;
  });
  parser.on("eof", () => {
    sawEnd = true;
  });
  parser.on("ignoredEntry", (entry: ReadEntry) => {
    failure ??= new ExpectedError(`${entry.path} is an entry of a kind that cannot be read (${entry.type})`);
  });
  parser.on("entry", (entry: ReadEntry) => {
    budget.addEntry(entry.size);
    const path = entryPath(entry.path);
    if (FILE_TYPES.has(entry.type)) {
      const collector = new PieceCollector(visitor, path);
      entry.on("end", () => collector.end());
      entry.on("data", (chunk) => collector.push(chunk));
    } else {
      if (entry.type === "SymbolicLink") visitor.link(path, entry.linkpath ?? "");
      entry.resume();
    }
  });

  let total = 0;
  for await (const chunk of chunks) {
    // The parser would inflate a second layer by itself, out of reach of the budget.
    if (total === 0 && isCompressed(chunk)) throw new ExpectedError("it is compressed twice");
    total += chunk.length;
    budget.checkBytes(total);
    if (!sawEnd) parser.write(chunk);
    if (failure) throw failure;
  }
  parser.end();
  if (failure) throw failure;
  if (!sawEnd) throw new ExpectedError("it ends before its end mark");
}
