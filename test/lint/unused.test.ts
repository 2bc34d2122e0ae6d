import fc from "fast-check";
import { expect, it } from "vitest";
import { findUnused } from "../../src/bindings/unused.ts";
import { parseNix } from "../../src/formats/nix-language/parse.ts";
import { withoutUnused } from "../../src/lint/tidy.ts";

function fixed(source: string): string {
  const file = parseNix(source);
  return withoutUnused(file, findUnused(file));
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
  ["{ a\n# why\n, x\n}: a", "{ a\n}: a"],
  ["let\n  x.a = 1;\n  x.b = 2;\nin\n1\n", "1\n"],
  ["let\n  # why\n  x = 1;\nin\n1\n", "1\n"],
  ["let inherit (builtins) x a y; inherit map; in a", "let inherit (builtins) a; in a"],
  ["{\n  x,\n  y,\n}: 1", "{ }: 1"],
  ["{\n  x, # why\n  ...\n}: 1", "{ ... }: 1"],
  ["{ x # why\n, a # mine\n, y # why\n}: a", "{ a # mine\n}: a"],
  ["{\n  a, x, # mine\n}: a", "{\n  a, # mine\n}: a"],
  ["{ a, /* why */ x }: a", "{ a }: a"],
  ["{\n  # tests\n  x,\n  a,\n}: a", "{\n  # tests\n  a,\n}: a"],
  ["{\n  # needs x\n  x,\n  a,\n}: a", "{\n  a,\n}: a"],
  ["{\n  # Whether to build the manual.\n  x ? true,\n  a,\n}: a", "{\n  a,\n}: a"],
  ["{\n  a,\n\n  # tests\n  x,\n  y,\n}: a", "{\n  a,\n}: a"],
  [
    "{\n  # keep-sorted start\n  x,\n  # keep-sorted end\n  a,\n}: a",
    "{\n  # keep-sorted start\n  # keep-sorted end\n  a,\n}: a",
  ],
  ["let\r\n  x = 1;\r\n\r\n  a = 1;\r\nin a", "let\r\n  a = 1;\r\nin a"],
  ["let\n  a = 1;\n\n  # why\n  x = 1;\n\n  b = a;\nin b", "let\n  a = 1;\n\n  b = a;\nin b"],
  ["let\n  a = 1;\n  x = 1;\n\n  y = 1;\n  b = a;\nin b", "let\n  a = 1;\n\n  b = a;\nin b"],
  ["let\n  inherit (builtins)\n    a\n    x # why\n    ;\nin a", "let\n  inherit (builtins)\n    a\n    ;\nin a"],
  ["a:\n\nlet\n  x = 1;\nin\n\na\n", "a:\n\na\n"],
  ["a: a (let x = 1; in a)\n", "a: a a\n"],
])("fixes %j", (source, expected) => {
  expect(fixed(source)).toBe(expected);
});

it("leaves exactly the used arguments, whatever the layout", () => {
  const gap = fc.constantFrom("", " ", "\n", "\r\n  ", "\n\n", " # c\n", "\n# c\n", "/* , */", "/* # \n */");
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
