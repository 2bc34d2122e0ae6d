import fc from "fast-check";
import { expect, test } from "vitest";
import * as usual from "../../src/formats/name-search.ts";
import { WordFilter } from "../../src/formats/word-filter.ts";
import { withoutWebAssembly } from "../support/kernels.ts";

const { foldName, hashNames, NameSearch } = usual;

const loadWithoutWebAssembly = () => withoutWebAssembly(() => import("../../src/formats/name-search.ts"));

function found(names, text, { hashNames, NameSearch } = usual) {
  const keys = new Set(names.map(foldName));
  const hits = [];
  new NameSearch([hashNames(keys)]).run(text, (start, end) => {
    if (keys.has(foldName(text.slice(start, end)))) hits.push(text.slice(start, end));
  });
  return hits;
}

const name = fc.stringMatching(/^[a-z][a-z0-9]{0,6}((-|_|\.|\/|::)[a-z0-9]{1,6}){0,3}$/);
const gap = fc.constantFrom(" ", "\n", "\0", '"', "(", "\xe9", "=");

test("every name is found wherever it stands, also across the blocks of a long text", () => {
  fc.assert(
    fc.property(
      fc.array(name, { minLength: 1 }),
      gap,
      fc.integer({ min: 8120, max: 8200 }),
      (names, separator, margin) => {
        const hits = found(names, separator.repeat(margin) + names.join(separator));
        for (const wanted of names) expect(hits).toContain(wanted);
      },
    ),
  );
});

test("a filter holds every name of its text", () => {
  fc.assert(
    fc.property(fc.array(name), gap, (names, separator) => {
      const filter = new WordFilter(1000);
      filter.add(names.join(separator).toUpperCase());
      expect(names.filter((wanted) => !filter.mayHold(foldName(wanted)))).toEqual([]);
    }),
  );
  expect(new WordFilter(1000).mayHold("gperf")).toBe(false);
});

test.each([
  ["whole words only", "xgperf gperf_x gperf2", []],
  ["any case, and either dash", "PKG_CONFIG Gperf", ["PKG_CONFIG", "Gperf"]],
  ["after an escape", String.raw`"all:\n\tgperf"`, ["gperf"]],
  ["with signs at the end", "g++ -c", ["g++"]],
])("%s", (_, text, expected) => expect(found(["gperf", "pkg-config", "g++"], text)).toEqual(expected));

/** The same search, by trying every name at every offset. */
function foundSlowly(names, text) {
  const isWord = (at) => /\w/.test(text.charAt(at));
  const keys = [...new Set(names.map(foldName))].sort((a, b) => a.length - b.length);
  return [...text].flatMap((_, start) => {
    if (!isWord(start) || (isWord(start - 1) && !/^\\[nrt]$/.test(text.slice(Math.max(0, start - 2), start))))
      return [];
    return keys
      .filter((key) => foldName(text.slice(start, start + key.length)) === key && !isWord(start + key.length))
      .map((key) => text.slice(start, start + key.length));
  });
}

test.each([
  ["in WebAssembly", async () => usual],
  ["without WebAssembly", loadWithoutWebAssembly],
])("%s, it finds exactly what a slow search does, among any bytes and with names of any length", async (_, load) => {
  const search = await load();
  const longName = fc.stringMatching(/^[a-z_][a-z0-9_]{0,70}([-./+][a-z0-9_]{0,40}){0,3}$/, { size: "large" });
  const byte = fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code));
  const cases = fc.array(fc.oneof(name, longName), { minLength: 1, maxLength: 5 }).chain((names) => {
    const written = names.flatMap((one) => [one, one.toUpperCase(), one.replaceAll("_", "-"), one.slice(1)]);
    const part = fc.oneof(fc.constantFrom(...written), byte, gap, fc.constantFrom("\\n", "\\", "-", "_"));
    return fc.tuple(fc.constant(names), fc.array(part, { maxLength: 30, size: "max" }));
  });
  fc.assert(
    fc.property(cases, ([names, parts]) => {
      expect(found(names, parts.join(""), search)).toEqual(foundSlowly(names, parts.join("")));
    }),
  );
});

test("more names than one block holds are all found, and a search may run within another", () => {
  const names = Array.from({ length: 20_000 }, (_, number) => `name_${number}.h`);
  const text = names.join(" ");
  expect(found(names, text)).toEqual(names);
  const inner = [];
  new NameSearch([hashNames(["name_0.h", "name_19999.h"])]).run(text, (start, end) => {
    inner.push(text.slice(start, end), ...found(["other"], "an other"));
  });
  expect(inner).toEqual(["name_0.h", "other", "name_19999.h", "other"]);
});

test("a text that is nothing but overlapping names is searched whole", () => {
  const names = Array.from({ length: 100 }, (_, count) => `${"a.".repeat(count)}a`);
  let hits = 0;
  new NameSearch([hashNames(names)]).run("a.".repeat(20_000), (start, end) => {
    hits += (end - start) % 2;
  });
  expect(hits).toBe(100 * 20_000 - (99 * 100) / 2);
});

test.each([
  ["protoc-gen-$language", ["protoc-gen-"]],
  ["--PROTOC_gen_${x} 'Foo::Bar::%s'", ["--PROTOC_gen_", "Foo::Bar::"]],
  ["protoc- x", ["protoc-"]],
  ["protoc-gen x pro$x other-$x", []],
])("the stems of %s, wherever a block ends", (text, expected) => {
  const search = new NameSearch([hashNames(["protoc_gen_go", "foo::bar::baz"])]);
  for (const margin of [0, ...Array.from({ length: 50 }, (_, step) => 8150 + step)]) {
    const [whole, stems] = [" ".repeat(margin) + text, []];
    search.run(
      whole,
      () => {},
      (start, end) => stems.push(whole.slice(start, end)),
    );
    expect(stems).toEqual(expected);
  }
});
