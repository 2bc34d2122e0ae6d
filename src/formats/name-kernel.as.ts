// The loops that every byte passes, in AssemblyScript. name-search.ts is their only caller.
//
// A name is kept as entries, which are hashes that set bits in a table. Most words of a text fail at the first bit,
// whose hash takes the same few steps for a word of any length.

export const MAX_NAME_LENGTH: u32 = 200;
/** The worst case of the list grows with it, and V8 collects garbage early when it sees a large memory. */
export const BLOCK_BYTES: u32 = 1 << 13;
/** How much of the text before a block stands in front of it. */
export const MARGIN: u32 = 64;
export const MAX_TABLE_WIDTH: u32 = 25;
/** A hit holds its start in the low 16 bits, and its length in the next 8. This bit marks a stem. */
export const STEM_FLAG: u32 = 1 << 24;
/** A shorter stem, as in `x-$y`, says nothing. */
const MIN_STEM_LENGTH: u32 = 4;
const MAX_STEM_LENGTH: u32 = 60;

/** For each byte, its folded code if it belongs to a word, else 0. */
const WORD_CODES: u32 = 0;
/** For each byte, its part in a stem. */
const ROLES: u32 = 256;
/** Where a block is put, with its margin and the rest of any name that leaves it. */
export const TEXT: u32 = 1024;
/** One bit for each byte of the text: whether it belongs to a word. */
const WORD_BITS: u32 = TEXT + BLOCK_BYTES + 1024;
/** Hits and entries. The room is for the worst case, and only what is used takes memory. */
export const LIST: u32 = 1 << 14;
const TABLE: u32 = LIST + 4 * BLOCK_BYTES * MAX_NAME_LENGTH;
const END: u32 = TABLE + (1 << (MAX_TABLE_WIDTH - 3));

/** It may stand between the words of a stem. */
const JOINS: u32 = 1;
/** What is computed may start with it. */
const OPENS_GAP: u32 = 2;

const WHOLE: u32 = 1;
/** A longer name goes on from here, past a character that ends a word. */
const BEGINNING: u32 = 2;
/** The first characters of a name. */
const STEM: u32 = 3;

const UNALIGNED: u32 = 1;
const NEWLINE: u32 = 10;
const SPACE: u32 = 32;
const HYPHEN: u32 = 45;
const BACKSLASH: u32 = 92;
const UNDERSCORE: u32 = 95;
const LOWER_CASE: u32 = 32;
/** Multiplying by it puts a value in each of eight bytes. */
const EACH: u64 = u64.MAX_VALUE / 255;

let tableShift: u32 = 0;

memory.grow((END >> 16) + 1);
for (let code: u32 = 0; code < 128; code++) {
  if (wordBitsOf(code)) store<u8>(code, code === UNDERSCORE ? code : code | LOWER_CASE, WORD_CODES);
  // `-` and `:`
  if (code === HYPHEN || code === 58) store<u8>(code, JOINS, ROLES);
  // Both quotes, `$`, `%` and `{`
  if (code === 34 || code === 39 || code === 36 || code === 37 || code === 123) store<u8>(code, OPENS_GAP, ROLES);
}

function wordCodeAt(at: u32): u32 {
  return load<u8>(load<u8>(at, TEXT), WORD_CODES);
}

function foldedAt(at: u32): u32 {
  const code: u32 = load<u8>(at, TEXT);
  return code === HYPHEN ? UNDERSCORE : wordCodeAt(at) || code;
}

function roleAt(at: u32): u32 {
  return load<u8>(load<u8>(at, TEXT), ROLES);
}

/** Sets the top bit of each 7-bit byte that lies in a range. */
function inRange(bytes: u64, low: u64, high: u64): u64 {
  return (bytes + (128 - low) * EACH) & ~(bytes + (127 - high) * EACH);
}

/** Which of eight bytes are letters, digits or `_`, a bit for each. It takes no SIMD, which some processors lack. */
function wordBitsOf(bytes: u64): u32 {
  const low = bytes & (127 * EACH);
  const letters = inRange(low | (LOWER_CASE * EACH), 97, 122);
  const found = (letters | inRange(low, 48, 57) | inRange(low, UNDERSCORE, UNDERSCORE)) & ~bytes & (128 * EACH);
  return u32((found * 0x2040810204081) >> 56);
}

/** Of a word's first eight bytes and its length. */
function quickEntry(start: u32, length: u32): u32 {
  const head = (load<u64>(start, TEXT, UNALIGNED) | (LOWER_CASE * EACH)) << (64 - 8 * min(length, 8));
  const mixed = (head ^ (head >> 31)) + min(length, 32);
  return u32((mixed * ((u64(0x9e3779b9) << 32) | 0x7f4a7c15)) >> 32);
}

function step(hash: u32, code: u32): u32 {
  return hash * 31 + code;
}

function exactEntry(hash: u32, kind: u32): u32 {
  return (hash + kind * 0x632be5ab) * 0x9e3779b1;
}

function isInTable(entry: u32): bool {
  const slot = entry >> tableShift;
  return bool((load<u32>((slot >> 5) << 2, TABLE) >> slot) & 1);
}

function append(count: u32, value: u32): u32 {
  store<u32>(count << 2, value, LIST);
  return count + 1;
}

/** Lists the entries of the folded names in the text, which are ended by newlines, and counts them. */
export function listEntries(length: u32): u32 {
  let count: u32 = 0;
  let start: u32 = 0;
  let hash: u32 = 0;
  let isFirstWord = true;
  for (let at: u32 = 0; at < length; at++) {
    const code: u32 = load<u8>(at, TEXT);
    // A text may have `-` for any `_`, so a word can end there.
    if (code === UNDERSCORE || !wordCodeAt(at)) {
      if (isFirstWord && at > start) count = append(count, quickEntry(start, at - start));
      count = append(count, exactEntry(hash, code === NEWLINE ? WHOLE : BEGINNING));
      isFirstWord = code === NEWLINE || (isFirstWord && code === UNDERSCORE);
    }
    hash = code === NEWLINE ? 0 : step(hash, code);
    if (code === NEWLINE) start = at + 1;
    else if (at + 1 === start + MIN_STEM_LENGTH) count = append(count, exactEntry(hash, STEM));
  }
  return count;
}

/** Starts a table of `2 ** width` bits. */
export function clearTable(width: u32): void {
  tableShift = 32 - width;
  memory.fill(TABLE, 0, 1 << (width - 3));
}

/** Puts the listed entries into the table. */
export function addEntries(count: u32): void {
  for (let position: u32 = 0; position < count; position++) {
    const slot = load<u32>(position << 2, LIST) >> tableShift;
    const word = (slot >> 5) << 2;
    store<u32>(word, load<u32>(word, TABLE) | (1 << slot), TABLE);
  }
}

/** Goes on from a word for as long as some name begins that way. Returns the new count of hits. */
function follow(start: u32, count: u32): u32 {
  let hash: u32 = 0;
  for (let end = start; ; end++) {
    for (let code = wordCodeAt(end); code; code = wordCodeAt(++end)) hash = step(hash, code);
    if (end - start > MAX_NAME_LENGTH) break;
    if (isInTable(exactEntry(hash, WHOLE))) count = append(count, start | ((end - start) << 16));
    if (load<u8>(end, TEXT) <= SPACE || !isInTable(exactEntry(hash, BEGINNING))) break;
    hash = step(hash, foldedAt(end));
  }
  return count;
}

/** Lists the run of words that ends with this one, if a gap may follow it and some name starts as it does. */
function listStem(wordEnd: u32, count: u32): u32 {
  let end = wordEnd;
  while (roleAt(end) === JOINS && end - wordEnd < MAX_STEM_LENGTH) end++;
  if (wordCodeAt(end) || (roleAt(end) !== OPENS_GAP && load<u8>(end, TEXT - 1) !== HYPHEN)) return count;
  let start = end;
  while (end - start < MAX_STEM_LENGTH && (wordCodeAt(start - 1) || roleAt(start - 1) === JOINS)) start--;
  let first = start;
  while (roleAt(first) === JOINS) first++;
  if (first + MIN_STEM_LENGTH > end) return count;
  let hash: u32 = 0;
  for (let at = first; at < first + MIN_STEM_LENGTH; at++) hash = step(hash, foldedAt(at));
  return isInTable(exactEntry(hash, STEM)) ? append(count, start | ((end - start) << 16) | STEM_FLAG) : count;
}

function isEscape(code: u32): bool {
  return code === 110 || code === 114 || code === 116;
}

/** Lists the possible names and stems of the block, and counts them. `length` is of all the text that was put. */
export function listHits(length: u32): u32 {
  memory.fill(TEXT + length, 0, 256);
  const blockEnd = min(length, MARGIN + BLOCK_BYTES);
  for (let at: u32 = 0; at < blockEnd + 128; at += 8) store<u8>(at >> 3, wordBitsOf(load<u64>(at, TEXT)), WORD_BITS);
  let count: u32 = 0;
  for (let base = MARGIN; base < blockEnd; base += 64) {
    const bits = load<u64>(base >> 3, WORD_BITS);
    const before = (bits << 1) | (load<u64>(base >> 3, WORD_BITS - 8) >> 63);
    for (let starts = bits & ~before; starts; starts &= starts - 1) {
      const start = base + u32(ctz(starts));
      const wordLength = u32(ctz(~(load<u64>(start >> 3, WORD_BITS, UNALIGNED) >> (start & 7))));
      if (isInTable(quickEntry(start, wordLength))) count = follow(start, count);
      // In a string, `\ngperf` holds a word that starts after the escape.
      if (load<u8>(start, TEXT - 1) === BACKSLASH && wordLength > 1 && isEscape(load<u8>(start, TEXT))) {
        count = follow(start + 1, count);
      }
      if (roleAt(start + wordLength)) count = listStem(start + wordLength, count);
    }
  }
  return count;
}
