/** The library's stream unpacks all that it has been given at once. Its core goes a block at a time. */
declare module "unbzip2-stream/lib/bzip2.js" {
  /** Null skips to the next whole byte. */
  type ReadBits = (count: number | null) => number;

  const bzip2: {
    /** Returns the block size in units of 100,000 bytes. */
    header(bits: ReadBits): number;
    /** Unpacks one block. Returns the stream's checksum so far, or null at its end. */
    decompress(bits: ReadBits, put: (byte: number) => void, work: Int32Array, size: number, sum: number): number | null;
  };
  export default bzip2;
}
