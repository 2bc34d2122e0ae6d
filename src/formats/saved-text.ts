import { isUtf8 } from "node:buffer";
import { StringDecoder } from "node:string_decoder";
import { ExpectedError } from "./errors.ts";
import { detectEncoding } from "./text.ts";

const HEAD_BYTES = 8;
const NOT_TEXT: [head: RegExp, cause: string][] = [
  [/^(1f8b|28b52ffd|fd377a58|425a68|504b0304)/, "it is compressed; unpack it first"],
  [/^(fffe0000|0000feff|(..000000){2}|(000000..){2})/, "it is UTF-32 or not text; save it as UTF-8"],
];

function transcoder(head: Buffer): (chunk: Buffer) => Buffer {
  const cause = NOT_TEXT.find(([pattern]) => pattern.test(head.toString("hex", 0, HEAD_BYTES)))?.[1];
  if (cause) throw new ExpectedError(cause);
  const encoding = detectEncoding(head);
  if (encoding === "latin1") return (chunk) => chunk;
  const decoder = new StringDecoder("utf16le");
  let odd = Buffer.alloc(0);
  return (chunk) => {
    const bytes = Buffer.concat([odd, chunk]);
    const whole = bytes.subarray(0, bytes.length & ~1);
    odd = bytes.subarray(whole.length);
    return Buffer.from(decoder.write(encoding === "utf16be" ? whole.swap16() : whole));
  };
}

/** A file's bytes with UTF-16 turned into UTF-8, and without a byte-order mark. */
export function* asUtf8(chunks: Iterable<Buffer>): Generator<Buffer> {
  let head = Buffer.alloc(0);
  let transcode: ((chunk: Buffer) => Buffer) | undefined;
  const start = () => {
    transcode = transcoder(head);
    const bytes = transcode(head);
    return bytes.subarray(bytes.toString("hex", 0, 3) === "efbbbf" ? 3 : 0);
  };
  for (const chunk of chunks) {
    if (transcode) yield transcode(chunk);
    else {
      head = Buffer.concat([head, chunk]);
      if (head.length >= HEAD_BYTES) yield start();
    }
  }
  if (!transcode) yield start();
}

/** Bytes that are not UTF-8 are taken as Latin-1. A wrong guess spoils only prose, as Nix's names are ASCII. */
export function decodeProse(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
}
