// Follows DOC/lzma-specification.txt of the LZMA SDK.
import type { Cursor } from "../archive/cursor.ts";
import { badCompression } from "../archive/failures.ts";
import type { Window } from "./window.ts";

const STATES = 12;
/** States from this one on follow a match. */
const FIRST_MATCH_STATE = 7;
const AFTER_LITERAL = [0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 4, 5];
const POSITION_STATES = 16;
const MIN_MATCH = 2;
const FIRST_DIRECT_SLOT = 14;
const END_MARK = -1;
const EVEN_ODDS = 1024;

// All probabilities lie in one array. These are the starts of its parts.
const LENGTH_SHORT = 2;
const LENGTH_MEDIUM = LENGTH_SHORT + 8 * POSITION_STATES;
const LENGTH_LONG = LENGTH_MEDIUM + 8 * POSITION_STATES;
const LENGTH_MODEL = LENGTH_LONG + 256;
const IS_MATCH = 0;
const IS_REPEAT = IS_MATCH + STATES * POSITION_STATES;
const IS_OLDER_THAN_FIRST = IS_REPEAT + STATES;
const IS_OLDER_THAN_SECOND = IS_OLDER_THAN_FIRST + STATES;
const IS_OLDER_THAN_THIRD = IS_OLDER_THAN_SECOND + STATES;
const IS_LONG_REPEAT = IS_OLDER_THAN_THIRD + STATES;
const SLOTS = IS_LONG_REPEAT + STATES * POSITION_STATES;
const NEAR_DISTANCES = SLOTS + 4 * 64;
const ALIGNMENT = NEAR_DISTANCES + 128;
const MATCH_LENGTHS = ALIGNMENT + 16;
const REPEAT_LENGTHS = MATCH_LENGTHS + LENGTH_MODEL;
const LITERALS = REPEAT_LENGTHS + LENGTH_MODEL;
const LITERAL_MODEL = 0x300;

export class LzmaDecoder {
  private readonly input: Cursor;
  private readonly window: Window;
  private readonly contextBits: number;
  private readonly literalPositionMask: number;
  private readonly positionMask: number;
  private readonly odds: Uint16Array;
  /** The last four distances, each less one. */
  private readonly distances = new Int32Array(4);
  private state = 0;
  /** Both are unsigned, and kept as signed integers so that V8 does not box them. */
  private range = 0;
  private code = 0;

  constructor(input: Cursor, window: Window, properties: number) {
    if (properties >= 9 * 5 * 5) throw badCompression("LZMA");
    const literalPositionBits = Math.floor(properties / 9) % 5;
    this.input = input;
    this.window = window;
    this.contextBits = properties % 9;
    this.literalPositionMask = (1 << literalPositionBits) - 1;
    this.positionMask = (1 << Math.floor(properties / 45)) - 1;
    this.odds = new Uint16Array(LITERALS + (LITERAL_MODEL << (this.contextBits + literalPositionBits))).fill(EVEN_ODDS);
  }

  /** Decodes `size` bytes, or up to the end mark if `size` is infinite. */
  *decode(size: number): Generator<Buffer> {
    if (this.input.byte() !== 0) throw badCompression("LZMA");
    this.code = this.input.take(4).readInt32BE();
    this.range = -1;
    yield* this.window.produce(size, () => {
      const goesOn = this.fill();
      if (!goesOn && Number.isFinite(size)) throw badCompression("LZMA");
      return goesOn;
    });
    if (this.window.isInMatch) throw badCompression("LZMA");
  }

  private fill(): boolean {
    const { window, distances } = this;
    while (window.hasRoom) {
      const { state } = this;
      const positionState = window.position & this.positionMask;
      const followsMatch = state >= FIRST_MATCH_STATE;
      if (!this.bit(IS_MATCH + state * POSITION_STATES + positionState)) {
        window.put(this.literal(followsMatch));
        this.state = AFTER_LITERAL[state] as number;
        continue;
      }
      let length = 1;
      if (!this.bit(IS_REPEAT + state)) {
        length = this.length(MATCH_LENGTHS, positionState);
        this.promote(3, this.distance(length));
        if (distances[0] === END_MARK) return false;
        this.state = followsMatch ? 10 : 7;
      } else if (this.isLongRepeat(state, positionState)) {
        length = this.length(REPEAT_LENGTHS, positionState);
        this.state = followsMatch ? 11 : 8;
      } else this.state = followsMatch ? 11 : 9;
      window.repeat((distances[0] as number) + 1, length);
    }
    return true;
  }

  /** Also brings the distance that is repeated to the front. */
  private isLongRepeat(state: number, positionState: number): boolean {
    if (!this.bit(IS_OLDER_THAN_FIRST + state)) {
      return this.bit(IS_LONG_REPEAT + state * POSITION_STATES + positionState) === 1;
    }
    const age = this.bit(IS_OLDER_THAN_SECOND + state) ? 2 + this.bit(IS_OLDER_THAN_THIRD + state) : 1;
    this.promote(age, this.distances[age] as number);
    return true;
  }

  private promote(replacedAge: number, distance: number): void {
    for (let age = replacedAge; age > 0; age--) this.distances[age] = this.distances[age - 1] as number;
    this.distances[0] = distance;
  }

  private literal(followsMatch: boolean): number {
    const { window, contextBits } = this;
    const context =
      ((window.position & this.literalPositionMask) << contextBits) + (window.back(1) >> (8 - contextBits));
    const model = LITERALS + LITERAL_MODEL * context;
    let symbol = 1;
    if (followsMatch) {
      const expected = window.back((this.distances[0] as number) + 1);
      for (let shift = 7, agrees = true; shift >= 0 && agrees; shift--) {
        const expectedBit = (expected >> shift) & 1;
        const bit = this.bit(model + ((1 + expectedBit) << 8) + symbol);
        symbol = (symbol << 1) | bit;
        agrees = bit === expectedBit;
      }
    }
    while (symbol < 0x100) symbol = (symbol << 1) | this.bit(model + symbol);
    return symbol & 0xff;
  }

  private length(model: number, positionState: number): number {
    if (!this.bit(model)) return MIN_MATCH + this.tree(model + LENGTH_SHORT + 8 * positionState, 3);
    if (!this.bit(model + 1)) return MIN_MATCH + 8 + this.tree(model + LENGTH_MEDIUM + 8 * positionState, 3);
    return MIN_MATCH + 16 + this.tree(model + LENGTH_LONG, 8);
  }

  private distance(length: number): number {
    const slot = this.tree(SLOTS + 64 * Math.min(length - MIN_MATCH, 3), 6);
    if (slot < 4) return slot;
    const lowBits = (slot >> 1) - 1;
    const base = (2 | (slot & 1)) << lowBits;
    if (slot < FIRST_DIRECT_SLOT) return base + this.reversedTree(NEAR_DISTANCES + base - slot, lowBits);
    return base | (this.directBits(lowBits - 4) << 4) | this.reversedTree(ALIGNMENT, 4);
  }

  private tree(model: number, bits: number): number {
    let node = 1;
    for (let count = 0; count < bits; count++) node = (node << 1) | this.bit(model + node);
    return node - (1 << bits);
  }

  private reversedTree(model: number, bits: number): number {
    let value = 0;
    for (let count = 0, node = 1; count < bits; count++) {
      const bit = this.bit(model + node);
      node = (node << 1) | bit;
      value |= bit << count;
    }
    return value;
  }

  private directBits(bits: number): number {
    let value = 0;
    for (let count = 0; count < bits; count++) {
      this.range = (this.range >>> 1) | 0;
      const bit = this.code >>> 0 >= this.range ? 1 : 0;
      if (bit) this.code = (this.code - this.range) | 0;
      value = (value << 1) | bit;
      if (this.range >>> 24 === 0) this.shiftIn();
    }
    return value;
  }

  private bit(index: number): number {
    const odds = this.odds[index] as number;
    const bound = Math.imul(this.range >>> 11, odds);
    let bit = 0;
    if (this.code >>> 0 < bound >>> 0) {
      this.range = bound;
      this.odds[index] = odds + ((2 * EVEN_ODDS - odds) >> 5);
    } else {
      this.range = (this.range - bound) | 0;
      this.code = (this.code - bound) | 0;
      this.odds[index] = odds - (odds >> 5);
      bit = 1;
    }
    if (this.range >>> 24 === 0) this.shiftIn();
    return bit;
  }

  private shiftIn(): void {
    this.range <<= 8;
    this.code = (this.code << 8) | this.input.byte();
  }
}
