import fc from "fast-check";
import { expect, it } from "vitest";
import { rangesToRemove } from "../../src/bindings/removal.ts";
import { findUnused } from "../../src/bindings/unused.ts";
import { removeRanges } from "../../src/fix/edits.ts";
import { parseNix } from "../../src/formats/nix-language/parse.ts";

function fixed(source: string): string {
  const file = parseNix(source);
  return removeRanges(source, rangesToRemove(file, findUnused(file)));
}

it.each([
  ["final: prev: { }", ""],
  ["{ a, b }: with a; b", ""],
  ["{ a }: a: a", "a"],
  ["{ a, b ? a }: b", ""],
  ["{ a, b ? a }: 1", "a b"],
  ["{ a }: { inherit a; }", ""],
  ["{ a }: { inherit (builtins) a; }", "a"],
  ["{ a }: rec { a = 1; b = a; }", "a"],
  ["{ a }@args: args", ""],
  ["{ a, b, c }@args: [ args.a (args ? b) ]", "c"],
  ["{ a }@args: 1", "a"],
  ["let a = b; b = a; c = 1; in c", "a b"],
  ["let s = { }; inherit (s) a b; in a", "b"],
  ["let __sub = 1; in 2 - 1", ""],
  ["{\n  # deadnix: skip\n  a ? c,\n  b,\n  c,\n}: 1", "b"],
])("finds in %j: %j", (source, names) => {
  expect(
    findUnused(parseNix(source))
      .map((it) => it.name)
      .join(" "),
  ).toBe(names);
});

it.each([
  ["{ x, a, y }: a", "{ a }: a"],
  ["{ x, y }: 1", "{ }: 1"],
  ["{ x, ... }: 1", "{ ... }: 1"],
  ["{\r\n  a,\r\n  x ? [\r\n  ],\r\n}: a", "{\r\n  a,\r\n}: a"],
  ["{ x\n, a\n, y\n, b\n, z\n}: a b", "{ a\n, b\n}: a b"],
  ["{ a\n, x\n, ...\n}: a", "{ a\n, ...\n}: a"],
  ["{ a\n# why\n, x\n}: a", "{ a\n# why\n}: a"],
  ["let\n  x.a = 1;\n  x.b = 2;\nin\n1\n", "1\n"],
  ["let\n  # why\n  x = 1;\nin\n1\n", "  # why\n1\n"],
  ["let inherit (builtins) x a y; inherit map; in a", "let inherit (builtins) a; in a"],
])("fixes %j", (source, expected) => {
  expect(fixed(source)).toBe(expected);
});

it("leaves exactly the used arguments, whatever the layout", () => {
  const gap = fc.constantFrom("", " ", "\n", "\r\n  ", " # c\n", "/* , */");
  const formals = fc.array(fc.tuple(fc.boolean(), gap, gap, fc.constantFrom("", " ? 1")), { minLength: 1 });
  const holds = fc.property(formals, fc.constantFrom("", ",", ", ..."), (list, tail) => {
    const used = list.flatMap(([isUsed], index) => (isUsed ? [`a${index}`] : []));
    const pattern = list.map(([, before, after, fallback], index) => `${before}a${index}${fallback} ${after}`);
    const result = fixed(`{${pattern.join(",")}${tail}}: [ ${used.join(" ")} ]`);
    expect(parseNix(result).binders.map((it) => it.name)).toEqual(used);
    expect(result.includes("...")).toBe(tail.includes("..."));
  });
  fc.assert(holds, { seed: 4, numRuns: 1000 });
});
