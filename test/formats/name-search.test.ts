import fc from "fast-check";
import { expect, test } from "vitest";
import { foldName, hashNames, NameSearch, WordFilter } from "../../src/formats/name-search.ts";

function found(names, text) {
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
      fc.integer({ min: 16_370, max: 16_390 }),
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
