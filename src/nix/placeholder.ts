import { createRequire } from "node:module";
import { BASE32_DIGITS, hashOf, outputPathName } from "./store-path.ts";

export const PLACEHOLDER = new RegExp(`/[${BASE32_DIGITS}]{52}`, "g");

/** What a `.drv` holds in place of the output path of a content-addressed input. */
export function placeholderOf(drvPath: string, output: string): string {
  // Loaded late: few runs need it, and it slows start-up.
  const { createHash } = createRequire(import.meta.url)("node:crypto") as typeof import("node:crypto");
  const text = `nix-upstream-output:${hashOf(drvPath)}:${outputPathName(drvPath, output)}`;
  const littleEndian = BigInt(`0x${createHash("sha256").update(text).digest().reverse().toString("hex")}`);
  const digits = littleEndian.toString(32).padStart(52, "0");
  return `/${digits.replace(/./g, (digit) => BASE32_DIGITS.charAt(Number.parseInt(digit, 32)))}`;
}
