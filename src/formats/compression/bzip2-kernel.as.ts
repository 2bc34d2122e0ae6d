// Decodes one block of bzip2, in AssemblyScript. bzip2.ts is its only caller.
//
// Each long step takes many calls, as V8 swaps in optimised code only between them.

/** More than the longest block that an encoder can write. */
export const MAX_INPUT_BYTES: u32 = 3 << 20;
export const GOES_ON: u32 = 0;
export const DONE: u32 = 1;
export const DAMAGED: u32 = 2;

const MAX_BLOCK_BYTES: u32 = 900_000;
const MAX_TABLES: u32 = 6;
const MAX_CODE_BITS: u32 = 20;
/** Codes up to this length take one look-up. */
const SHORT_BITS: u32 = 10;
const SYMBOLS_PER_SELECTOR: u32 = 50;
const STEPS_PER_CALL: u32 = 1 << 13;
const OUTPUT_BYTES: u32 = 1 << 16;
const LANE_COUNT: u32 = 16;
const SEGMENT_BITS: u32 = 10;
const SEGMENT_MASK: u32 = (1 << SEGMENT_BITS) - 1;
const UNALIGNED: u32 = 1;
/** Multiplying by it puts a value in each of eight bytes. */
const EACH: u64 = u64.MAX_VALUE / 255;

// The parts of one Huffman table.
/** For each prefix, a short code's symbol times 32 plus its length, or 0. */
const SHORT_CODES: u32 = 0;
/** For each length, the first code that is longer. */
const LIMITS: u32 = SHORT_CODES + (2 << SHORT_BITS);
/** For each length, what turns a code into its rank. */
const RANK_OFFSETS: u32 = LIMITS + 128;
const RANKED_SYMBOLS: u32 = RANK_OFFSETS + 128;
const TABLE_BYTES: u32 = 4096;

/** The bytes in use, the latest first. */
const RECENT: u32 = 0;
/** How often each byte occurs, and later where its next link goes. */
const COUNTS: u32 = 1024;
const CODE_LENGTHS: u32 = 2048;
/** For each lane, 16 bytes: its position, where it writes, and its segment. */
const LANES: u32 = 3072;
const CHECKSUM_TABLES: u32 = 4096;
/** For each segment, 16 bytes: the start and the end of its bytes, and the next segment. */
const SEGMENTS: u32 = 8192;
const TABLES: u32 = SEGMENTS + 16 * 1024;
const SELECTORS: u32 = TABLES + MAX_TABLES * TABLE_BYTES;
/** A run may reach past its end. */
export const OUTPUT: u32 = SELECTORS + (1 << 15);
/** Reading may go past its end by one call's worth. */
export const INPUT: u32 = OUTPUT + OUTPUT_BYTES + 1024;
/** The block as the Burrows-Wheeler transform left it. */
const SORTED: u32 = INPUT + MAX_INPUT_BYTES + (1 << 16);
/** For each position, the next one times 256 plus a byte. */
const LINKS: u32 = SORTED + (1 << 20);
/** What each lane has read. The room is for the worst case, and only what is used takes memory. */
const TRAILS: u32 = LINKS + 4 * MAX_BLOCK_BYTES;

let position: u32 = 0;
let inputEnd: u32 = 0;
let origin: u32 = 0;
let lastSymbol: u32 = 0;
let selectorCount: u32 = 0;
let selector: u32 = 0;
let capacity: u32 = 0;
let length: u32 = 0;
let runWeight: u32 = 0;
let linked: u32 = 0;
let busyLanes: u32 = 0;
let nextStart: u32 = 0;
let segment: u32 = 0;
let trail: u32 = 0;
let unexpanded: u32 = 0;
let lastByte: u32 = 0;
let repeats: u32 = 0;
let sum: u32 = 0;

memory.grow(((TRAILS + LANE_COUNT * MAX_BLOCK_BYTES) >> 16) + 1);
for (let byte: u32 = 0; byte < 256; byte++) {
  let remainder = byte << 24;
  for (let bit: u32 = 1; bit <= 32; bit++) {
    remainder = (remainder << 1) ^ (remainder >> 31 ? 0x04c11db7 : 0);
    if (bit % 8 === 0) store<u32>(((bit / 8 - 1) << 10) + (byte << 2), remainder, CHECKSUM_TABLES);
  }
}

/** The next 25 bits at least, from the top down. */
function bitsAt(at: u32): u32 {
  return bswap<u32>(load<u32>(at >> 3, INPUT, UNALIGNED)) << (at & 7);
}

function take(count: u32): u32 {
  position += count;
  return bitsAt(position - count) >> (32 - count);
}

/** In bits. If it lies past the input, no other result counts. */
export function inputPosition(): u32 {
  return position;
}

/** Returns the byte at a rank of `RECENT`, and puts it first. */
function moveToFront(rank: u32): u32 {
  const byte: u32 = load<u8>(rank, RECENT);
  let carried = u64(byte);
  let at: u32 = 0;
  for (; at + 8 <= rank; at += 8) {
    const word = load<u64>(at, RECENT);
    store<u64>(at, (word << 8) | carried, RECENT);
    carried = word >> 56;
  }
  const word = load<u64>(at, RECENT);
  const kept = (u64.MAX_VALUE << 8) << (8 * (rank - at));
  store<u64>(at, (word & kept) | (((word << 8) | carried) & ~kept), RECENT);
  return byte;
}

function readUsedBytes(): u32 {
  let count: u32 = 0;
  const ranges = take(16);
  for (let range: u32 = 0; range < 16; range++) {
    const members = ranges & (0x8000 >> range) ? take(16) : 0;
    for (let member: u32 = 0; member < 16; member++) {
      if (members & (0x8000 >> member)) store<u8>(count++, 16 * range + member, RECENT);
    }
  }
  return count;
}

function readSelectors(tableCount: u32): bool {
  // The tables, the latest first, in four bits each.
  let order: u32 = 0x543210;
  for (let at: u32 = 0; at < selectorCount; at++) {
    const rank = clz(~bitsAt(position));
    position += rank + 1;
    if (rank >= tableCount) return false;
    const table = (order >> (4 * rank)) & 15;
    const before = order & ((1 << (4 * rank)) - 1);
    order = ((order >> (4 * rank + 4)) << (4 * rank + 4)) | (before << 4) | table;
    store<u8>(at, table, SELECTORS);
  }
  return true;
}

function readCodeLengths(): bool {
  let bits = take(5);
  for (let symbol: u32 = 0; symbol <= lastSymbol; symbol++) {
    for (;;) {
      if (bits < 1 || bits > MAX_CODE_BITS || position > inputEnd) return false;
      if (!take(1)) break;
      bits += take(1) ? -1 : 1;
    }
    store<u8>(symbol, bits, CODE_LENGTHS);
  }
  return true;
}

/** As for bzip2 itself, a table with too few or too many codes is an error only where a missing one is read. */
function buildTable(table: u32): void {
  memory.fill(table + SHORT_CODES, 0, 2 << SHORT_BITS);
  let code: u32 = 0;
  let rank: u32 = 0;
  for (let bits: u32 = 1; bits <= MAX_CODE_BITS; bits++) {
    code <<= 1;
    store<u32>(table + (bits << 2), rank - code, RANK_OFFSETS);
    for (let symbol: u32 = 0; symbol <= lastSymbol; symbol++) {
      if (load<u8>(symbol, CODE_LENGTHS) !== bits) continue;
      store<u16>(table + (rank++ << 1), symbol, RANKED_SYMBOLS);
      if (bits <= SHORT_BITS && code >> bits === 0) {
        const spare = SHORT_BITS - bits;
        for (let prefix = code << spare; prefix < (code + 1) << spare; prefix++) {
          store<u16>(table + (prefix << 1), (symbol << 5) | bits, SHORT_CODES);
        }
      }
      code++;
    }
    store<u32>(table + (bits << 2), code, LIMITS);
  }
}

/** Reads what stands between a block's flag for randomising and its symbols. The bounds are in bits. */
export function startBlock(start: u32, end: u32, level: u32): u32 {
  position = start;
  inputEnd = end;
  capacity = min(level * 100_000, MAX_BLOCK_BYTES);
  selector = length = linked = 0;
  runWeight = 1;
  memory.fill(COUNTS, 0, 1024);
  origin = take(24);
  lastSymbol = readUsedBytes() + 1;
  const tableCount = take(3);
  selectorCount = take(15);
  if (lastSymbol < 2 || tableCount < 2 || tableCount > MAX_TABLES || !readSelectors(tableCount)) return DAMAGED;
  for (let table: u32 = 0; table < tableCount; table++) {
    if (!readCodeLengths()) return DAMAGED;
    buildTable(TABLES + table * TABLE_BYTES);
  }
  return DONE;
}

/** Like an entry of `SHORT_CODES`. */
function longCode(table: u32, upcoming: u32): u32 {
  for (let bits = SHORT_BITS + 1; bits <= MAX_CODE_BITS; bits++) {
    const code = upcoming >> (32 - bits);
    if (code >= load<u32>(table + (bits << 2), LIMITS)) continue;
    const rank = code + load<u32>(table + (bits << 2), RANK_OFFSETS);
    return (u32(load<u16>(table + (rank << 1), RANKED_SYMBOLS)) << 5) | bits;
  }
  return 0;
}

/** Reads the symbols of one selector into `SORTED`. */
function readGroup(table: u32): u32 {
  let at = position;
  let filled = length;
  let weight = runWeight;
  let status = GOES_ON;
  for (let step: u32 = 0; step < SYMBOLS_PER_SELECTOR; step++) {
    const upcoming = bitsAt(at);
    const short: u32 = load<u16>(table + ((upcoming >> (32 - SHORT_BITS)) << 1), SHORT_CODES);
    const entry = short || longCode(table, upcoming);
    const symbol = entry >> 5;
    at += entry ? entry & 31 : MAX_CODE_BITS;
    if (!entry || symbol === lastSymbol) {
      status = entry ? DONE : DAMAGED;
      break;
    }
    // The first two symbols are the digits of a run's length. They repeat the byte that is first already.
    const isRun = symbol < 2;
    const count = isRun ? weight << symbol : 1;
    weight = isRun ? weight << 1 : 1;
    if (count > capacity - filled) {
      status = DAMAGED;
      break;
    }
    const byte = moveToFront(isRun ? 0 : symbol - 1);
    store<u32>(byte << 2, load<u32>(byte << 2, COUNTS) + count, COUNTS);
    store<u64>(filled, EACH * byte, SORTED, UNALIGNED);
    for (let done: u32 = 8; done < count; done += 8) store<u64>(filled + done, EACH * byte, SORTED, UNALIGNED);
    filled += count;
  }
  position = at;
  length = filled;
  runWeight = weight;
  return status;
}

export function readSymbols(): u32 {
  for (let steps: u32 = 0; steps < STEPS_PER_CALL; steps += SYMBOLS_PER_SELECTOR) {
    if (selector === selectorCount || position > inputEnd) return DAMAGED;
    const status = readGroup(TABLES + load<u8>(selector++, SELECTORS) * TABLE_BYTES);
    if (status !== GOES_ON) return origin < length ? status : DAMAGED;
  }
  return GOES_ON;
}

export function linkPositions(): u32 {
  if (linked === 0) {
    for (let byte: u32 = 0, before: u32 = 0; byte < 256; byte++) {
      const count = load<u32>(byte << 2, COUNTS);
      store<u32>(byte << 2, before, COUNTS);
      before += count;
    }
  }
  const end = min(length, linked + STEPS_PER_CALL);
  for (let at = linked; at < end; at++) {
    const byte: u32 = load<u8>(at, SORTED);
    const slot = load<u32>(byte << 2, COUNTS);
    store<u32>(byte << 2, slot + 1, COUNTS);
    store<u32>(slot << 2, (at << 8) | byte, LINKS);
  }
  linked = end;
  if (end < length) return GOES_ON;
  nextStart = origin & SEGMENT_MASK;
  for (busyLanes = 0; busyLanes < LANE_COUNT && nextStart < length; busyLanes++) {
    store<u32>(busyLanes << 4, TRAILS + busyLanes * MAX_BLOCK_BYTES, LANES + 4);
    startSegment(busyLanes << 4);
  }
  return DONE;
}

function startSegment(lane: u32): void {
  const record = (nextStart >> SEGMENT_BITS) << 4;
  store<u32>(lane, nextStart, LANES);
  store<u32>(lane, record, LANES + 8);
  store<u32>(record, load<u32>(lane, LANES + 4), SEGMENTS);
  nextStart += SEGMENT_MASK + 1;
}

function endSegment(lane: u32): void {
  const record = load<u32>(lane, LANES + 8);
  store<u32>(record, load<u32>(lane, LANES + 4), SEGMENTS + 4);
  store<u32>(record, (load<u32>(lane, LANES) >> SEGMENT_BITS) << 4, SEGMENTS + 8);
  if (nextStart < length) startSegment(lane);
  else {
    const last = --busyLanes << 4;
    for (let word: u32 = 0; word < 12; word += 4) store<u32>(lane + word, load<u32>(last + word, LANES), LANES);
  }
}

/**
 * Each link leads far away, so one walk along them mostly waits for memory. This takes several at once. Every 1024th
 * position starts a segment, which ends where the next starts.
 */
export function followLinks(): u32 {
  const phase = origin & SEGMENT_MASK;
  for (let steps: u32 = 0; steps < STEPS_PER_CALL && busyLanes > 0; steps += LANE_COUNT) {
    for (let lane: u32 = 0; lane < busyLanes << 4; lane += 16) {
      const link = load<u32>(load<u32>(lane, LANES) << 2, LINKS);
      const free = load<u32>(lane, LANES + 4);
      store<u8>(free, link);
      store<u32>(lane, link >> 8, LANES);
      store<u32>(lane, free + 1, LANES + 4);
      if (((link >> 8) & SEGMENT_MASK) === phase) endSegment(lane);
    }
  }
  if (busyLanes > 0) return GOES_ON;
  segment = (origin >> SEGMENT_BITS) << 4;
  trail = load<u32>(segment, SEGMENTS);
  unexpanded = length;
  repeats = 0;
  sum = u32.MAX_VALUE;
  return DONE;
}

/** After four equal bytes, the next says how many more follow. Returns the new length of the output. */
function expandSegment(written: u32): u32 {
  const end = min(load<u32>(segment, SEGMENTS + 4), trail + unexpanded);
  let at = trail;
  let last = lastByte;
  let equal = repeats;
  for (; at < end && written < OUTPUT_BYTES; at++) {
    const byte: u32 = load<u8>(at);
    if (equal === 4) {
      for (let done: u32 = 0; done < byte; done += 8) store<u64>(written + done, EACH * last, OUTPUT, UNALIGNED);
      written += byte;
      equal = 0;
    } else {
      store<u8>(written++, byte, OUTPUT);
      equal = u32(byte === last) * equal + 1;
      last = byte;
    }
  }
  unexpanded -= at - trail;
  lastByte = last;
  repeats = equal;
  if (at === end) segment = load<u32>(segment, SEGMENTS + 8);
  trail = at === end ? load<u32>(segment, SEGMENTS) : at;
  return written;
}

function remainderOf(byte: u32, bytesAfter: u32): u32 {
  return load<u32>((bytesAfter << 10) + ((byte & 255) << 2), CHECKSUM_TABLES);
}

function addToChecksum(count: u32): void {
  let value = sum;
  let at: u32 = 0;
  for (; at + 4 <= count; at += 4) {
    value ^= bswap<u32>(load<u32>(at, OUTPUT));
    value =
      remainderOf(value >> 24, 3) ^ remainderOf(value >> 16, 2) ^ remainderOf(value >> 8, 1) ^ remainderOf(value, 0);
  }
  for (; at < count; at++) value = (value << 8) ^ remainderOf((value >> 24) ^ load<u8>(at, OUTPUT), 0);
  sum = value;
}

/** Puts the block's next bytes at `OUTPUT`, and counts them. None means that it has ended. */
export function expand(): u32 {
  let written: u32 = 0;
  // The links of a block that repeats itself form a short circle, which is then gone round several times.
  while (unexpanded > 0 && written < OUTPUT_BYTES) written = expandSegment(written);
  addToChecksum(written);
  return written;
}

export function checksum(): u32 {
  return ~sum;
}
