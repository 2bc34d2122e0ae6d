import fc from "fast-check";
import { expect, test } from "vitest";
import { argumentBatches } from "../../src/nix/argument-batches.ts";
import { storeClosures } from "../../src/nix/closure.ts";
import { Nix } from "../../src/nix/nix.ts";
import { nix, scratch } from "../support/cli.ts";
import { holds } from "../support/property.ts";

test("batches keep every item in order, and none is empty", () => {
  const longest = "x".repeat(400_000);
  holds(fc.array(fc.nat(longest.length), { maxLength: 12 }), (lengths) => {
    const batches = argumentBatches(lengths, (length) => longest.slice(0, length));
    expect(batches.flat()).toEqual(lengths);
    expect(batches).not.toContainEqual([]);
  });
});

test("a list of more bytes than any command line takes reaches Nix", async () => {
  const valid = await nix("nix-store", "--add", scratch({ file: "" }));
  const absent = (i) => `${process.env.NIX_STORE_DIR}/${String(i).padStart(32, "0")}-${"n".repeat(200)}`;
  const paths = [...Array.from({ length: 9000 }, (_, i) => absent(i)), valid];
  expect([...(await storeClosures(new Nix([]))(paths)).keys()]).toEqual([valid]);
});

test("one argument that is too long fails its own call", async () => {
  const result = await new Nix([]).store(["--check-validity", "x".repeat(3_000_000)]);
  expect(result).toMatchObject({ ok: false, stderr: expect.stringContaining("too long") });
});
