import { createHash } from "node:crypto";
import { posix } from "node:path";
import { hashOf, nameOf, toNix32 } from "./store-path.ts";

const PATH_HASH_BYTES = 20;

export interface Content {
  /** What was hashed: a text that Nix wrote, a NAR, or one plain file. */
  method: "text" | "nar" | "flat";
  algorithm: string;
  hex: string;
  references: string[];
}

const sha256 = (text: string) => createHash("sha256").update(text).digest();

/** Undefined for content that cannot have references, and has some. */
function fingerprintOf({ method, algorithm, hex, references }: Content): string | undefined {
  const hash = `${algorithm}:${hex}`;
  if (method === "text") return ["text", ...references.toSorted(), hash].join(":");
  if (method === "nar" && algorithm === "sha256") return ["source", ...references.toSorted(), hash].join(":");
  if (references.length > 0) return undefined;
  return `output:out:sha256:${sha256(`fixed:out:${method === "nar" ? "r:" : ""}${hash}:`).toString("hex")}`;
}

/** As in "Store Path Calculation" of Nix's manual. */
export function isPathOfContent(storePath: string, content: Content): boolean {
  const fingerprint = fingerprintOf(content);
  if (fingerprint === undefined) return false;
  const folded = Buffer.alloc(PATH_HASH_BYTES);
  for (const [i, byte] of sha256(`${fingerprint}:${posix.dirname(storePath)}:${nameOf(storePath)}`).entries())
    folded[i % PATH_HASH_BYTES] = folded.readUInt8(i % PATH_HASH_BYTES) ^ byte;
  return toNix32(folded) === hashOf(storePath);
}
