import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ExpectedError } from "../../src/formats/errors.ts";
import { parseDrv } from "../../src/nix/aterm.ts";
import { sortFlags } from "../../src/nix/flags.ts";
import { nix, scratch } from "../support/cli.ts";
import { holds } from "../support/property.ts";

const values = fc.sample(fc.string({ unit: fc.constantFrom(...'a"\\\n\r\t,()[]$é☃ ') }), 100);
const env = Object.fromEntries(values.map((value, i) => [`v${i}`, value]));
const json = join(scratch({ "env.json": JSON.stringify(env) }), "env.json");
const expression = `derivation (builtins.fromJSON (builtins.readFile ${json}) // { name = "x"; system = "s"; builder = "b"; })`;
const text = readFileSync(await nix("nix-instantiate", "-E", expression), "utf8");

test("a .drv gives back what Nix was given", () => {
  expect(Object.fromEntries(parseDrv(text).env)).toMatchObject(env);
});

test("a .drv that is cut anywhere is refused", () => {
  holds(fc.nat(text.length - 1), (length) => expect(() => parseDrv(text.slice(0, length))).toThrow(ExpectedError));
});

test("deep nesting is refused", () => expect(() => parseDrv(`Derive(${"[".repeat(100_000)}`)).toThrow(ExpectedError));

test("each flag goes only to the commands that accept it", () => {
  expect(sortFlags(["--impure", "--override-input", "a", "--b", "--store", "/s", "--offline", "-Q"])).toEqual({
    evaluation: ["--impure", "--override-input", "a", "--b", "--store", "/s", "--offline"],
    settings: ["--store", "/s", "--option", "substitute", "false", "-Q"],
  });
});
