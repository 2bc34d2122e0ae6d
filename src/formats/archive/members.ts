/** Takes a member's content. A chunk is valid only during the call. */
export interface MemberWriter {
  write(chunk: Buffer): void;
  end(): void;
}

/** What a parser finds in an archive. Names are as the archive spells them. */
export interface Members {
  /** True while the last member needs more work. A parser then yields before it starts on the next. */
  readonly isBusy: boolean;
  /** Undefined skips the content. */
  file(name: string, size: number, modified?: number): MemberWriter | undefined;
  symbolicLink(name: string, target: string): void;
  /** `target` is the name of an earlier member. */
  hardLink(name: string, target: string): void;
  /** A folder, a device, or a header that stands for no file. */
  other(): void;
  /** Bytes that the archive stands for without holding them, before they are written. */
  expands(bytes: number): void;
}

/** Far more than any system can unpack. */
export const MAX_NAME_BYTES = 64 * 1024;
