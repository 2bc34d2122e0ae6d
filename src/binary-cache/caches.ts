import { resolve } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { hashOf } from "../nix/store-path.ts";
import { HttpClient } from "./http.ts";
import { type NarInfo, parseFields, parseNarInfo } from "./narinfo.ts";
import type { CacheSettings } from "./settings.ts";
import { folderTransport, httpTransport, type Transport } from "./transport.ts";

const MAX_INFO_BYTES = 4 * 2 ** 20;

export interface BinaryCache {
  /** For messages: without a password or parameters. */
  name: string;
  /** `?trusted=true`, with which Nix asks for no signature. */
  isTrusted: boolean;
  files: Transport;
}

export interface Found {
  cache: BinaryCache;
  info: NarInfo;
}

function parseCacheUrl(text: string, client: HttpClient): BinaryCache {
  const [address = "", query] = text.split("?", 2);
  const isTrusted = /^(true|yes|1)$/.test(new URLSearchParams(query).get("trusted") ?? "");
  if (/^file:\/\/./.test(address)) {
    const folder = resolve(percentDecode(address.slice("file://".length)));
    return { name: address, isTrusted, files: folderTransport(folder) };
  }
  if (!/^https?:\/\//.test(address) || !URL.canParse(address)) {
    const shown = address.replace(/\/\/.*@/, "//");
    throw new ExpectedError(`"${shown}" is not the URL of a binary cache. Start it with https://, http:// or file://.`);
  }
  const base = new URL(address.replace(/\/*$/, "/"));
  return { name: base.origin + base.pathname.slice(0, -1), isTrusted, files: httpTransport(base, client) };
}

/** Puts the name of a file in front of what went wrong with it. */
export async function naming<T>(name: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw new ExpectedError(`${name}: ${messageOf(error)}`);
  }
}

async function checkCacheInfo({ name, files }: BinaryCache, storeDir: string): Promise<void> {
  const fields = await naming(`cannot read ${name}/nix-cache-info`, async () => {
    const bytes = await files.read("nix-cache-info", MAX_INFO_BYTES);
    return bytes && parseFields(bytes.toString());
  });
  if (!fields) throw new ExpectedError(`${name} is not a binary cache, or denies access: it has no nix-cache-info`);
  const served = new Map(fields).get("StoreDir") ?? storeDir;
  if (served !== storeDir) throw new ExpectedError(`${name} is a cache for the store ${served}, not ${storeDir}`);
}

/** Binary caches, asked in the order given. They share one limit of connections. */
export class BinaryCaches {
  private readonly caches: BinaryCache[];

  private constructor(caches: BinaryCache[]) {
    this.caches = caches;
  }

  /** Rejects when a URL is not a reachable cache for this store. */
  static async open(urls: string[], storeDir: string, settings: CacheSettings): Promise<BinaryCaches> {
    const client = new HttpClient(settings);
    const caches = [...new Set(urls)].map((url) => parseCacheUrl(url, client));
    await Promise.all(caches.map((cache) => checkCacheInfo(cache, storeDir)));
    return new BinaryCaches(caches);
  }

  /** The first `.narinfo` of a path. Its signatures are not checked. */
  find(path: string): Promise<Found | undefined> {
    return this.first(path, async (found) => found);
  }

  /**
   * What `use` makes of the first cache that has the path and for which it does not throw. Undefined when every cache
   * lacks the path. When one failed and no other could step in, it rejects with the cause.
   */
  async first<T>(path: string, use: (found: Found) => Promise<T>): Promise<T | undefined> {
    let failure: unknown;
    for (const cache of this.caches) {
      try {
        const info = await readNarInfo(cache, path);
        if (info) return await use({ cache, info });
      } catch (error) {
        failure ??= error;
      }
    }
    if (failure) throw failure;
    return undefined;
  }
}

function readNarInfo({ name, files }: BinaryCache, path: string): Promise<NarInfo | undefined> {
  const file = `${hashOf(path)}.narinfo`;
  return naming(`${name}/${file}`, async () => {
    const bytes = await files.read(file, MAX_INFO_BYTES);
    const info = bytes && parseNarInfo(bytes.toString());
    if (info && info.storePath !== path) throw new ExpectedError(`it describes another path, ${info.storePath}`);
    return info;
  });
}
