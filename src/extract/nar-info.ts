import { BinaryCaches } from "../binary-cache/caches.ts";
import type { NarInfo } from "../binary-cache/narinfo.ts";
import { cacheSettings } from "../binary-cache/settings.ts";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { words } from "../formats/text.ts";
import type { Nix } from "../nix/nix.ts";
import type { Failure, NarInfoFields, Row } from "./row.ts";

/** How many rows may wait for their answer. */
const WINDOW = 256;

/** The caches that the user named, or else those of Nix's substituters that serve `.narinfo` files. */
export function chooseCaches(given: string[] | undefined, substituters: string | undefined): string[] {
  const urls = given ?? words(substituters).filter((url) => /^(https?|file):\/\//.test(url));
  if (urls.length === 0) throw new ExpectedError("Nix has no binary cache to ask. Name one with --binary-caches.");
  return urls;
}

/** Values are as the cache wrote them. */
function toFields(info: NarInfo): NarInfoFields {
  const written = new Map(info.fields);
  const text = (name: string) => written.get(name) || null;
  return {
    store_path: info.storePath,
    url: info.url,
    nar_hash: text("NarHash") ?? info.narHash,
    nar_size: info.narSize,
    compression: info.compression,
    file_hash: text("FileHash"),
    file_size: info.fileSize ?? null,
    deriver: text("Deriver"),
    system: text("System"),
    references: info.references.length > 0 ? words(written.get("References")) : null,
    sig: text("Sig"),
    ca: text("CA"),
  };
}

/** Fills in `nar_info`, and keeps the order. A row whose cache fails comes without it, after a failure. */
export async function* withNarInfo(
  nix: Nix,
  urls: string[] | undefined,
  items: AsyncIterable<Row | Failure>,
): AsyncGenerator<Row | Failure> {
  const [config, { storeDir }] = await Promise.all([nix.settingsWithFlakes(), nix.locateStore()]);
  const caches = await BinaryCaches.open(
    chooseCaches(urls, config.get("substituters")),
    storeDir,
    cacheSettings(config),
  );

  async function complete(item: Row | Failure): Promise<(Row | Failure)[]> {
    // A content-addressed output has only a placeholder until it is built.
    if ("error" in item || !item.output_path?.startsWith(`${storeDir}/`)) return [item];
    try {
      const found = await caches.find(item.output_path);
      return [{ ...item, nar_info: found ? toFields(found.info) : null }];
    } catch (error) {
      return [{ attributePath: item.attribute_path, error: messageOf(error), isOfCache: true }, item];
    }
  }

  const waiting: Promise<(Row | Failure)[]>[] = [];
  for await (const item of items) {
    waiting.push(complete(item));
    if (waiting.length > WINDOW) yield* (await waiting.shift()) ?? [];
  }
  for (const rest of waiting) yield* await rest;
}
