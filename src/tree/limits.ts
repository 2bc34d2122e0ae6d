import { ExpectedError } from "../formats/errors.ts";

const GIB = 2 ** 30;
const MAX_BYTES = 64 * GIB;
const MAX_ENTRIES = 4_000_000;
/** Past these floors an archive must be plausible for its own size, so that a small bomb is refused early. */
const FREE_BYTES = 4 * GIB;
const FREE_ENTRIES = 250_000;
const MAX_EXPANSION = 200;
const MIN_BYTES_PER_ENTRY = 32;

/** Counts what an archive unpacks to, and throws once that is past the limits in docs/verdicts.md. */
export class ArchiveBudget {
  private bytes = 0;
  private entries = 0;
  private readonly maxBytes: number;
  private readonly maxEntries: number;

  constructor(archiveBytes: number) {
    this.maxBytes = Math.min(MAX_BYTES, Math.max(FREE_BYTES, archiveBytes * MAX_EXPANSION));
    this.maxEntries = Math.min(MAX_ENTRIES, Math.max(FREE_ENTRIES, Math.floor(archiveBytes / MIN_BYTES_PER_ENTRY)));
  }

  addEntry(size: number): void {
    this.bytes += size;
    this.checkBytes(this.bytes);
    if (++this.entries > this.maxEntries) {
      throw new ExpectedError(`it has more than ${this.maxEntries} entries, the limit for an archive of its size`);
    }
  }

  checkBytes(bytes: number): void {
    if (bytes <= this.maxBytes) return;
    const limit = Math.floor(this.maxBytes / GIB);
    throw new ExpectedError(`it unpacks to more than ${limit} GiB, the limit for an archive of its size`);
  }
}
