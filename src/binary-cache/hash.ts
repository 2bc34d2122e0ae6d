import { BASE32_DIGITS } from "../nix/store-path.ts";

export interface Hash {
  algorithm: string;
  digest: Buffer;
}

const DIGEST_BYTES = new Map([
  ["md5", 16],
  ["sha1", 20],
  ["sha256", 32],
  ["sha512", 64],
]);

const nix32Length = (bytes: number) => Math.ceil((bytes * 8) / 5);

/** Nix's base 32 writes the bytes as one little-endian number. */
export function toNix32(bytes: Buffer): string {
  const number = BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);
  const digits = number.toString(32).padStart(nix32Length(bytes.length), "0");
  return digits.replace(/./g, (digit) => BASE32_DIGITS.charAt(Number.parseInt(digit, 32)));
}

function fromNix32(text: string, bytes: number): Buffer {
  const number = [...text].reduce((sum, digit) => sum * 32n + BigInt(BASE32_DIGITS.indexOf(digit)), 0n);
  return Buffer.from(number.toString(16).padStart(bytes * 2, "0"), "hex").reverse();
}

/** Takes `sha256:` with base 16, 32 or 64, and the SRI form `sha256-`. */
export function parseHash(text: string): Hash | undefined {
  const [, algorithm = "", digits = ""] = /^(\w+)[:-](.+)$/.exec(text) ?? [];
  const bytes = DIGEST_BYTES.get(algorithm);
  if (bytes === undefined) return undefined;
  if (digits.length === nix32Length(bytes)) {
    const digest = fromNix32(digits, bytes);
    return digest.length === bytes && toNix32(digest) === digits ? { algorithm, digest } : undefined;
  }
  const digest = Buffer.from(digits, digits.length === bytes * 2 ? "hex" : "base64");
  return digest.length === bytes ? { algorithm, digest } : undefined;
}

export function formatHash({ algorithm, digest }: Hash): string {
  return `${algorithm}:${toNix32(digest)}`;
}
