import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { Header } from "tar/header";
import { openTree } from "../../src/tree/open.ts";
import { StoreFiles } from "../../src/tree/store-files.ts";
import { scratch } from "../support/cli.ts";

/** A folder that is read as a store, with a shell that works in it. */
export function workshop(files = {}) {
  const folder = scratch(files);
  const store = new StoreFiles({ storeDir: folder, realDir: folder });
  const at = (name) => join(folder, name);
  const shell = (command, input?) =>
    execFileSync("bash", ["-ec", command], { cwd: folder, input, maxBuffer: 2 ** 28, stdio: "pipe" });

  /** All that a visitor is given. Contents are in Latin-1. */
  async function walk(name, options = {}) {
    const seen = { files: {}, links: {}, inside: {}, unreadable: {} };
    await openTree(
      store,
      at(name),
      name,
    )({
      file(path, head, origin) {
        const start = head.toString("latin1");
        let content = "";
        if (origin) seen.inside[path] = origin.inside;
        return (piece, isLast) => {
          content += piece.toString("latin1");
          if (isLast) seen.files[path] = start === content.slice(0, 512) ? content : "the head differs";
        };
      },
      link: (path, target) => Object.assign(seen.links, { [path]: target }),
      unreadable: (path, cause) => Object.assign(seen.unreadable, { [path]: cause }),
      ...options,
    });
    return seen;
  }

  function walkBytes(name, bytes, options = {}) {
    writeFileSync(at(name), bytes);
    return walk(name, options);
  }
  return { store, at, shell, walk, walkBytes };
}

export const EVERYTHING = { wantsLink: () => true, opensInner: () => true };

/** Entries have `content`, or the fields of a header. */
export function tarOf(entries, endBytes = 1024) {
  const parts = entries.flatMap(({ content = "", ...fields }) => {
    const data = Buffer.from(content, "latin1");
    const header = new Header({ type: "File", mode: 0o644, size: data.length, ...fields });
    header.encode();
    return [header.block, data, Buffer.alloc(-data.length & 511)];
  });
  return Buffer.concat([...parts, Buffer.alloc(endBytes)]);
}

/** Each field is a length in bytes and a value. */
function littleEndian(...fields) {
  return Buffer.concat(
    fields.map(([length, value]) => {
      const bytes = Buffer.alloc(length);
      bytes.writeUIntLE(value, 0, Math.min(length, 6));
      return bytes;
    }),
  );
}

/** For what the program zip does not write. */
export function zipOf(members) {
  const locals = [];
  const directory = [];
  let offset = 0;
  for (const { name, content, packed = content, method = 0, flags = 0, host = 3, size = content.length } of members) {
    const rawName = Buffer.from(name, "latin1");
    const sizes = littleEndian([4, crc32(content)], [4, packed.length], [4, size], [2, rawName.length], [2, 0]);
    const shared = Buffer.concat([littleEndian([2, 20], [2, flags], [2, method], [4, 0]), sizes]);
    const local = Buffer.concat([littleEndian([4, 0x04034b50]), shared, rawName, packed]);
    directory.push(
      littleEndian([4, 0x02014b50], [1, 20], [1, host]),
      shared,
      littleEndian([10, 0], [4, offset]),
      rawName,
    );
    locals.push(local);
    offset += local.length;
  }
  const listed = Buffer.concat(directory);
  const counts = littleEndian([8, 0x06054b50], [2, members.length], [2, members.length]);
  return Buffer.concat([...locals, listed, counts, littleEndian([4, listed.length], [4, offset], [2, 0])]);
}

/** The same text each time, with near and far repeats. */
export function prose(length) {
  let text = "";
  for (let seed = 1; text.length < length; seed = (seed * 48271) % 0x7fffffff) {
    text += seed % 5 ? `${(seed % 997).toString(36)} ` : text.substr(seed % (text.length + 1), seed % 90);
  }
  return text.slice(0, length);
}
