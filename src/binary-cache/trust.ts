import { createPublicKey, type KeyObject, verify } from "node:crypto";
import { ExpectedError } from "../formats/errors.ts";
import { type Content, isPathOfContent } from "../nix/content-address.ts";
import type { Found } from "./caches.ts";
import { type Hash, parseHash } from "./hash.ts";
import type { NarInfo } from "./narinfo.ts";
import { type CacheSettings, readIfAllowed } from "./settings.ts";

const KEY_BYTES = 32;

/** The hash that a store path was computed from: of the whole NAR, or else of its one file. */
export interface ContentAddress extends Hash {
  isOfNar: boolean;
}

/** Why Nix would take a path from a cache. A content address holds only once the content is hashed. */
export type Warrant = "not required" | "signature" | ContentAddress;

function splitNamed(text: string): [name: string, bytes: Buffer] {
  const colon = text.indexOf(":");
  return [text.slice(0, colon), Buffer.from(text.slice(colon + 1), "base64")];
}

const METHODS: Record<string, Content["method"]> = { text: "text", "fixed:r": "nar", fixed: "flat" };

/** Undefined unless the path follows from the address. Git trees and paths that refer to themselves need a signature. */
function provenAddress({ contentAddress = "", storePath, references }: NarInfo): ContentAddress | undefined {
  const [, prefix = "", hashText = ""] = /^(text|fixed:r|fixed):(.*)$/.exec(contentAddress) ?? [];
  const [method, hash] = [METHODS[prefix], parseHash(hashText)];
  if (!method || !hash || references.includes(storePath)) return undefined;
  const content = { method, algorithm: hash.algorithm, hex: hash.digest.toString("hex"), references };
  return isPathOfContent(storePath, content) ? { ...hash, isOfNar: method === "nar" } : undefined;
}

/** Nix's rules for what may be substituted. */
export class Trust {
  private readonly keys = new Map<string, KeyObject>();
  private requireSignatures = true;

  constructor(settings: CacheSettings) {
    this.follow(settings);
  }

  /** Takes these settings in place of the earlier ones. */
  follow({ publicKeys, secretKeyFiles, requireSignatures }: CacheSettings): void {
    this.requireSignatures = requireSignatures;
    this.keys.clear();
    // Nix trusts what it signs itself. A secret key ends with its public key.
    const ownKeys = secretKeyFiles.flatMap((file) => readIfAllowed(file)?.toString() ?? []);
    for (const [name, bytes] of [...publicKeys, ...ownKeys].map(splitNamed)) {
      if (bytes.length < KEY_BYTES) throw new ExpectedError(`the key "${name}" in Nix's settings is not valid`);
      const key = { kty: "OKP", crv: "Ed25519", x: bytes.subarray(-KEY_BYTES).toString("base64url") };
      if (!this.keys.has(name)) this.keys.set(name, createPublicKey({ key, format: "jwk" }));
    }
  }

  /** Throws for a path that Nix would refuse. */
  warrant({ cache, info }: Found): Warrant {
    if (cache.isTrusted || !this.requireSignatures) return "not required";
    const references = [...new Set(info.references)].sort().join(",");
    const fingerprint = Buffer.from(["1", info.storePath, info.narHash, info.narSize, references].join(";"));
    let forged: string | undefined;
    for (const [name, signature] of info.signatures.map(splitNamed)) {
      const key = this.keys.get(name);
      if (key && verify(null, fingerprint, key, signature)) return "signature";
      if (key) forged = name;
    }
    const address = provenAddress(info);
    if (address) return address;
    throw new ExpectedError(
      forged === undefined
        ? `${cache.name} has no signature for it by a key in Nix's trusted-public-keys`
        : `its signature by ${forged} in ${cache.name} is not valid`,
    );
  }
}
