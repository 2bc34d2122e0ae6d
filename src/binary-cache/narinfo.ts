import { posix } from "node:path";
import { ExpectedError } from "../formats/errors.ts";
import { words } from "../formats/text.ts";
import { BASE32_DIGITS, HASH_LENGTH } from "../nix/store-path.ts";
import { formatHash, parseHash } from "./hash.ts";

/** What a binary cache says of one store path. Paths are whole, and hashes are in Nix's base 32 (`sha256:…`). */
export interface NarInfo {
  storePath: string;
  /** Of the compressed NAR, usually relative to the cache. */
  url: string;
  compression: string;
  fileHash: string | undefined;
  fileSize: number | undefined;
  narHash: string;
  narSize: number;
  references: string[];
  deriver: string | undefined;
  signatures: string[];
  contentAddress: string | undefined;
  /** Every line as written and in order, with the fields that Nix does not know. */
  fields: [name: string, value: string][];
}

const BASE_NAME = new RegExp(`^[${BASE32_DIGITS}]{${HASH_LENGTH}}-[\\w+.?=-]{1,211}$`);

export function isStorePathName(name: string): boolean {
  return BASE_NAME.test(name);
}

/** The `Name: value` lines of a `.narinfo` or `nix-cache-info`. */
export function parseFields(text: string): NarInfo["fields"] {
  return text.split(/\r?\n/).flatMap((line, i): NarInfo["fields"] => {
    if (line === "") return [];
    const colon = line.indexOf(":");
    if (colon < 1) throw new ExpectedError(`line ${i + 1} is not of the form "Name: value"`);
    return [[line.slice(0, colon), line.slice(colon + 1).trim()]];
  });
}

export function parseNarInfo(text: string): NarInfo {
  if (!text.endsWith("\n")) throw new ExpectedError("it ends in the middle of a line");
  const fields = parseFields(text);
  const all = (name: string) => fields.flatMap(([key, value]) => (key === name ? [value] : []));

  function optional<T>(name: string, read: (value: string) => T | undefined): T | undefined {
    const value = all(name).at(-1);
    if (!value) return undefined;
    const result = read(value);
    if (result === undefined) throw new ExpectedError(`its ${name} is not valid`);
    return result;
  }
  function required<T>(name: string, read: (value: string) => T | undefined): T {
    const result = optional(name, read);
    if (!result) throw new ExpectedError(`it has no ${name}`);
    return result;
  }

  const storePath = required("StorePath", (value) =>
    value[0] === "/" && isStorePathName(posix.basename(value)) ? value : undefined,
  );
  const sibling = (name: string) => (isStorePathName(name) ? `${posix.dirname(storePath)}/${name}` : undefined);
  if (all("References").length > 1) throw new ExpectedError("it has References twice");
  const references = optional("References", (value) => {
    const paths = words(value).map(sibling);
    return paths.every((path) => path !== undefined) ? paths : undefined;
  });
  return {
    storePath,
    url: required("URL", String),
    compression: optional("Compression", String) ?? "bzip2",
    fileHash: optional("FileHash", hash),
    fileSize: optional("FileSize", size),
    narHash: required("NarHash", hash),
    narSize: required("NarSize", size),
    references: references ?? [],
    deriver: all("Deriver").at(-1) === "unknown-deriver" ? undefined : optional("Deriver", sibling),
    signatures: all("Sig"),
    contentAddress: optional("CA", String),
    fields,
  };
}

function hash(text: string): string | undefined {
  const parsed = parseHash(text);
  return parsed && formatHash(parsed);
}

function size(text: string): number | undefined {
  return /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}
