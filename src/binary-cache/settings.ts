import { readFileSync } from "node:fs";
import { words } from "../formats/text.ts";

/** The part of Nix's configuration that says how caches are reached and trusted. It is plain data. */
export interface CacheSettings {
  connections: number;
  attempts: number;
  connectSeconds: number;
  stalledSeconds: number;
  netrcFile: string | undefined;
  certificateFile: string | undefined;
  requireSignatures: boolean;
  publicKeys: string[];
  secretKeyFiles: string[];
}

/** Takes the answer of `Nix.settings()`. Where Nix sets no limit, we keep one. */
export function cacheSettings(config: ReadonlyMap<string, string>): CacheSettings {
  const number = (name: string) => Number(config.get(name)) || undefined;
  return {
    connections: number("http-connections") ?? 25,
    attempts: number("filetransfer-retry-attempts") ?? number("download-attempts") ?? 5,
    connectSeconds: number("connect-timeout") ?? 15,
    stalledSeconds: number("stalled-download-timeout") ?? 300,
    netrcFile: config.get("netrc-file"),
    certificateFile: config.get("ssl-cert-file") || process.env.NIX_SSL_CERT_FILE || process.env.SSL_CERT_FILE,
    requireSignatures: config.get("require-sigs") !== "false",
    publicKeys: words(config.get("trusted-public-keys")),
    secretKeyFiles: words(config.get("secret-key-files")),
  };
}

/** Nix passes over a netrc, key or certificate file that it cannot read, which is usual beside a daemon. */
export function readIfAllowed(file: string | undefined): Buffer | undefined {
  try {
    return file ? readFileSync(file) : undefined;
  } catch {
    return undefined;
  }
}
