import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { bytesOf } from "../../src/formats/binary.ts";
import * as usual from "../../src/formats/compression/bzip2.ts";
import { withoutWebAssembly } from "../support/kernels.ts";
import { prose } from "../tree/walk.ts";

const loadWithoutWebAssembly = () => withoutWebAssembly(() => import("../../src/formats/compression/bzip2.ts"));

const pack = (input, level = 1) => execFileSync("bzip2", [`-${level}`], { input, maxBuffer: 2 ** 26 });
const noise = (outputLength) => createHash("shake128", { outputLength }).digest();
const TEXT = Buffer.from(prose(250_000));

describe.each([
  ["WebAssembly", async () => usual],
  ["JavaScript", loadWithoutWebAssembly],
])("in %s", async (_, load) => {
  const { unbzip2 } = await load();
  const unpack = (packed) => Buffer.concat([...unbzip2(bytesOf(packed))]);

  test.each([
    ["nothing", Buffer.alloc(0)],
    ["one byte", Buffer.from("a")],
    ["a block that repeats itself", Buffer.alloc(60_000, "abc")],
    ["a long period", Buffer.alloc(90_000, noise(3000))],
    ["runs of every length", Buffer.concat(Array.from({ length: 600 }, (_, length) => Buffer.alloc(length, length)))],
    ["one very long run", Buffer.alloc(3_000_000)],
    ["several blocks", TEXT],
    ["blocks that are larger than one read", noise(1_900_000), 9],
  ])("it reads %s", (_, content, level) => expect(unpack(pack(content, level)).equals(content)).toBe(true));

  test("one file may be read between the blocks of another", () => {
    const [inner, parts] = [pack("inner"), []];
    for (const chunk of unbzip2(bytesOf(pack(TEXT)))) {
      expect(String(unpack(inner))).toBe("inner");
      parts.push(chunk);
    }
    expect(Buffer.concat(parts).equals(TEXT)).toBe(true);
  });

  test("of a changed bit, it says what bzip2 says", () => {
    const sound = pack(TEXT.subarray(0, 600));
    const RANDOMISED_BIT = 8 * 14;
    const bits = fc.nat(8 * sound.length - 1).filter((bit) => bit !== RANDOMISED_BIT);
    const agrees = (bit) => {
      const input = Buffer.from(sound);
      input[bit >> 3] ^= 0x80 >> (bit & 7);
      const { status, stdout } = spawnSync("bzip2", ["-dc"], { input });
      if (status === 0) expect(unpack(input)).toEqual(stdout);
      else expect(() => unpack(input)).toThrow(/damaged|too early|checksum/);
    };
    fc.assert(fc.property(bits, agrees), { numRuns: 100 });
  });
});
