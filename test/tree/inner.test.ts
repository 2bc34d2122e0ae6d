import { randomBytes } from "node:crypto";
import { readdirSync } from "node:fs";
import { deflateRawSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { PIECE_BYTES } from "../../src/tree/file-tree.ts";
import { EVERYTHING, tarOf, workshop, zipOf } from "./walk.ts";

const { shell, walk, walkBytes } = workshop({ "a.c": "code" });
const TAR = tarOf([{ path: "a.c", content: "code" }]);
const ZIP = zipOf([{ name: "a.c", content: Buffer.from("code") }]);
const STUB = Buffer.from("#!/bin/sh\n");
const gzipTimes = (count, bytes) => (count === 0 ? bytes : gzipTimes(count - 1, gzipSync(bytes)));
const tarTimes = (count, bytes) => (count === 0 ? bytes : tarTimes(count - 1, tarOf([{ path: "t", content: bytes }])));

const HOLDERS = {
  tar: (name, content) =>
    tarOf([
      { path: `s/${name}`, content },
      { path: "s/z", content: "last" },
    ]),
  zip: (name, content) =>
    zipOf([
      { name: `s/${name}`, content },
      { name: "s/z", content: Buffer.from("last") },
    ]),
};

describe.each(["folder", "tar", "zip"])("in a %s", (holder) => {
  function walkHolder(name, content, options) {
    const visitor = { ...EVERYTHING, ...options };
    if (holder !== "folder") return walkBytes("outer", HOLDERS[holder](name, content), visitor);
    shell(`rm -rf s; mkdir s; cat >s/${name}; printf last >s/z`, content);
    return walk("s", visitor);
  }

  /** A file follows the inner archive, and must be read whatever becomes of that. */
  async function holding(name, content, options = {}) {
    const seen = await walkHolder(name, content, options);
    const { "s/z": last, ...files } = seen.files;
    expect(last).toBe("last");
    return { ...seen, files };
  }

  test.each([
    ["data.txt", TAR, "s/data.txt/a.c"],
    ["core.tar.gz", gzipSync(TAR), "s/core.tar.gz/a.c"],
    ["lib.jar", ZIP, "s/lib.jar/a.c"],
    ["lib.zip.gz", gzipSync(ZIP), "s/lib.zip.gz/a.c"],
    ["a.c.gz", gzipSync("code"), "s/a.c"],
    ["a.c.xz", shell("xz <a.c"), "s/a.c"],
    ["a.gem", tarOf([{ path: "data.tar.gz", content: gzipSync(TAR) }]), "s/a.gem/data.tar.gz/a.c"],
    ["deep", tarTimes(4, TAR), "s/deep/t/t/t/t/a.c"],
  ])("%s is opened", async (name, content, path) => {
    const { files, inside, unreadable } = await holding(name, content);
    expect({ files, inside, unreadable }).toEqual({
      files: { [path]: "code" },
      inside: { [path]: `s/${name}` },
      unreadable: {},
    });
  });

  test.each(["tool.jar", "tool"])("%s with a launcher gives itself and its members", async (name) => {
    const { files } = await holding(name, Buffer.concat([STUB, ZIP]));
    expect(Object.keys(files)).toEqual([`s/${name}`, `s/${name}/a.c`]);
  });

  test.each([
    ["a.zip", "only text"],
    ["a.gz", "only text"],
    ["notes", "BZh9 is how bzip2 starts"],
    ["numbers", "070707".repeat(40)],
  ])("%s that is no archive is an ordinary file", async (name, text) => {
    const { files, unreadable } = await holding(name, Buffer.from(text));
    expect({ files, unreadable }).toEqual({ files: { [`s/${name}`]: text }, unreadable: {} });
  });

  test("one that the visitor does not open is given as it is", async () => {
    const { files } = await holding("a.tar", TAR, { opensInner: () => false });
    expect(files).toEqual({ "s/a.tar": TAR.toString("latin1") });
  });

  test("a large one is read, with its links, and leaves no file open", async () => {
    const noise = randomBytes(PIECE_BYTES + 1);
    const inner = tarOf([
      { path: "noise", content: noise },
      { path: "link", type: "SymbolicLink", linkpath: "noise" },
    ]);
    const before = readdirSync("/dev/fd").length;
    const { files } = await holding("a.tar", inner);
    expect([files["s/a.tar/noise"], files["s/a.tar/link"]].map((text) => text === noise.toString("latin1"))).toEqual([
      true,
      true,
    ]);
    expect(readdirSync("/dev/fd").length).toBeLessThanOrEqual(before);
  });

  const zeros = Buffer.alloc(2 ** 24);
  const overlapping = { name: "z", content: zeros, method: 8, packed: deflateRawSync(zeros) };
  test.each([
    ["cut", gzipSync(TAR).subarray(0, 40), /ends too early/],
    ["cut.zip", ZIP.subarray(0, 50), /no zip directory/],
    ["a.7z", Buffer.from("377abcaf271c0004", "hex"), /not supported/],
    ["locked", zipOf([{ name: "a", content: STUB, flags: 1 }]), /encrypted/],
    ["deep", tarTimes(5, TAR), /more than 5 archives deep/],
    ["onion", gzipTimes(20, TAR), /more than 5 archives deep/],
    ["stated", tarOf([{ path: "a", size: 2 ** 40 }]), /more than 32 MiB/],
    ["bomb", Buffer.concat(Array(64).fill(gzipSync(zeros))).subarray(0, 2 ** 17), /more than 32 MiB/],
    ["bomb.zip", zipOf(Array(5).fill(overlapping)), /more than 32 MiB/],
    ["many", Buffer.concat(Array(21).fill(gzipSync(tarOf(Array(1000).fill({ path: "a" }), 0)))), /20000 entries/],
  ])("%s is reported, and the walk goes on", async (name, content, cause) => {
    const paths = [];
    const { unreadable } = await walkHolder(name, content, { file: (path) => void paths.push(path) });
    expect(Object.entries(unreadable)).toEqual([[expect.stringContaining(`s/${name}`), expect.stringMatching(cause)]]);
    expect(paths.at(-1)).toBe("s/z");
  });

  test("a visitor that does not listen for damage gets an error", async () => {
    await expect(holding("cut", gzipSync(TAR).subarray(0, 40), { unreadable: undefined })).rejects.toThrow(/^s\/cut: /);
  });

  test("a fault of the visitor is not taken for damage", async () => {
    const file = () => {
      throw new TypeError("a bug");
    };
    await expect(holding("a.tgz", gzipSync(TAR), { file })).rejects.toThrow(TypeError);
  });
});
