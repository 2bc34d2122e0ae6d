import { Damaged } from "../archive/failures.ts";

const FIRST_BYTES = 64 * 1024;
const CHUNK_BYTES = 256 * 1024;
const GROWTH = 8;
/** The largest dictionary that xz writes. */
const MAX_BYTES = 1536 * 2 ** 20;

/**
 * The recent output of a decoder, for matches to copy from. It grows with the output, so a small file that states a
 * huge dictionary costs little.
 */
export class Window {
  /** Modulo 16, this is also the count of bytes since the last reset. */
  position = 0;
  private bytes: Buffer;
  private readonly capacity: number;
  private limit = 0;
  private flushed = 0;
  private hasWrapped = false;
  private matchDistance = 0;
  private matchLeft = 0;

  constructor(dictionaryBytes: number) {
    this.capacity = Math.min(MAX_BYTES, Math.max(1, Math.ceil(dictionaryBytes / FIRST_BYTES)) * FIRST_BYTES);
    this.bytes = Buffer.allocUnsafe(FIRST_BYTES);
  }

  get hasRoom(): boolean {
    return this.position < this.limit;
  }

  get isInMatch(): boolean {
    return this.matchLeft > 0;
  }

  /** How far back a match may reach. */
  get reach(): number {
    return this.hasWrapped ? this.bytes.length : this.position;
  }

  reset(): void {
    this.position = 0;
    this.hasWrapped = false;
  }

  /** Yields up to `size` bytes. `fill` writes while there is room, and returns false at the end of its data. */
  *produce(size: number, fill: () => boolean): Generator<Buffer> {
    for (let left = size, goesOn = true; left > 0 && goesOn; ) {
      this.makeRoom(left);
      goesOn = fill();
      left -= this.position - this.flushed;
      if (this.position > this.flushed) yield Buffer.from(this.bytes.subarray(this.flushed, this.position));
    }
  }

  put(byte: number): void {
    this.bytes[this.position++] = byte;
  }

  /** Zero before the start of the output. */
  back(distance: number): number {
    if (distance > this.reach) return 0;
    const at = this.position - distance;
    return this.bytes[at < 0 ? at + this.bytes.length : at] as number;
  }

  /** What does not fit is written when there is room again. */
  repeat(distance: number, length: number): void {
    if (distance > this.reach || distance < 1) throw new Damaged("its compressed data refers to bytes that it lacks");
    const { bytes } = this;
    const end = Math.min(this.position + length, this.limit);
    this.matchDistance = distance;
    this.matchLeft = this.position + length - end;
    let from = this.position - distance;
    if (from < 0) from += bytes.length;
    for (let to = this.position; to < end; to++) {
      bytes[to] = bytes[from++] as number;
      if (from === bytes.length) from = 0;
    }
    this.position = end;
  }

  private makeRoom(wanted: number): void {
    if (this.position === this.capacity) {
      this.position = 0;
      this.hasWrapped = true;
    } else if (this.position === this.bytes.length) {
      const grown = Buffer.allocUnsafe(Math.min(this.capacity, this.position * GROWTH));
      this.bytes.copy(grown);
      this.bytes = grown;
    }
    this.flushed = this.position;
    this.limit = Math.min(this.bytes.length, this.position + Math.min(wanted, CHUNK_BYTES)) | 0;
    if (this.matchLeft > 0) this.repeat(this.matchDistance, this.matchLeft);
  }
}
