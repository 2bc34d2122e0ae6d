import { ExpectedError } from "../formats/errors.ts";

const MIB = 2 ** 20;
const GIB = 2 ** 30;
const MAX_BYTES = 64 * GIB;
const MAX_ENTRIES = 4_000_000;
const MIN_BYTES_PER_ENTRY = 32;

/** How many archives may lie one within the other, below the source itself. */
export const MAX_NESTING = 5;
/** As in Linux. */
export const MAX_LINK_HOPS = 40;
/** How many more paths the links of one tree may give to its files. */
export const MAX_LINKED_PATHS = 250_000;

/** Past the free amounts an archive must be plausible for its own size, so that a small bomb is refused early. */
interface Allowance {
  freeBytes: number;
  freeEntries: number;
  maxExpansion: number;
  subject: string;
  holder: string;
}

const SOURCE: Allowance = {
  freeBytes: 4 * GIB,
  freeEntries: 250_000,
  maxExpansion: 200,
  subject: "it",
  holder: "an archive of its size",
};
const ALL_INNER: Allowance = {
  ...SOURCE,
  subject: "with the other inner archives it",
  holder: "a source of this size",
};
/** Tighter, as test suites hold bombs on purpose, and a refusal here is only a blind spot. */
const INNER: Allowance = {
  freeBytes: 32 * MIB,
  freeEntries: 20_000,
  maxExpansion: 100,
  subject: "it",
  holder: "an inner archive of its size",
};

/** Counts what an archive unpacks to, and throws once that is past the limits in docs/verdicts.md. */
export class ArchiveBudget {
  private bytes = 0;
  private entries = 0;
  private packedBytes: number;
  private readBytes: number;
  private readonly allowance: Allowance;
  private readonly shared: ArchiveBudget | undefined;

  private constructor(allowance: Allowance, packedBytes: number, shared?: ArchiveBudget) {
    this.allowance = allowance;
    this.packedBytes = packedBytes;
    this.readBytes = shared ? 0 : Number.POSITIVE_INFINITY;
    this.shared = shared;
  }

  static ofSource(packedBytes: number): ArchiveBudget {
    return new ArchiveBudget(SOURCE, packedBytes);
  }

  /** What the archives within one source share. */
  static ofAllInner(sourceBytes: number): ArchiveBudget {
    return new ArchiveBudget(ALL_INNER, sourceBytes);
  }

  /** For one archive and all within it. It grows as `noteRead` is told of progress, so a large bomb ends early too. */
  share(packedBytes: number): ArchiveBudget {
    return new ArchiveBudget(INNER, packedBytes, this);
  }

  /** For a folder, whose size shows only as it is walked. */
  grow(packedBytes: number): void {
    this.packedBytes += packedBytes;
  }

  noteRead(packedBytes: number): void {
    this.readBytes += packedBytes;
  }

  /** The stated size is checked, so that an honest bomb costs nothing. It counts once it is spent. */
  addEntry(statedSize: number): void {
    const { freeEntries, subject, holder } = this.allowance;
    const maxEntries = Math.min(MAX_ENTRIES, Math.max(freeEntries, Math.floor(this.packedBytes / MIN_BYTES_PER_ENTRY)));
    if (++this.entries > maxEntries) {
      throw new ExpectedError(`${subject} has more than ${maxEntries} entries, the limit for ${holder}`);
    }
    this.checkBytes(statedSize, this.packedBytes);
    this.shared?.addEntry(statedSize);
  }

  spend(bytes: number): void {
    this.checkBytes(this.bytes + bytes, Math.min(this.readBytes, this.packedBytes));
    this.shared?.spend(bytes);
    this.bytes += bytes;
  }

  private checkBytes(bytes: number, packedBytes: number): void {
    const { freeBytes, maxExpansion, subject, holder } = this.allowance;
    const maxBytes = Math.min(MAX_BYTES, Math.max(freeBytes, packedBytes * maxExpansion));
    if (bytes <= maxBytes) return;
    const limit = maxBytes < GIB ? `${Math.floor(maxBytes / MIB)} MiB` : `${Math.floor(maxBytes / GIB)} GiB`;
    throw new ExpectedError(`${subject} unpacks to more than ${limit}, the limit for ${holder}`);
  }
}
