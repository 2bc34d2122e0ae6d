import { createHash } from "node:crypto";
import { BASE32_DIGITS, hashOf, outputPathName, toNix32 } from "./store-path.ts";

export const PLACEHOLDER = new RegExp(`/[${BASE32_DIGITS}]{52}`, "g");

/** What a `.drv` holds in place of the output path of a content-addressed input. */
export function placeholderOf(drvPath: string, output: string): string {
  const text = `nix-upstream-output:${hashOf(drvPath)}:${outputPathName(drvPath, output)}`;
  return `/${toNix32(createHash("sha256").update(text).digest())}`;
}
