import { BASE32_DIGITS, nix32Length, toNix32 } from "../nix/store-path.ts";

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
