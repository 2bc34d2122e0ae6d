import fc from "fast-check";
import { expect, test } from "vitest";
import { CallIndex } from "../../src/bindings/call-index.ts";
import { NO_TRAIL, setsIn } from "../../src/fix/definitions.ts";
import { entriesOf } from "../../src/fix/entries.ts";
import { planMove } from "../../src/fix/move-entries.ts";
import { rewrite } from "../../src/fix/rewrite.ts";
import { textOf } from "../../src/fix/syntax.ts";
import { parseNix } from "../../src/formats/nix-language/parse.ts";
import { holds } from "../support/property.ts";

function open(source, list = "buildInputs") {
  const file = { ...parseNix(source), path: "/set/package.nix" };
  const definitions = setsIn(file, file.root, NO_TRAIL, { open() {} });
  const entries = definitions.flatMap((it) => entriesOf(it, list)).filter((it) => !it.isOpaque);
  return { file, entries, names: entries.map((it) => textOf(file, it.node)) };
}

/** Edits the entries `x` and `y`. */
function edit(source, more = (_entry) => ({})) {
  const { file, entries, names } = open(source);
  const edits = entries.filter((_, i) => /\b[xy]$/.test(names[i])).map((entry) => ({ entry, ...more(entry) }));
  return edits.find((it) => typeof it.move === "string")?.move ?? rewrite(file, edits, new CallIndex([file])).after;
}

const wrap = (attrs) => `with import ./p;\nmk {\n  pname = "p";\n\n  ${attrs}\n\n  meta = { };\n}\n`;
const toNative = (entry) => ({ move: planMove(entry, "nativeBuildInputs", []) });

test.each([
  ["buildInputs = [ a x b ];", "buildInputs = [ a b ];"],
  [
    "buildInputs = [\n    a # stays\n    x # goes\n      # and goes on\n    # goes too\n    y\n    b\n  ];",
    "buildInputs = [\n    a # stays\n    b\n  ];",
  ],
  [
    "buildInputs = [\n    # tools\n    x\n\n    # libraries\n    y\n    a\n  ];",
    "buildInputs = [\n    # libraries\n    a\n  ];",
  ],
  ["buildInputs = [\n    a\n\n    /* two\n       lines */\n    x\n  ];", "buildInputs = [\n    a\n  ];"],
  ["# x is for the manual\n  buildInputs = [ a x ];", "buildInputs = [ a ];"],
  ["buildInputs = [ a x ]; # a needs x", "buildInputs = [ a ]; # a needs x"],
  ["text = ''\n  # no comment'';\n  buildInputs = [ x ]; # why", "text = ''\n  # no comment'';"],
  ["buildInputs =\n    [ x ]\n    # about a\n    ++ [ a ];", "buildInputs =\n    # about a\n    [ a ];"],
  ["buildInputs = [ ] ++ lib.optional c x ++ lib.optional d a;", "buildInputs = lib.optional d a;"],
  ["buildInputs = [\n    a\n  ]\n  # why\n  ++\n    lib.optional c\n      x;", "buildInputs = [\n    a\n  ];"],
  [
    "buildInputs = lib.optionals c (\n    [\n      a\n      b\n    ]\n    ++ lib.optional d x\n  );",
    "buildInputs = lib.optionals c [\n    a\n    b\n  ];",
  ],
  ["buildInputs = lib.optionals c ([ a ] ++ lib.optional d x);", "buildInputs = lib.optionals c [ a ];"],
  [
    "buildInputs = [\n    x\n  ]\n  ++ lib.optionals c [\n    a\n    b\n  ]\n  ++ lib.optional d a;",
    "buildInputs =\n    lib.optionals c [\n      a\n      b\n    ]\n    ++ lib.optional d a;",
  ],
  [
    "buildInputs =\n    lib.optional c x\n    ++ [\n      a\n      b\n    ]\n    ++ lib.optional d a;",
    "buildInputs = [\n    a\n    b\n  ]\n  ++ lib.optional d a;",
  ],
  ["buildInputs = [ a ] ++ lib.optional c x;", "buildInputs = [ a ];"],
  ["buildInputs = [ x ] ++ [ y ] ++ [ a ];", "buildInputs = [ a ];"],
  ["buildInputs = [ a ] ++ [ x ] ++ [ y ] ++ [ b ];", "buildInputs = [ a ] ++ [ b ];"],
  ["buildInputs = [\n    a\n  ]\n  ++ lib.optionals c [\n    x\n    y\n  ];", "buildInputs = [\n    a\n  ];"],
  ["buildInputs = [\n    x\n  ]\n  ++ lib.optionals c [\n    a\n  ];", "buildInputs = lib.optionals c [\n    a\n  ];"],
  [
    "buildInputs =\n    [ a ]\n    ++ lib.optional c x # goes\n    # about b\n    ++ [ b ];",
    "buildInputs =\n    [ a ]\n    # about b\n    ++ [ b ];",
  ],
  ["buildInputs = [ a ] ++ (with p; [ x ]) ++ (if c then [ y ] else [ ]);", "buildInputs = [ a ];"],
  ["buildInputs = if c then [ x ] else [ a ];", "buildInputs = if c then [ ] else [ a ];"],
  ["buildInputs = [ a (lib.optional c x) [ y ] ];", "buildInputs = [ a ];"],
  ["buildInputs = builtins.attrValues { inherit (p) a x; };", "buildInputs = builtins.attrValues { inherit (p) a; };"],
])("removes from %j", (before, after) => {
  expect(edit(wrap(before))).toBe(wrap(after));
  expect(edit(wrap(before).replaceAll("\n", "\r\n"))).toBe(wrap(after).replaceAll("\n", "\r\n"));
});

test.each([
  [
    wrap("buildInputs = [ x ];\n  checkInputs = [ y ];"),
    'with import ./p;\nmk {\n  pname = "p";\n\n  meta = { };\n}\n',
  ],
  ["{ mk, lib, x, old, c ? true }: mk { buildInputs = lib.optional c x; }", "{ mk, old, c ? true }: mk { }"],
  [
    "{ p, x }: p.overrideAttrs (o: { n = 1; buildInputs = o.buildInputs ++ [ x ]; })",
    "{ p }: p.overrideAttrs (o: { n = 1; })",
  ],
  ["{ p, x }: p.q.overrideAttrs (_: o: { buildInputs = (o.buildInputs or [ ]) ++ [ x ]; })", "{ p }: p.q"],
  [
    "{ p, x }: p.overrideAttrs (o: { buildInputs = o.checkInputs ++ [ x ]; })",
    "{ p }: p.overrideAttrs (o: { buildInputs = o.checkInputs; })",
  ],
  [
    "{\n  mk,\n\n  # tools\n  x,\n\n  # libraries\n  y, # old\n  a,\n}:\nmk { buildInputs = [ a x y ]; }",
    "{\n  mk,\n\n  # libraries\n  a,\n}:\nmk { buildInputs = [ a ]; }",
  ],
  ["{ mk, x }: let libs = [ x ]; in mk { buildInputs = libs; }", "{ mk }: mk { }"],
  ["{ mk, x }: let buildInputs = [ x ]; in mk { inherit buildInputs; }", "{ mk }: mk { }"],
  [
    "{ mk, x }: mk (f: { buildInputs = [ x ]; n = f.buildInputs; })",
    "{ mk }: mk (f: { buildInputs = [ ]; n = f.buildInputs; })",
  ],
  [
    "{ mk, a, x }: mk (f: { buildInputs = f.passthru.libs; passthru.libs = [ a x ]; })",
    "{ mk, a }: mk (f: { buildInputs = f.passthru.libs; passthru.libs = [ a ]; })",
  ],
  ["{ p, x }: p.overrideAttrs (_: { buildInputs = [ x ]; })", "{ p }: p.overrideAttrs (_: { buildInputs = [ ]; })"],
  ["{ mk, b, x }: mk (b // { buildInputs = [ x ]; })", "{ mk, b }: mk (b // { buildInputs = [ ]; })"],
])("tidies up after %j", (before, after) => {
  expect(edit(before)).toBe(after);
});

test.each([
  ["nativeBuildInputs = [ a ];\n  buildInputs = [ x ];", "nativeBuildInputs = [\n    a\n    x\n  ];"],
  ["nativeBuildInputs = [ b a ];\n  buildInputs = [ x c ];", "nativeBuildInputs = [ b a x ];\n  buildInputs = [ c ];"],
  [
    "nativeBuildInputs = [\n    a # first\n    z\n  ];\n  buildInputs = [\n    x # mine\n  ];",
    "nativeBuildInputs = [\n    a # first\n    x # mine\n    z\n  ];",
  ],
  ["# for the grammar\n  buildInputs = [ x ];", "nativeBuildInputs = [\n    # for the grammar\n    x\n  ];"],
  [
    "nativeBuildInputs = lib.optionals c [ a ];\n  buildInputs = lib.optional c x;",
    "nativeBuildInputs = lib.optionals c [\n    a\n    x\n  ];",
  ],
  ["buildInputs = with p; [ x ];", "nativeBuildInputs = [ p.x ];"],
  ["buildInputs = [ a x y ];", "nativeBuildInputs = [ x y ];\n\n  buildInputs = [ a ];"],
  [
    "nativeBuildInputs = [ a ];\n  buildInputs = lib.optional c x;",
    "nativeBuildInputs = [ a ] ++ lib.optionals c [ x ];",
  ],
])("moves from %j", (before, after) => {
  expect(edit(wrap(before), toNative)).toBe(wrap(after));
});

test.each([
  [wrap("buildInputs = if c then [ x ] else [ ];"), /condition cannot be moved/],
  [wrap("buildInputs = let x = p.a; in [ x ];"), /would mean something else/],
  ["{ p, x }: p.overrideAttrs (_: { buildInputs = [ x ]; })", /defined elsewhere/],
])("does not move from %j", (source, reason) => {
  expect(edit(source, toNative)).toMatch(reason);
});

test.each([
  ["{\n  mk,\n  x,\n}:\nmk { buildInputs = [ x ]; }", "{\n  mk,\n  a,\n  b,\n}:\nmk { buildInputs = [ a b ]; }"],
  ["{ mk\n, x\n}:\nmk { buildInputs = [ x ]; }", "{ mk\n, a\n, b\n}:\nmk { buildInputs = [ a b ]; }"],
  ["{ mk, p }: mk { buildInputs = [ p.x p.y ]; }", "{ mk, p }: mk { buildInputs = [ p.a p.b ]; }"],
])("replaces a carrier in %j", (before, after) => {
  expect(edit(before, () => ({ replacements: ["a", "b"] }))).toBe(after);
});

test("whatever the list's shape, the other entries stay in order, with the comments above them", () => {
  const name = fc.constantFrom("a", "b", "x", "y");
  const gap = fc.constantFrom(" ", "\n  ", "\n  # note\n  ", " /* note */ ");
  const { list } = fc.letrec((tie) => ({
    list: fc.oneof(
      { maxDepth: 4 },
      fc.array(fc.tuple(gap, name), { maxLength: 3 }).map((items) => `[${items.flat().join("")} ]`),
      fc
        .tuple(gap, name)
        .map(([space, item]) => `lib.optional c${space.replace("/* note */", "").replace("# note", "")}${item}`),
      fc.tuple(tie("list"), gap, gap, tie("list")).map(([a, before, after, b]) => `${a}${before}++${after}${b}`),
      fc.tuple(gap, tie("list")).map(([space, inner]) => `lib.optionals c${space}(${inner})`),
      fc.tuple(tie("list"), tie("list")).map(([a, b]) => `(if c then ${a} else ${b})`),
      tie("list").map((inner) => `(with p; ${inner})`),
    ),
  }));
  holds(list, (text) => {
    const before = wrap(`buildInputs = ${text};`);
    const after = edit(before);
    expect(open(after).names).toEqual(open(before).names.filter((it) => /[ab]/.test(it)));
    const ownComments = (source) => source.match(/# note\n +[ab]\b/g)?.length ?? 0;
    expect(ownComments(after)).toBe(ownComments(before));
  });
});
