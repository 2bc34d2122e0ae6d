import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ExpectedError } from "../../src/formats/errors.ts";
import { jsonMembers } from "../../src/formats/json-stream.ts";
import { asUtf8 } from "../../src/formats/saved-text.ts";
import { StoredReport } from "../../src/report/read-report.ts";
import { scratch } from "../support/cli.ts";
import { holds } from "../support/property.ts";
import { input, reportText, result, SAVED } from "./results.ts";

const stored = (content) => new StoredReport(join(scratch({ "report.json": content }), "report.json"));
const packages = [result("a", [input("zlib", "unused", { later: [1] })], { note: "café" }), result("b", [])];

function* pieces(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

function parse(bytes, size) {
  const fields = new Map();
  for (const { key, value, isItem } of jsonMembers(asUtf8(pieces(bytes, size)), "list")) {
    if (isItem) fields.get(key).push(value);
    else fields.set(key, value);
  }
  return Object.fromEntries(fields);
}

const value = fc.oneof(fc.jsonValue({ maxDepth: 4 }), fc.string({ unit: fc.constantFrom(...'"\\{}[],:é😀\n') }));
const document = fc.record({ before: value, list: fc.array(value), after: value });
const encodings = fc.constantFrom(...Object.keys(SAVED).filter((name) => name !== "Latin-1"));

test("streaming gives what JSON.parse gives, wherever the chunks end", () => {
  holds(document, fc.nat(2), encodings, fc.integer({ min: 1, max: 40 }), (object, indent, encoding, size) => {
    const text = JSON.stringify(object, null, indent);
    expect(parse(Buffer.from(SAVED[encoding](text)), size)).toEqual(JSON.parse(text));
  });
});

test("damaged text is refused exactly when JSON.parse refuses it", () => {
  holds(document, fc.nat(), fc.constantFrom("", ...'"\\{}[],: x'), (object, place, replacement) => {
    const characters = [...JSON.stringify(object)];
    characters[place % characters.length] = replacement;
    const text = characters.join("");
    let expected;
    try {
      expected = JSON.parse(text);
    } catch {
      return expect(() => parse(Buffer.from(text), 7)).toThrow(ExpectedError);
    }
    expect(parse(Buffer.from(text), 7)).toEqual(expected);
  });
});

test("an item is given before the rest is read", () => {
  function* endless() {
    yield Buffer.from('{"list": [');
    for (;;) yield Buffer.from("7,");
  }
  const [, item] = jsonMembers(endless(), "list");
  expect(item.value).toBe(7);
});

test("a value without end is refused at the limit", () => {
  function* endless() {
    yield Buffer.from('{"list": ["');
    for (;;) yield Buffer.alloc(2 ** 20, "x");
  }
  expect(() => [...jsonMembers(endless(), "list")]).toThrow("limit of 64 MiB");
});

test.each(Object.keys(SAVED))("a report saved with %s keeps all its fields", (name) => {
  const rest = { errors: [{ target: "x", message: "y" }], later: { a: 1 } };
  const report = stored(SAVED[name](reportText(packages, rest)));
  expect(report.fields()).toEqual({ schemaVersion: 1, ...rest });
  expect([...report.packages()]).toEqual(packages);
});

test.each([
  ["", "it is empty"],
  [reportText(packages).slice(0, -60), "cut short"],
  [`building...\n${reportText([])}`, 'line 1: expected a JSON object, but found "b"'],
  [reportText([]) + reportText([]), "expected the end of the file"],
  [reportText(packages).replace('"a",', '"a"'), "line 7: not JSON"],
  [gzipSync(reportText([])), "it is compressed"],
  ['{"/nix/store/a.drv": []}', "not a report of --format json"],
  ['{"packages": [{"new": 1}], "schemaVersion": 2}', "schemaVersion is 2, and this release reads 1"],
  ['{"schemaVersion": 1, "errors": []}', "must have required property 'packages'"],
  ['{"schemaVersion": 1, "packages": [], "packages": []}', "packages comes twice"],
  [reportText([], { errors: [{ target: 1, message: "" }] }), "errors[0].target must be string"],
  [reportText([result("a", []), result("b", [input("z", "odd")])]), "line 9: packages[1].inputs[0].verdict must be"],
  [`{"packages": [${"[".repeat(100)}`, "limit of 64 levels"],
])("a bad report is refused with its cause (%#)", (content, cause) => {
  expect(() => stored(content).fields()).toThrow(cause);
});

test("a missing file is named", () => {
  expect(() => new StoredReport("none.json").fields()).toThrow("cannot read the report none.json: no such file");
});
