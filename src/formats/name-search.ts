// Finds any number of names in one pass over a text. Case does not matter, and `-` stands for `_`.

const WHOLE = 1;
/** A longer name goes on from here, past a character that ends a word. */
const BEGINNING = 2;
const [BACKSLASH, HYPHEN, UNDERSCORE, SPACE] = [92, 45, 95, 32];
const MAX_NAME_LENGTH = 200;

/** The folded code of each character of a word, and 0 for all others. */
const WORD_CODES = Uint8Array.from({ length: 256 }, (_, code) => {
  const character = String.fromCharCode(code);
  return /\w/.test(character) ? character.toLowerCase().charCodeAt(0) : 0;
});

const step = (hash: number, code: number) => (Math.imul(hash, 31) + code) | 0;
const scatter = (hash: number) => Math.imul(hash, 0x9e3779b1);
/** Slot 0 stays empty for the bytes that end no word. */
const slotOf = (hash: number, shift: number) => (scatter(hash) >>> shift) + 1;
const wordCodeAt = (text: string, at: number) => (at < text.length ? (WORD_CODES[text.charCodeAt(at)] ?? 0) : 0);

/** The form in which names are compared. */
export function foldName(name: string): string {
  return name.replace(/^\W+/, "").toLowerCase().replaceAll("-", "_");
}

/** What a search needs to know of some folded names. It can be kept, and used in many searches. */
export interface NameHashes {
  wholes: Int32Array;
  beginnings: Int32Array;
}

export function hashNames(names: Iterable<string>): NameHashes {
  const wholes: number[] = [];
  const beginnings: number[] = [];
  for (const name of names) {
    let hash = 0;
    for (let at = 0; at < name.length; at++) {
      const code = name.charCodeAt(at);
      if (code === UNDERSCORE || !WORD_CODES[code]) beginnings.push(hash);
      hash = step(hash, code);
    }
    wholes.push(hash);
  }
  return { wholes: Int32Array.from(wholes), beginnings: Int32Array.from(beginnings) };
}

const BLOCK_BYTES = 16 * 1024;

/** The arrays are constants of one closure, so that V8 builds them into the loop. */
function makeBlockScanner() {
  const block = Buffer.allocUnsafeSlow(BLOCK_BYTES);
  const wordEnds = new Int32Array(BLOCK_BYTES + 1);
  /** The hash of the word that is still open at the end of a block. */
  const carried = new Int32Array(1);
  const codes = WORD_CODES;

  /**
   * Fills `wordEnds` with the ends of the words whose hashes are in the table, and counts them. Every byte of every
   * source passes here. The loop has no branch, as one on "is this a letter" is mispredicted at nearly every word.
   */
  function findWordEnds(length: number, table: Uint8Array, shift: number): number {
    let hash = (carried[0] as number) | 0;
    let count = 0;
    for (let at = 0; at < length; at++) {
      const code = codes[block[at] as number] as number;
      const outside = (code - 1) >> 31;
      wordEnds[count] = at;
      count += -(table[((Math.imul(hash, 0x9e3779b1) >>> shift) + 1) & outside] as number) >>> 31;
      hash = ((hash << 5) - hash + code) & ~outside;
    }
    carried[0] = hash;
    return count;
  }
  return { block, wordEnds, carried, findWordEnds };
}

const { block, wordEnds, carried, findWordEnds } = makeBlockScanner();

/** The text may be a name only by its hash: look it up. */
export type OnCandidate = (start: number, end: number) => void;

export class NameSearch {
  private readonly table: Uint8Array;
  private readonly shift: number;

  constructor(sets: NameHashes[]) {
    const count = sets.reduce((sum, { wholes }) => sum + wholes.length, 0);
    const bits = Math.min(24, Math.max(12, Math.ceil(Math.log2(count * 48 + 1))));
    this.table = new Uint8Array(2 ** bits + 1);
    this.shift = 32 - bits;
    for (const { wholes, beginnings } of sets) {
      for (const hash of wholes) this.mark(hash, WHOLE);
      for (const hash of beginnings) this.mark(hash, BEGINNING);
    }
  }

  run(text: string, onCandidate: OnCandidate): void {
    const { table, shift } = this;
    carried[0] = 0;
    for (let base = 0; base < text.length; base += BLOCK_BYTES) {
      const length = block.write(text.slice(base, base + BLOCK_BYTES), "latin1");
      // The callback may start another search, which uses the same block.
      const ends = wordEnds.slice(0, findWordEnds(length, table, shift));
      const hash: number = carried[0] ?? 0;
      for (const end of ends) this.tryWordBefore(text, base + end, onCandidate);
      carried[0] = hash;
    }
    this.tryWordBefore(text, text.length, onCandidate);
    // In a string, `\ngperf` holds a word that starts after the escape.
    for (let at = text.indexOf("\\"); at !== -1; at = text.indexOf("\\", at + 1)) {
      const escaped = text.charCodeAt(at + 1);
      if (escaped === 110 || escaped === 116 || escaped === 114) this.tryWordAt(text, at + 2, onCandidate);
    }
  }

  private tryWordBefore(text: string, end: number, onCandidate: OnCandidate): void {
    let start = end;
    while (start > 0 && end - start <= MAX_NAME_LENGTH && wordCodeAt(text, start - 1) !== 0) start--;
    if (start < end) this.tryWordAt(text, start, onCandidate);
  }

  private mark(hash: number, flag: number): void {
    const slot = slotOf(hash, this.shift);
    this.table[slot] = (this.table[slot] ?? 0) | flag;
  }

  private tryWordAt(text: string, start: number, onCandidate: OnCandidate): void {
    let [hash, end] = [0, start];
    for (let code = wordCodeAt(text, end); code !== 0; code = wordCodeAt(text, ++end)) hash = step(hash, code);
    if (end > start) this.follow(text, start, end, hash, onCandidate);
  }

  /** Goes on from a word for as long as some name begins that way. */
  private follow(text: string, start: number, wordEnd: number, wordHash: number, onCandidate: OnCandidate): void {
    let [hash, end] = [wordHash, wordEnd];
    while (end - start <= MAX_NAME_LENGTH) {
      const flags = this.table[slotOf(hash, this.shift)] ?? 0;
      if (flags & WHOLE) onCandidate(start, end);
      const separator = text.charCodeAt(end);
      if (!(flags & BEGINNING && separator > SPACE)) return;
      hash = step(hash, separator === HYPHEN ? UNDERSCORE : separator);
      for (let code = wordCodeAt(text, ++end); code !== 0; code = wordCodeAt(text, ++end)) hash = step(hash, code);
    }
  }
}

/** Remembers, in little room, which words some texts hold. It may err towards "holds". */
export class WordFilter {
  private readonly bits: Uint8Array;
  private readonly shift: number;

  constructor(textBytes: number) {
    const width = Math.min(23, Math.max(10, Math.ceil(Math.log2(textBytes / 2 + 1))));
    this.bits = new Uint8Array(2 ** (width - 3));
    this.shift = 32 - width;
  }

  add(text: string): void {
    let hash = 0;
    for (let at = 0; at <= text.length; at++) {
      const code = wordCodeAt(text, at);
      if (code !== 0 && code !== UNDERSCORE) hash = step(hash, code);
      else {
        if (hash !== 0) this.set(hash);
        hash = 0;
        if (text.charCodeAt(at) === BACKSLASH) this.addWordAt(text, at + 2);
      }
    }
  }

  /** Whether every part of a folded name was seen. */
  mayHold(name: string): boolean {
    return name.split(/[^a-z\d]+/).every((part) => {
      let hash = 0;
      for (let at = 0; at < part.length; at++) hash = step(hash, part.charCodeAt(at));
      const slot = scatter(hash) >>> this.shift;
      return hash === 0 || ((this.bits[slot >> 3] ?? 0) & (1 << (slot & 7))) !== 0;
    });
  }

  private addWordAt(text: string, start: number): void {
    let hash = 0;
    for (let at = start; wordCodeAt(text, at) !== 0 && text[at] !== "_"; at++) hash = step(hash, wordCodeAt(text, at));
    this.set(hash);
  }

  private set(hash: number): void {
    const slot = scatter(hash) >>> this.shift;
    this.bits[slot >> 3] = (this.bits[slot >> 3] ?? 0) | (1 << (slot & 7));
  }
}
