import { isUtf8 } from "node:buffer";
import { constants, deflateRawSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseCpio } from "../../src/formats/archive/cpio.ts";
import { parseTar } from "../../src/formats/archive/tar.ts";
import { bytesOf } from "../../src/formats/binary.ts";
import { inflate64 } from "../../src/formats/compression/deflate64.ts";
import { ExpectedError } from "../../src/formats/errors.ts";
import { decodeName, encodeName } from "../../src/formats/file-names.ts";
import { decodeText } from "../../src/formats/text.ts";
import { decompressBuffer } from "../../src/tree/decompress.ts";
import { parseStream } from "../../src/tree/streams.ts";
import { textPieces } from "../../src/tree/text-pieces.ts";
import { holds } from "../support/property.ts";
import { prose, tarOf, workshop, zipOf } from "./walk.ts";

const TEXT = prose(2000);
const { shell, walkBytes, store, at } = workshop({ "p/a.c": TEXT, [`p/${"long".repeat(30)}`]: "b" });
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: "max" }).map((array) => Buffer.from(array));
const holdsAsync = (numRuns, ...args) => fc.assert(fc.asyncProperty(...args), { numRuns });
const members = fc.dictionary(fc.stringMatching(/^[a-z]{1,9}(\/[a-z]{1,9})?\.c$/), bytes(1500), { maxKeys: 5 });
const inLatin1 = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, data]) => [name, data.toString("latin1")]));

test("any name comes back as the bytes that it was, and UTF-8 reads as itself", () => {
  const part = fc.oneof(
    bytes(3),
    fc.string({ unit: "binary", maxLength: 2 }).map((text) => Buffer.from(text)),
  );
  holds(
    fc.array(part).map((parts) => Buffer.concat(parts)),
    (name) => {
      expect(encodeName(decodeName(name))).toEqual(name);
      expect(decodeName(name) === name.toString()).toBe(isUtf8(name));
    },
  );
});

/** Feeds a parser chunks of one size, through one buffer that is overwritten each time. */
async function parseInChunks(parse, archive, size) {
  const files = {};
  const buffer = Buffer.alloc(size);
  function* chunks() {
    for (let start = 0; start < archive.length; start += size) yield buffer.subarray(0, archive.copy(buffer, 0, start));
  }
  function file(name) {
    let content = "";
    return {
      write: (chunk) => {
        content += chunk.toString("latin1");
      },
      end: () => Object.assign(files, { [name]: content }),
    };
  }
  await parseStream(parse, chunks(), { file, other() {}, expands() {} });
  return files;
}

test("a tar archive gives its members however it is cut into chunks", () =>
  holdsAsync(
    100,
    members,
    fc.integer({ min: 7, max: 3000 }),
    fc.constantFrom(0, 512, 1024),
    async (files, size, end) => {
      const archive = tarOf(
        Object.entries(files).map(([path, content]) => ({ path, content })),
        end,
      );
      expect(await parseInChunks(parseTar, archive, size)).toEqual(inLatin1(files));
    },
  ));

test.each([
  ["tar -cS --format=gnu p", parseTar],
  ["tar -cS --format=posix p", parseTar],
  ["find p | cpio -o -H newc", parseCpio],
])("%s reads the same in chunks of any size", async (command, parse) => {
  const archive = shell(`[ -e p/holes ] || (truncate -s 64K p/holes; echo end >>p/holes); ${command}`);
  const whole = await parseInChunks(parse, archive, archive.length);
  expect(whole).toMatchObject({ "p/a.c": TEXT, "p/holes": `${"\0".repeat(65536)}end\n` });
  await holdsAsync(30, fc.integer({ min: 50, max: 1500 }), async (size) => {
    expect(await parseInChunks(parse, archive, size)).toEqual(whole);
  });
});

test("a zip file gives its members after a stub of any length", () =>
  holdsAsync(
    50,
    members.filter((files) => Object.keys(files).length > 0),
    fc.nat(600),
    async (files, stub) => {
      const entries = Object.entries(files).map(([name, content]) => ({
        name,
        content,
        method: 8,
        packed: deflateRawSync(content),
      }));
      const archive = Buffer.concat([Buffer.alloc(stub, "#"), zipOf(entries)]);
      expect((await walkBytes("a.zip", archive)).files).toEqual(inLatin1(files));
    },
  ));

/** Long enough to wrap a small dictionary and to fill a table of codes, with stretches that do not compress. */
const LONG_TEXT = Buffer.from(prose(150_000));
const stretch = fc.oneof(
  bytes(300),
  fc.nat(LONG_TEXT.length).map((start) => LONG_TEXT.subarray(start)),
  fc.nat(LONG_TEXT.length).map((start) => gzipSync(LONG_TEXT.subarray(start), { level: 1 })),
  fc.nat(70_000).map((length) => Buffer.alloc(length, "ab")),
);
const mixtures = fc
  .array(stretch, { minLength: 1, maxLength: 3 })
  .map((parts) => Buffer.concat([Buffer.from("x"), ...parts]));

test.each([
  "xz --lzma2=dict=4KiB,lc=0,lp=2,pb=0",
  "xz -1 -Ccrc32",
  "xz -1 -Flzma",
  "lzip -0",
  "compress -cf -b12",
  "bzip2 -1",
])("the built-in decoder undoes %s", (program) =>
  holdsAsync(6, mixtures, async (content) => {
    expect((await decompressBuffer(shell(program, content), 2 ** 20)).equals(content)).toBe(true);
  }),
);

test("Deflate64 reads plain deflate, whose codes it shares up to the longest match", () => {
  const strategies = fc.constantFrom(constants.Z_DEFAULT_STRATEGY, constants.Z_FIXED, constants.Z_HUFFMAN_ONLY);
  holds(fc.nat(3000), bytes(200), fc.nat(9), strategies, (length, noise, level, strategy) => {
    const content = Buffer.concat([LONG_TEXT.subarray(0, length), noise]);
    const packed = deflateRawSync(content, { level, strategy });
    expect(Buffer.concat([...inflate64(bytesOf(packed))]).equals(content)).toBe(true);
  });
});

/** Each field is a number of bits and a value, lowest bit first. */
function packBits(fields) {
  const bits = fields.flatMap(([width, value]) => Array.from({ length: width }, (_, bit) => (value >> bit) & 1));
  const packed = Buffer.alloc(Math.ceil(bits.length / 8));
  for (const [index, bit] of bits.entries()) packed[index >> 3] |= bit << (index & 7);
  return packed;
}

/** Plain LZW, for texts too short to need codes of more than nine bits. */
function shrink(text) {
  const codes = new Map();
  const fields = [];
  const put = (phrase) => fields.push([9, codes.get(phrase) ?? phrase.charCodeAt(0)]);
  let phrase = text[0];
  for (const letter of text.slice(1)) {
    if (codes.has(phrase + letter)) phrase += letter;
    else {
      put(phrase);
      codes.set(phrase + letter, 257 + codes.size);
      phrase = letter;
    }
  }
  put(phrase);
  return packBits(fields);
}

/** Every code has six bits, which stand inverted and highest first. A repeated pair of letters is a match. */
function implode(text) {
  const tree = [3, 0xf5, 0xf5, 0xf5, 0xf5].map((byte) => [8, byte]);
  const code = (symbol) => [5, 4, 3, 2, 1, 0].map((bit) => [1, ~symbol >> bit]);
  const fields = [...tree, ...tree];
  for (let start = 0; start < text.length; start++) {
    const back = start - text.indexOf(text.slice(start, start + 2)) - 1;
    if (back < 0 || start + 2 > text.length) fields.push([1, 1], [8, text.charCodeAt(start)]);
    else {
      fields.push([1, 0], [6, back], ...code(back >> 6), ...code(0));
      start++;
    }
  }
  return packBits(fields);
}

test.each([
  [1, shrink],
  [6, implode],
])("zip's method %i reads as in unzip", (method, pack) =>
  holdsAsync(10, fc.stringMatching(/^[abc]{20,200}$/, { size: "large" }), async (text) => {
    const { files } = await walkBytes(
      "a.zip",
      zipOf([{ name: "a", content: Buffer.from(text), method, packed: pack(text) }]),
    );
    expect([files.a, String(shell("unzip -p a.zip"))]).toEqual([text, text]);
  }),
);

const asMember = (method, packed) => () =>
  zipOf([{ name: "a", content: Buffer.from(TEXT.slice(0, 200)), method, packed }]);
test.each([
  ...[
    "tar -cSb1 --format=posix p",
    "ls p/a.c | cpio -o -H newc",
    "zip -qfz z.zip p/a.c; cat z.zip",
    "echo 2.0 >debian-binary; tar -czf data.tar.gz p/a.c; ar rcS d.a debian-binary data.tar.gz; cat d.a",
    ...["gzip", "xz", "xz -Flzma", "lzip", "compress", "bzip2 -1"].map((program) => `${program} <p/a.c`),
  ].map((command) => [command, () => shell(command)]),
  ["shrink", asMember(1, shrink(TEXT.slice(0, 200)))],
  ["implode", asMember(6, implode(TEXT.slice(0, 200)))],
  ["Deflate64", asMember(9, deflateRawSync(TEXT.slice(0, 200)))],
])("damage gives a clear error or a result: %s", async (_, make) => {
  const sound = make();
  const place = fc.nat(sound.length - 1);
  let refusals = 0;
  await holdsAsync(
    50,
    fc.array(fc.tuple(place, fc.nat(255)), { maxLength: 3 }),
    fc.option(place, { freq: 2 }),
    async (edits, cut) => {
      const damaged = Buffer.from(sound.subarray(0, cut ?? sound.length));
      for (const [index, byte] of edits) damaged[index] = byte;
      await walkBytes("source", damaged).catch((error) => {
        expect(error).toBeInstanceOf(ExpectedError);
        refusals++;
      });
    },
  );
  expect(refusals).toBeGreaterThan(0);
});

test("the pieces of a text are whole lines, and add up to it", () => {
  const line = fc.tuple(fc.stringMatching(/^[a-z ]{2,8}(\\\n[a-z]{1,4})?$/), fc.constantFrom("\n", "\r\n", "\r"));
  holds(
    fc.array(line),
    fc.constantFrom("latin1", "utf16le"),
    fc.integer({ min: 20, max: 60 }),
    (lines, encoding, half) => {
      const saved = Buffer.from(lines.flat().join(""), encoding);
      const pieces = [...textPieces(bytesOf(saved).read, 2 * half)];
      expect(pieces.join("")).toBe(decodeText(saved));
      for (const piece of pieces) expect(piece).toMatch(/[^\\]\n$/);
    },
  );
});

test("a header of over 32 MiB is read, whole or in pieces", () => {
  shell("(yes '#define A 1' | head -c 34000008; echo '#include <last.h>') >large.h");
  const pieces = [...store.textPieces(at("large.h"))];
  expect(pieces.length).toBeGreaterThan(8);
  expect(pieces.at(-1).endsWith("1\n#include <last.h>\n")).toBe(true);
  expect(store.readText(at("large.h")) === pieces.join("")).toBe(true);
});
