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

const dynamic = '(["out"],[("out",["lib"])])';
const withInput = (head, names) => `${head}[],[("/s/a.drv",${names})],[],"s","b",[],[])`;

test("dynamic inputs are read under their version", () => {
  expect(parseDrv(withInput('DrvWithVersion("xp-dyn-drv",', dynamic)).inputDrvs.get("/s/a.drv")).toEqual(["out"]);
});

test.each([
  ["an unknown version", withInput('DrvWithVersion("xp-later",', '["out"]'), "version is not known"],
  ["dynamic inputs and no version", withInput("Derive(", dynamic), "a string is missing"],
  ["a field too many", withInput("Derive(", '["out"],[]'), "3 fields where 2 belong"],
])("a .drv with %s is refused", (_, malformed, cause) => expect(() => parseDrv(malformed)).toThrow(cause));

test("a fixed output's path must follow from its hash, however that is made", async () => {
  const kinds = Object.entries({ md5: 32, sha1: 40, sha256: 64, sha512: 128 }).flatMap(([algorithm, digits]) =>
    ["flat", "recursive"].map(
      (mode) => `(derivation { name = "fixed"; system = "s"; builder = "b";
        outputHashMode = "${mode}"; outputHashAlgo = "${algorithm}"; outputHash = "${"a".repeat(digits)}"; })`,
    ),
  );
  const drvPaths = (await nix("nix-instantiate", "-E", `[ ${kinds.join(" ")} ]`)).split("\n");
  expect(drvPaths).toHaveLength(8);
  for (const fixed of drvPaths.map((drvPath) => readFileSync(drvPath, "utf8"))) {
    expect(parseDrv(fixed).outputs.get("out").hash).toMatch(/^a+$/);
    expect(() => parseDrv(fixed.replace('"aaaaaaaa', '"baaaaaaa'))).toThrow("does not follow from its hash");
  }
});

test("deep nesting is refused", () => expect(() => parseDrv(`Derive(${"[".repeat(100_000)}`)).toThrow(ExpectedError));

test("each flag goes only to the commands that accept it", () => {
  expect(sortFlags(["--impure", "--override-input", "a", "--b", "--store", "/s", "--offline", "-Q"])).toEqual({
    evaluation: ["--impure", "--override-input", "a", "--b", "--store", "/s", "--offline"],
    settings: ["--store", "/s", "--option", "substitute", "false", "-Q"],
  });
});
