const [BACKSLASH, UNDERSCORE] = [92, 95];

/** The folded code of each character of a word, and 0 for all others. */
const WORD_CODES = Uint8Array.from({ length: 256 }, (_, code) => {
  const character = String.fromCharCode(code);
  return /\w/.test(character) ? character.toLowerCase().charCodeAt(0) : 0;
});

const step = (hash: number, code: number) => (Math.imul(hash, 31) + code) | 0;
const scatter = (hash: number) => Math.imul(hash, 0x9e3779b1);
const wordCodeAt = (text: string, at: number) => (at < text.length ? (WORD_CODES[text.charCodeAt(at)] ?? 0) : 0);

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
