import { join } from "node:path";
import fc from "fast-check";
import { stringify } from "smol-toml";
import { expect, test } from "vitest";
import { ExpectedError } from "../../src/formats/errors.ts";
import { parseConfig, readConfig } from "../../src/suppress/config.ts";
import { scratch } from "../support/cli.ts";
import { holds } from "../support/property.ts";
import { SAVED } from "./results.ts";

const ENTRY = '[[ignore]]\npackage = "app"\ninput = "zlib"\nreason = "café"\n';
const read = (content) => readConfig(join(scratch({ "c.toml": content }), "c.toml"));

const prose = fc
  .array(fc.constantFrom("reasn = ", "[[ignore]]", "package", '"', "'", "#", "\\", "é", "x"), { minLength: 1 })
  .map((parts) => parts.join("").trim());
const entries = fc.array(fc.record({ package: prose, input: prose, reason: prose }), { minLength: 1, maxLength: 5 });

test("entries come back with the line of their package, whatever their text holds", () => {
  holds(entries, (ignore) => {
    const text = stringify({ version: 1, ignore });
    const lines = text.split("\n").flatMap((line, i) => (line.startsWith("package = ") ? [i + 1] : []));
    expect(parseConfig(text, "c")).toEqual(ignore.map((entry, i) => ({ ...entry, place: `c:${lines[i]}` })));
  });
});

test("a misspelt key is reported with its line, whatever comes before it", () => {
  holds(entries, (ignore) => {
    const before = `# reasn = 1\n${stringify({ ignore })}\n[[ignore]]\ninput = """\nreasn = "\n"""\n`;
    const line = before.split("\n").length;
    expect(() => parseConfig(`${before}reasn = "x"`, "c")).toThrow(`c:${line}: unknown key "reasn"`);
  });
});

test("damaged text gives entries or a message with a line", () => {
  holds(fc.nat(ENTRY.length * 2), fc.nat(12), fc.string({ maxLength: 3 }), (at, length, inserted) => {
    const text = ENTRY + ENTRY;
    try {
      for (const entry of parseConfig(text.slice(0, at) + inserted + text.slice(at + length), "c"))
        expect(Object.keys(entry)).toEqual(["package", "input", "reason", "place"]);
    } catch (error) {
      expect(error).toBeInstanceOf(ExpectedError);
      expect(error.message).toMatch(/^c:\d+: /);
    }
  });
});

test.each(Object.keys(SAVED))("a file saved with %s reads the same", (name) => {
  const { entries, warnings } = read(SAVED[name](`version = 1\n${ENTRY}`));
  expect(warnings).toEqual(name === "Latin-1" ? [expect.stringContaining("c.toml:5: not UTF-8")] : []);
  expect(entries).toEqual([
    { package: "app", input: "zlib", reason: "café", place: expect.stringMatching(/c\.toml:3$/) },
  ]);
});

test.each([
  [`${ENTRY}[[ignroe]]`, ':5: unknown key "ignroe"'],
  [`version = 1\n${ENTRY}version = 1`, ':6: unknown key "version"'],
  [`ignore = [\n{ package = "a", input = "b", reason = "c" },\n{ "pakage" = "a" }]`, ':3: unknown key "pakage"'],
  [ENTRY.replace("[[ignore]]", "[ignore]"), ":1: start each entry with [[ignore]]"],
  [`${ENTRY}${ENTRY.replace(/reason.*/, "")}`, ":6: this entry has no reason"],
  [`${ENTRY}[[ignore]]`, ":5: this entry has no package"],
  [ENTRY.replace("café", " "), ":4: reason is empty"],
  [ENTRY.replace('"zlib"', '["a", "b"]'), ":3: input must be one string"],
  [ENTRY.replace('"zlib"', "“zlib”"), ":3: not TOML: the character U+201C"],
  ["version =\u00a01", ":1: not TOML: the character U+00A0"],
  ["later = 1\nversion = 2", ":2: its version is 2, and this release reads 1"],
  ['version = "1"', ":1: version must be the number 1"],
  [`ignore = ${"[".repeat(100_000)}`, ":1: not TOML"],
  ["#".repeat(5 * 2 ** 20), "limit of 4 MiB"],
])("a bad file is refused with its cause (%#)", (content, cause) => {
  expect(() => read(content)).toThrow(cause);
});
