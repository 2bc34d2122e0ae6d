// The four formats are in the appendix "Storing Sparse Files" of GNU tar's manual.
import { Damaged } from "./failures.ts";
import type { Feed, Parsing } from "./feed.ts";
import type { Members } from "./members.ts";
import { BLOCK_BYTES, checkedSize, sizeAt } from "./tar-header.ts";

const MAX_MAP_NUMBERS = 2_000_000;
/** A longer hole is cut to this, as a disk image of terabytes says no more for it. */
const MAX_HOLE_BYTES = 16 * 2 ** 20;
const ZEROS_BYTES = 64 * 1024;

export interface SparseFile {
  realSize: number;
  /** The offset and the length of each stored part, in turn. */
  map: number[];
  storedSize: number;
}

const malformed = () => new Damaged("it has a sparse file with a malformed map");

/** GNU's old format: four parts in the header, and 21 in each block that extends it. */
export function* readOldMap(feed: Feed, header: Buffer, storedSize: number): Parsing<SparseFile> {
  const map: number[] = [];
  const realSize = sizeAt(header, 483);
  for (let [block, start, end] = [header, 386, 482]; map.length < MAX_MAP_NUMBERS; [start, end] = [0, 504]) {
    for (let at = start; at < end && block[at + 12] !== 0; at += 24)
      map.push(sizeAt(block, at), sizeAt(block, at + 12));
    if (block[end] === 0) return { realSize, map, storedSize };
    block = yield* feed.take(BLOCK_BYTES);
  }
  throw malformed();
}

/** Format 1.0: a count and the map precede the data, one number a line. */
export function* readLeadingMap(feed: Feed, realSize: number, size: number): Parsing<SparseFile> {
  const numbers: number[] = [];
  let unfinished = "";
  for (let storedSize = size - BLOCK_BYTES; storedSize >= 0; storedSize -= BLOCK_BYTES) {
    const lines = (unfinished + (yield* feed.take(BLOCK_BYTES)).toString("latin1")).split("\n");
    unfinished = lines.pop() ?? "";
    numbers.push(...lines.map(Number));
    const length = 2 * checkedSize(numbers[0] ?? Number.NaN);
    if (numbers.length > length) return { realSize, map: numbers.slice(1, length + 1), storedSize };
    if (length > MAX_MAP_NUMBERS || unfinished.length > BLOCK_BYTES) break;
  }
  throw malformed();
}

/** Each stored part with the hole before it, and last the hole at the end. */
function partsOf({ map, realSize, storedSize }: SparseFile): { hole: number; length: number }[] {
  const parts = [];
  let position = 0;
  let stored = 0;
  const numbers = [...map, realSize, 0].map(checkedSize);
  for (let index = 0; index < numbers.length; index += 2) {
    const [offset = 0, length] = numbers.slice(index, index + 2);
    if (length === undefined || offset < position) throw malformed();
    parts.push({ hole: Math.min(offset - position, MAX_HOLE_BYTES), length });
    position = offset + length;
    stored += length;
  }
  if (stored > storedSize) throw malformed();
  return parts;
}

/** Writes the file with zeros in its holes. */
export function* passSparse(feed: Feed, members: Members, name: string, file: SparseFile): Parsing {
  const parts = partsOf(file);
  const size = parts.reduce((sum, { hole, length }) => sum + hole + length, 0);
  const writer = members.file(name, size);
  const zeros = Buffer.alloc(Math.min(ZEROS_BYTES, size));
  let unread = file.storedSize;
  for (const { hole, length } of parts) {
    members.expands(hole);
    for (let left = hole; writer && left > 0; left -= zeros.length) writer.write(zeros.subarray(0, left));
    yield* feed.pass(length, writer);
    unread -= length;
  }
  yield* feed.pass(unread);
  writer?.end();
}
