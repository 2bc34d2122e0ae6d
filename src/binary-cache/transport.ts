import { readFileSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { brotliDecompressSync, unzipSync } from "node:zlib";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import type { Content } from "../tree/span.ts";
import type { HttpClient } from "./http.ts";
import { ScratchFile } from "./scratch-file.ts";

/** The files of one cache. Each method gives undefined for a file that the cache lacks. */
export interface Transport {
  read(name: string, maxBytes: number): Promise<Buffer | undefined>;
  /** For a large file. Its content lasts until `use` settles. */
  withFile<T>(name: string, maxBytes: number, use: (content: Content) => Promise<T>): Promise<T | undefined>;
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
    async withFile(name, maxBytes, use) {
      const file = locate(name, maxBytes);
      return file === undefined ? undefined : use(file);
    },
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

  const withFile: Transport["withFile"] = async (name, maxBytes, use) => {
    let file: ScratchFile | undefined;
    try {
      const downloaded = await client.get(new URL(name, base), {
        headers: () => (file?.size ? { range: `bytes=${file.size}-` } : {}),
        async receive(response) {
          file ??= new ScratchFile();
          // A server that resumes at the wrong place fails the hash.
          if (response.statusCode !== 206) file.size = 0;
          for await (const chunk of response as AsyncIterable<Buffer>) {
            if (file.size + chunk.length > maxBytes) throw tooLarge(maxBytes);
            file.append(chunk);
          }
          return file;
        },
      });
      return downloaded && (await use(downloaded));
    } finally {
      file?.close();
    }
  };
  return { read, withFile };
}
