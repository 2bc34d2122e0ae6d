// Finds any number of names in one pass over a text. Case does not matter, and `-` stands for `_`.
import compiled from "./name-kernel.as.ts?wasm";

type Constant = "MAX_NAME_LENGTH" | "BLOCK_BYTES" | "MAX_TABLE_WIDTH" | "TEXT" | "LIST";

/** name-kernel.as.ts describes each. */
interface Kernel extends Record<Constant, { value: number }> {
  memory: { buffer: ArrayBuffer };
  listEntries(length: number): number;
  clearTable(width: number): void;
  addEntries(count: number): void;
  listHits(length: number, total: number): number;
}

const kernel = new WebAssembly.Instance(new WebAssembly.Module(compiled)).exports as Kernel;
const [MAX_NAME_LENGTH, BLOCK_BYTES] = [kernel.MAX_NAME_LENGTH.value, kernel.BLOCK_BYTES.value];
/** The text starts at offset 1, after the character that stands before it. */
const block = Buffer.from(kernel.memory.buffer, kernel.TEXT.value - 1, BLOCK_BYTES + 2 * MAX_NAME_LENGTH);
const list = new Int32Array(kernel.memory.buffer, kernel.LIST.value);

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
    hashes.push(list.slice(0, kernel.listEntries(block.write(lines.slice(start, end), 1, "latin1"))));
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

  /** Gives the candidates in the order of the text. */
  run(text: string, onCandidate: OnCandidate): void {
    for (let base = 0; base < text.length; base += BLOCK_BYTES) {
      if (loaded !== this.hashes) load(this.hashes);
      block[0] = base === 0 ? 0 : text.charCodeAt(base - 1);
      const total = block.write(text.slice(base, base + block.length), 1, "latin1");
      const count = kernel.listHits(Math.min(total, BLOCK_BYTES), total);
      if (count === 0) continue;
      // The callback may start another search, which uses the same list.
      for (const hit of list.slice(0, count)) onCandidate(base + (hit & 0xffff), base + (hit & 0xffff) + (hit >> 16));
    }
  }
}
