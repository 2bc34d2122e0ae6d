// Finds any number of names in one pass over a text. Case does not matter, and `-` stands for `_`.
import { type Kernel, startKernel } from "./kernel.ts";
import * as compiled from "./name-kernel.as.ts?wasm";

/** name-kernel.as.ts describes each. */
const kernel = startKernel(compiled) as Kernel<
  "MAX_NAME_LENGTH" | "BLOCK_BYTES" | "MARGIN" | "MAX_TABLE_WIDTH" | "STEM_FLAG" | "TEXT" | "LIST",
  {
    listEntries(length: number): number;
    clearTable(width: number): void;
    addEntries(count: number): void;
    listHits(length: number): number;
  }
>;
const [MAX_NAME_LENGTH, BLOCK_BYTES] = [kernel.MAX_NAME_LENGTH.value, kernel.BLOCK_BYTES.value];
const [MARGIN, STEM_FLAG] = [kernel.MARGIN.value, kernel.STEM_FLAG.value];
const block = Buffer.from(kernel.memory.buffer, kernel.TEXT.value, BLOCK_BYTES + 2 * MAX_NAME_LENGTH);
const EMPTY_MARGIN = new Uint8Array(MARGIN);
const list = new Int32Array(kernel.memory.buffer, kernel.LIST.value);
/** The kernel's memory is little-endian on every processor. */
const listView = new DataView(list.buffer, list.byteOffset);

/** With so many bits for each entry, few words that are no name get as far as a look-up. */
const BITS_PER_ENTRY = 32;
const MIN_TABLE_WIDTH = 17;

/** The form in which names are compared. */
export function foldName(name: string): string {
  return name.replace(/^\W+/, "").toLowerCase().replaceAll("-", "_");
}

/** What a search needs to know of some folded names. It can be kept, and used in many searches. */
export type NameHashes = Int32Array[];

export function hashNames(names: Iterable<string>): NameHashes {
  const lines = `${[...names].filter((name) => name.length <= MAX_NAME_LENGTH).join("\n")}\n`;
  const hashes: NameHashes = [];
  for (let start = 0; start < lines.length; ) {
    const end = lines.lastIndexOf("\n", start + BLOCK_BYTES) + 1;
    hashes.push(list.slice(0, kernel.listEntries(block.write(lines.slice(start, end), "latin1"))));
    start = end;
  }
  return hashes;
}

/** The text may be a name only by its hash: look it up. */
export type OnCandidate = (start: number, end: number) => void;

/** Whose names the kernel's one table holds. */
let loaded: NameHashes | undefined;

function load(hashes: NameHashes): void {
  const count = hashes.reduce((sum, { length }) => sum + length, 0);
  const width = Math.ceil(Math.log2(count * BITS_PER_ENTRY));
  kernel.clearTable(Math.min(kernel.MAX_TABLE_WIDTH.value, Math.max(MIN_TABLE_WIDTH, width)));
  for (const entries of hashes) {
    list.set(entries);
    kernel.addEntries(entries.length);
  }
  loaded = hashes;
}

export class NameSearch {
  private readonly hashes: NameHashes;

  constructor(sets: NameHashes[]) {
    this.hashes = sets.flat();
  }

  /**
   * Gives the candidates in the order of the text. A stem is a run of words that starts as some name does, and ends in
   * a hyphen or before a quote, `$`, `%` or `{`.
   */
  run(text: string, onName: OnCandidate, onStem?: OnCandidate): void {
    for (let base = -MARGIN; base + MARGIN < text.length; base += BLOCK_BYTES) {
      if (loaded !== this.hashes) load(this.hashes);
      const offset = base < 0 ? MARGIN : 0;
      if (offset > 0) block.set(EMPTY_MARGIN);
      const length = offset + block.write(text.slice(base + offset, base + block.length), offset, "latin1");
      const count = kernel.listHits(length);
      // A callback may start another search, which uses the same list.
      const hits: number[] = [];
      for (let at = 0; at < count; at++) hits.push(listView.getInt32(at * list.BYTES_PER_ELEMENT, true));
      for (const hit of hits) {
        const start = base + (hit & 0xffff);
        (hit & STEM_FLAG ? onStem : onName)?.(start, start + ((hit >> 16) & 0xff));
      }
    }
  }
}
