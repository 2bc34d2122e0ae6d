import { escapeRegExp } from "../formats/text.ts";

export const HASH_LENGTH = 32;
export const BASE32_DIGITS = "0123456789abcdfghijklmnpqrsvwxyz";

/** A global pattern for the store paths in a text. */
export function storePathPattern(storeDir: string): RegExp {
  return new RegExp(`${escapeRegExp(storeDir)}/[${BASE32_DIGITS}]{${HASH_LENGTH}}-[\\w+.?=-]+`, "g");
}

/** The text with each store path cut out from its hash on, since the names of inputs are not the recipe's own words. */
export function withoutStorePaths(text: string): string {
  return text.replace(/\/[0-9a-z]{32}-\S+/g, "");
}

export function hashOf(path: string): string {
  const start = path.lastIndexOf("/") + 1;
  return path.slice(start, start + HASH_LENGTH);
}

/** `zlib-1.3-dev` for `/nix/store/…-zlib-1.3-dev`. */
export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1).replace(/^[0-9a-z]{32}-/, "");
}

/** `zlib-1.3` for `/nix/store/…-zlib-1.3.drv`. */
export function derivationNameOf(drvPath: string): string {
  return nameOf(drvPath).replace(/\.drv$/, "");
}

/** As Nix splits a name: the version starts at the first dash that no letter follows. */
export function withoutVersion(name: string): string {
  return name.replace(/-[^a-zA-Z].*$/, "");
}

export function outputPathName(drvPath: string, output: string): string {
  return nameOf(drvPath).replace(/\.drv$/, output === "out" ? "" : `-${output}`);
}

export const nix32Length = (bytes: number) => Math.ceil((bytes * 8) / 5);

/** Nix's base 32 writes the bytes as one little-endian number. */
export function toNix32(bytes: Buffer): string {
  const number = BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);
  const digits = number.toString(32).padStart(nix32Length(bytes.length), "0");
  return digits.replace(/./g, (digit) => BASE32_DIGITS.charAt(Number.parseInt(digit, 32)));
}
