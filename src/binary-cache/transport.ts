import { closeSync, ftruncateSync, openSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import { brotliDecompressSync, unzipSync } from "node:zlib";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import type { HttpClient } from "./http.ts";

/** The files of one cache. Each method gives undefined for a file that the cache lacks. */
export interface Transport {
  read(name: string, maxBytes: number): Promise<Buffer | undefined>;
  /** Where the file can be read: at `spare`, unless it lies on this machine already. */
  download(name: string, maxBytes: number, spare: string): Promise<string | undefined>;
}

const tooLarge = (maxBytes: number) => new ExpectedError(`it is larger than the ${maxBytes} bytes that it may be`);

export function folderTransport(folder: string): Transport {
  function locate(name: string, maxBytes: number): string | undefined {
    const file = join(folder, name);
    if (!file.startsWith(join(folder, sep))) throw new ExpectedError("it lies outside the cache");
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    if (stats.size > maxBytes) throw tooLarge(maxBytes);
    return file;
  }
  return {
    async read(name, maxBytes) {
      const file = locate(name, maxBytes);
      return file === undefined ? undefined : readFileSync(file);
    },
    download: async (name, maxBytes) => locate(name, maxBytes),
  };
}

async function decode(bytes: Buffer, encoding: string | undefined, maxBytes: number): Promise<Buffer> {
  try {
    if (!encoding || encoding === "identity") return bytes;
    if (encoding === "br") return brotliDecompressSync(bytes, { maxOutputLength: maxBytes });
    if (/^((x-)?gzip|deflate)$/.test(encoding)) return unzipSync(bytes, { maxOutputLength: maxBytes });
    return await (await import("../tree/decompress.ts")).decompressBuffer(bytes, maxBytes);
  } catch (error) {
    throw new ExpectedError(`its ${encoding} encoding cannot be undone: ${messageOf(error)}`);
  }
}

export function httpTransport(base: URL, client: HttpClient): Transport {
  const read: Transport["read"] = (name, maxBytes) =>
    client.get(new URL(name, base), {
      headers: () => ({ "accept-encoding": "br, gzip" }),
      async receive(response) {
        const chunks: Buffer[] = [];
        let length = 0;
        for await (const chunk of response as AsyncIterable<Buffer>) {
          length += chunk.length;
          if (length > maxBytes) throw tooLarge(maxBytes);
          chunks.push(chunk);
        }
        return decode(Buffer.concat(chunks), response.headers["content-encoding"], maxBytes);
      },
    });

  const download: Transport["download"] = (name, maxBytes, spare) => {
    let length = 0;
    return client.get(new URL(name, base), {
      headers: () => (length > 0 ? { range: `bytes=${length}-` } : {}),
      async receive(response) {
        // A server that resumes at the wrong place fails the hash.
        if (response.statusCode !== 206) length = 0;
        const descriptor = openSync(spare, "a");
        try {
          ftruncateSync(descriptor, length);
          for await (const chunk of response as AsyncIterable<Buffer>) {
            if (length + chunk.length > maxBytes) throw tooLarge(maxBytes);
            writeFileSync(descriptor, chunk);
            length += chunk.length;
          }
        } finally {
          closeSync(descriptor);
        }
        return spare;
      },
    });
  };
  return { read, download };
}
