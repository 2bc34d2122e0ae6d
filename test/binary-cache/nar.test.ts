import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { bytesOf } from "../../src/formats/binary.ts";
import { ExpectedError } from "../../src/formats/errors.ts";
import { indexNar, nodeAt, parseNarListing } from "../../src/formats/nar.ts";
import { filesOnDisk } from "../../src/tree/store-files.ts";
import { nix, scratch } from "../support/cli.ts";
import { holds } from "../support/property.ts";

const FILES = {
  "aa/run": "#!",
  "ab/10": "ten",
  "ab/9": "",
  "ab/__proto__": "x",
  "é/😀": "y",
  "é/\uffee": "z".repeat(70_000),
};
let nar;
let listing;

beforeAll(async () => {
  const [tree, cache] = [scratch(FILES), scratch()];
  chmodSync(join(tree, "aa/run"), 0o755);
  symlinkSync("../../outside", join(tree, "link"));
  const path = await nix("nix-store", "--add", tree);
  const to = `file://${cache}?write-nar-listing=1`;
  await nix("nix", "--extra-experimental-features", "nix-command", "copy", "--to", to, path);
  nar = execFileSync("nix-store", ["--dump", path]);
  listing = readFileSync(join(cache, `${basename(path).slice(0, 32)}.ls`), "utf8");
});

const index = (bytes) => indexNar(bytesOf(bytes));

test("finds each file of a NAR that Nix wrote", () => {
  const root = index(nar);
  for (const [path, text] of Object.entries(FILES)) {
    const { offset, size, executable } = nodeAt(root, path);
    expect([nar.toString("utf8", offset, offset + size), executable]).toEqual([text, path === "aa/run"]);
  }
  expect(nodeAt(root, "link")).toEqual({ type: "symlink", target: "../../outside" });
  expect(nodeAt(root, "link/inside")).toBeUndefined();
});

test("names that are not UTF-8 stay apart, and are those that the store gives", () => {
  const folder = scratch({ é: "UTF-8" });
  const at = (...bytes) => Buffer.concat([Buffer.from(`${folder}/`), Buffer.from(bytes)]);
  writeFileSync(at(0xe9), "Latin-1");
  writeFileSync(at(0xe8), "grave");
  symlinkSync(Buffer.of(0xe9), join(folder, "link"));
  const archive = execFileSync("nix-store", ["--dump", folder]);
  const { entries } = index(archive);
  const disk = filesOnDisk({ storeDir: folder, realDir: folder });
  expect([...entries.keys()].sort()).toEqual(
    disk
      .readFolder(folder)
      .map(({ name }) => name)
      .sort(),
  );
  const { offset, size } = entries.get(entries.get("link").target);
  expect(archive.toString("utf8", offset, offset + size)).toBe("Latin-1");
});

test.each(["\ufffd", "\\ufffd"])("a listing in which %j stands in for a byte is refused", (mark) => {
  expect(() => parseNarListing(listing.replace('"run"', `"r${mark}n"`), nar.length)).toThrow("lost bytes");
});

test("a listing gives the same tree, and is refused for a NAR of another size", () => {
  expect(parseNarListing(listing, nar.length)).toEqual(index(nar));
  expect(() => parseNarListing(listing, nar.length + 8)).toThrow("it describes");
});

test.each([
  ["..", "forbidden name"],
  ["a/", "forbidden name"],
  ["ab", "repeat or are not sorted"],
])("refuses the name %s", (name, message) => {
  const changed = Buffer.from(nar.toString("latin1").replace("aa\0", `${name}\0`), "latin1");
  expect(() => index(changed)).toThrow(message);
});

test.each(["nix-archive-1", "aa", "ten", "../../outside"])(
  "refuses, as Nix does, padding after %s that is not zero",
  (text) => {
    const input = Buffer.from(nar.toString("latin1").replace(`${text}\0\0`, `${text}\0\x01`), "latin1");
    expect(() => index(input)).toThrow("padding");
    expect(() => execFileSync("nix-store", ["--restore", join(scratch(), "out")], { input, stdio: "pipe" })).toThrow(
      /padding|Nix archive/,
    );
  },
);

test("refuses endless nesting", () => {
  const deep = `${'{"type":"directory","entries":{"a":'.repeat(500)}{}${"}}".repeat(500)}`;
  expect(() => parseNarListing(`{"version":1,"root":${deep}}`, 1)).toThrow("nest deeper");
});

test("a cut NAR is refused, and a changed one gives a tree or a plain error", () => {
  holds(fc.nat(nar.length - 1), (length) => expect(() => index(nar.subarray(0, length))).toThrow(ExpectedError));
  holds(fc.nat(2000), fc.nat(255), (at, byte) => {
    try {
      expect(index(Buffer.from(nar).fill(byte, at, at + 1)).type).toBe("directory");
    } catch (error) {
      expect(error).toBeInstanceOf(ExpectedError);
    }
  });
});
