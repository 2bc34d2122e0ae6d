import { spawnSync } from "node:child_process";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { tryParse } from "../../src/bindings/call-sites.ts";
import { childrenOf, type Node, walk } from "../../src/formats/nix-language/ast.ts";
import { MAX_DEPTH } from "../../src/formats/nix-language/cursor.ts";
import { parseNix } from "../../src/formats/nix-language/parse.ts";
import { locator, NixSyntaxError } from "../../src/formats/nix-language/position.ts";
import { FRAGMENTS, SAMPLES } from "./nix-language-samples.ts";

function nixParse(source: string): string | undefined {
  const result = spawnSync("nix-instantiate", ["--parse", "-"], { input: Buffer.from(source, "latin1") });
  if (result.error) throw result.error;
  return result.status === 0 ? result.stdout.toString() : undefined;
}

const mutated = fc
  .tuple(fc.constantFrom(...SAMPLES), fc.noBias(fc.nat()), fc.nat(3), fc.constantFrom("", ...FRAGMENTS))
  .map(([sample, place, length, text]) => {
    const at = place % sample.length;
    return sample.slice(0, at) + text + sample.slice(at + length);
  });

describe("agrees with Nix on what is valid", () => {
  it.each([
    ...SAMPLES,
    ...["x:x", "{ a, b, }: a", "{ , }: 1", "{ ..., }: 1", "{ a, a }: 1", "a@{ a }: 1", "{ }@a: a", "", "# c", "/* c"],
    ...["1 == 1 == 1", "1 < 2 == true", "{ } ? a ? b", "1 + if true then 1 else 2", "map or [ ]", "or: 1", "[ -1 ]"],
    ...["./a/", "./a//b", './a//${"b"}', './${"a"}/', "~/a", "~", "9223372036854775808", "1.e999", "1.a", "__typo"],
    ...["{ a = 1; a = 2; }", "{ a.b = 1; a = ({ c = 1; }); }", "{ a = 1; a.b = 2; }", '{ a = 1; ${"a"} = 2; }'],
    ...["{ a = rec { x = 1; }; a.y = x; }", "{ a.y = 1; a = rec { x = y; }; }", "let inherit a; in 1", "with 1; a"],
    ...["a: let ${a} = 1; in 1", "a: let b.${a} = 1; in 1", "a: { inherit ${a}; }", '"$${a}"', '"$$${a}"', "'''''"],
  ])("%j", (source) => {
    expect(tryParse(source) !== undefined).toBe(nixParse(source) !== undefined);
  });

  it("in mutated files", { timeout: 60_000 }, () => {
    const verdicts = fc.sample(mutated, { seed: 4, numRuns: 80 }).map((source) => {
      const isValid = nixParse(source) !== undefined;
      expect(tryParse(source) !== undefined, source).toBe(isValid);
      return isValid;
    });
    expect(new Set(verdicts).size).toBe(2);
  });
});

it("groups operators as Nix does", () => {
  const operator = fc.constantFrom("->", "||", "&&", "==", "<", "//", "+", "-", "*", "/", "++");
  const operand = fc.constantFrom("a", "!a", "- a", "a ? b", "a a", "a.b or a");
  const chain = fc.tuple(operand, operator, operand, operator, operand).map((parts) => `(a: ${parts.join(" ")})`);
  const source = `[ ${fc.sample(chain, { seed: 4, numRuns: 300 }).filter(tryParse).join(" ")} ]`;
  const grouped = (node: Node): string => {
    let text = "";
    let done = node.start;
    for (const child of childrenOf(node)) {
      text += `${source.slice(done, child.start)}(${grouped(child)})`;
      done = child.end;
    }
    return text + source.slice(done, node.end);
  };
  expect(nixParse(source)).toBeDefined();
  expect(nixParse(grouped(parseNix(source).root))).toBe(nixParse(source));
});

it("keeps children in order inside their parent, and resolves every identifier", () => {
  const holds = (source: string) => {
    const file = tryParse(source);
    if (!file) return;
    walk(file.root, (node) => {
      const bounds = [node.start, ...childrenOf(node).flatMap((it) => [it.start, it.end]), node.end];
      expect(bounds).toEqual(bounds.toSorted((a, b) => a - b));
      if (node.kind === "identifier") expect(file.resolve(node)).toBeDefined();
    });
  };
  fc.assert(fc.property(mutated, holds), { seed: 4, numRuns: 500 });
});

it.each([
  ["{ x }: with x; x", "formal"],
  ["x@{ }: x", "parameter"],
  ["{ x }: let x = 1; in x", "let"],
  ["{ x }: rec { inherit x; }", "formal"],
  ["{ x }: rec { x = 1; y = x; }", "rec"],
  ["{ x }: { x = 1; y = x; }", "formal"],
  ["with { }; x", "with"],
  ["with { }; map", "global"],
])("resolves the last variable of %s to a %s", (source, kind) => {
  const file = parseNix(source);
  const kinds: (string | undefined)[] = [];
  walk(file.root, (node) => node.kind === "identifier" && kinds.push(file.resolve(node)?.kind));
  expect(kinds.at(-1)).toBe(kind);
});

it("takes pipes, but not mixed ones", () => {
  const sources = ["1 |> map |> map", "map <| map <| 1", "1 |> map <| 1", "map <| 1 |> map"];
  expect(sources.map((it) => tryParse(it) !== undefined)).toEqual([true, true, false, false]);
});

it.each([
  ["(", ")"],
  ["[", "]"],
  ["{a=", ";}"],
  ['"${', '}"'],
  ["{${", "}=1;}"],
  ["a: ", ""],
  ["!", ""],
  ["1 + ", ""],
  ["map ", ""],
])("takes %s up to the limit of nesting, and refuses more", (open, close) => {
  const nested = (depth: number) => `${open.repeat(depth)}1${close.repeat(depth)}`;
  expect(parseNix(nested(MAX_DEPTH - 1)).root.start).toBe(0);
  expect(() => parseNix(nested(50_000))).toThrow(NixSyntaxError);
});

it("counts lines with any line end", () => {
  expect([0, 3, 5, 8].map(locator("a\r\nb\nc\rde")).map((it) => `${it.line}:${it.column}`)).toEqual([
    "1:1",
    "2:1",
    "3:1",
    "4:2",
  ]);
});

it.each([
  ["[ a\u00a0b ]", "no-break space U+00A0"],
  ["[ \u201ca\u201d ]", "curly quote U+201C"],
  ["[ caf\u00e9 ]", "character U+00E9"],
  ["[ \x1b ]", "byte 0x1b"],
])("a syntax error in %j names the %s", (source, name) => {
  expect(() => parseNix(Buffer.from(source).toString("latin1"))).toThrow(`unexpected ${name}`);
});
