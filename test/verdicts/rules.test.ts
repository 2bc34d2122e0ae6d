import { describe, expect, test } from "vitest";
import { groupOffers, OfferIndex } from "../../src/evidence/offer-index.ts";
import { INPUT_LISTS } from "../../src/nix/input-lists.ts";
import { join } from "../../src/verdicts/join.ts";
import { undeclaredInputs } from "../../src/verdicts/propagation.ts";
import { decide } from "../../src/verdicts/rules.ts";
import { standingsOf } from "../../src/verdicts/standing.ts";
import { strictDepsMoves } from "../../src/verdicts/strict-deps.ts";

/** `offers` are written `kind:name`. `needs` gives what the first of them needs in turn. */
function provider(name, offered, { brings = [], needs } = {}) {
  const path = `/store/${"0".repeat(32)}-${name}-1`;
  const offers = offered.map((text, at) => {
    const [kind, offerName] = text.split(":");
    return { kind, name: offerName, file: path, needs: needs && at === 0 ? () => needs : undefined };
  });
  const files = new Map([["lib/file", path]]);
  return { name, path, offers, offersByKind: groupOffers(offers), propagates: brings, unclaimed: [], files };
}

function entry(list, own) {
  const position = INPUT_LISTS.find(({ name }) => name === list);
  const closure = [own, ...own.propagates].map((member) => ({ provider: member, host: position.host }));
  return {
    ...position,
    name: own.name,
    path: own.path,
    list,
    isText: false,
    siblings: new Map([[own.path, "out"]]),
    closure,
  };
}

function need(text, more) {
  const [kind, name] = text.split(":");
  return { kind, name, strength: "likely", stage: "build", origin: "buildFile", place: "x:1", act: "names", ...more };
}

function judge(inputs, needs, { blindSpots = [], ...traits } = {}) {
  const { testsRun = false } = traits;
  const matches = join(needs, { index: new OfferIndex(inputs), implications: [], testsRun, platform: "Linux" });
  const findings = { inputs, matches, blindSpots, traits: { references: [], testsRun, ...traits } };
  return { matches, decisions: standingsOf(findings).map(decide) };
}

const verdicts = (...args) =>
  judge(...args).decisions.map(({ verdict, moveTo }) => (moveTo ? `${verdict} ${moveTo}` : verdict));

const tool = provider("gen", ["program:gen"]);
const headers = provider("tiny", ["header:tiny.h"]);
const shared = provider("foo", ["sharedObject:libfoo.so", "library:foo", "header:foo.h", "pkgConfig:foo"]);
const kit = provider("kit", ["header:kit.h"], { brings: [headers] });
const linked = need("sharedObject:libfoo.so", { strength: "certain", stage: "run", origin: "output", act: "linksTo" });
const include = (name, more) => need(`header:${name}`, { origin: "source", act: "includes", ...more });
const off = { flag: "--disable-sound", isDefault: false };
const spot = { place: "a.7z", cause: "unreadable" };

describe("unused", () => {
  test("takes no match at all", () => expect(verdicts([entry("buildInputs", headers)], [])).toEqual(["unused"]));

  test("allows a need that is switched off", () =>
    expect(verdicts([entry("buildInputs", headers)], [include("tiny.h", { off })])).toEqual(["unused"]));

  test.each([
    ["its feature's macro", "defined(WITH_SOUND)", "unused"],
    ["another macro", "defined(NDEBUG)", "doubtful"],
    ["the negation of its macro", "!WITH_SOUND", "doubtful"],
  ])("an include under %s, with the probe off", (_, condition, verdict) => {
    const needs = [need("pkgConfig:foo", { off }), include("foo.h", { conditions: [condition] })];
    expect(verdicts([entry("buildInputs", shared)], needs)).toEqual([verdict]);
  });

  test("is not inferred for headers, whose use leaves no trace", () =>
    expect(verdicts([entry("buildInputs", headers)], [include("tiny.h", { likelyOff: off })])).toEqual(["used"]));

  test.each([
    [true, "unused"],
    [false, "used"],
  ])("a module that only a tool needs, where the tool brings it: %s", (bringsIt, verdict) => {
    const module = provider("spec", ["pythonModule:spec"]);
    const backend = provider("backend", ["pythonModule:backend"], {
      brings: bringsIt ? [module] : [],
      needs: [need("pythonModule:spec")],
    });
    const inputs = [entry("nativeBuildInputs", backend), entry("propagatedBuildInputs", module)];
    expect(verdicts(inputs, [need("pythonModule:backend")])).toEqual(["used", verdict]);
  });
});

describe("doubtful", () => {
  test.each([
    ["a mention", tool, need("program:gen", { strength: "mention" })],
    ["a shared library that left no trace", shared, include("foo.h")],
    ["another platform", headers, include("tiny.h", { onlyOn: "Windows" })],
    ["tests that do not run", tool, need("program:gen", { stage: "test" })],
  ])("%s", (_, subject, weak) => expect(verdicts([entry("nativeBuildInputs", subject)], [weak])).toEqual(["doubtful"]));
});

describe("unknown", () => {
  test("a blind spot", () =>
    expect(verdicts([entry("buildInputs", headers)], [], { blindSpots: [spot] })).toEqual(["unknown"]));

  test("but not for shell functions, which no file can call", () => {
    const inputs = [entry("nativeBuildInputs", provider("wrap", ["function:wrapProgram"]))];
    expect(verdicts(inputs, [], { blindSpots: [spot] })).toEqual(["unused"]);
    expect(verdicts(inputs, [], { blindSpots: [{ ...spot, mayHoldHook: true }] })).toEqual(["unknown"]);
  });

  test("what cannot be followed", () =>
    expect(verdicts([entry("buildInputs", headers)], [need(`path:${headers.path}`, { strength: "opaque" })])).toEqual([
      "unknown",
    ]));
});

describe("carrier", () => {
  test("names what to list", () =>
    expect(judge([entry("buildInputs", kit)], [include("tiny.h")]).decisions[0]).toMatchObject({
      verdict: "carrier",
      replaceWith: ["tiny"],
    }));

  test("not while anything names the carrier itself", () =>
    expect(
      verdicts([entry("buildInputs", kit)], [include("tiny.h"), include("kit.h", { strength: "mention" })]),
    ).toEqual(["used"]));
});

describe("misplaced", () => {
  const runs = need("program:gen", { act: "runs" });

  test.each([
    ["a tool that the build runs", runs, {}, "misplaced nativeBuildInputs"],
    ["one that a suffix only hints at", { ...runs, act: "isFileOfType" }, {}, "used"],
    ["one that the outputs refer to", runs, { references: [tool.path] }, "used"],
    ["one that strictDeps keeps off the PATH", runs, { hasStrictDeps: true }, "doubtful"],
    ["one in a list that the builder makes", runs, { hasFixedLists: true }, "used"],
  ])("in buildInputs, %s", (_, cause, traits, verdict) =>
    expect(verdicts([entry("buildInputs", tool)], [cause], traits)).toEqual([verdict]),
  );

  test("not a native library that is looked up for the build platform too", () => {
    const lookup = need("pkgConfig:foo", { tag: "buildPlatform" });
    const { decisions } = judge([entry("nativeBuildInputs", shared)], [linked, lookup]);
    expect(decisions.map(({ verdict }) => verdict)).toEqual(["used"]);
    expect(strictDepsMoves(decisions)).toMatchObject([{ to: "buildInputs", keep: true }]);
  });

  test("a native library that the outputs link, unless a helper may link it too", () => {
    const native = entry("nativeBuildInputs", shared);
    expect(verdicts([native], [linked])).toEqual(["misplaced buildInputs"]);
    expect(verdicts([native, entry("depsBuildBuild", tool)], [linked])[0]).toBe("used");
  });

  test("propagation, unless an installed file names it", () => {
    const inputs = [entry("propagatedBuildInputs", shared)];
    expect(verdicts(inputs, [linked])).toEqual(["misplaced buildInputs"]);
    expect(
      verdicts(inputs, [linked, need("library:foo", { strength: "mention", stage: "run", origin: "output" })]),
    ).toEqual(["used"]);
  });

  test.each([
    ["a test script", "source", true],
    ["a build file among the tests", "buildFile", false],
  ])("a tool of %s", (_, origin, testOnly) => {
    const { decisions } = judge([entry("nativeBuildInputs", tool)], [{ ...runs, stage: "test", origin }], {
      testsRun: true,
      hasCheckLists: true,
    });
    expect(decisions[0]).toMatchObject({ verdict: "used", testOnly });
  });
});

describe("overlinked", () => {
  const idle = { ...linked, act: "linksIdly" };
  const linkLine = need("library:foo", { act: "links" });

  test.each([
    ["by upstream's link line", [linkLine], "overlinked"],
    ["by a vendor, with no link line", [], "used"],
    ["by the recipe, on purpose", [linkLine, { ...linkLine, origin: "recipe" }], "used"],
    ["with its header in use", [linkLine, include("foo.h")], "used"],
  ])("an idle link %s", (_, more, verdict) =>
    expect(verdicts([entry("buildInputs", shared)], [idle, ...more])).toEqual([verdict]),
  );
});

test("undeclared is what the source asks for and only propagation brings", () => {
  const undeclared = (inputs, needs) => {
    const { decisions, matches } = judge(inputs, needs);
    return undeclaredInputs(decisions, matches).map(({ name, through }) => `${name} through ${through}`);
  };
  const needs = [include("kit.h"), include("tiny.h")];
  expect(undeclared([entry("buildInputs", kit)], needs)).toEqual(["tiny through kit"]);
  expect(undeclared([entry("buildInputs", kit), entry("buildInputs", headers)], needs)).toEqual([]);
  expect(
    undeclared(
      [entry("buildInputs", kit)],
      [...needs, need(`path:${kit.path}`, { tag: "settled", strength: "certain" })],
    ),
  ).toEqual([]);
});

test("under strictDeps a tool moves, and one that is linked too is listed twice", () => {
  const both = provider("foo", ["sharedObject:libfoo.so", "program:foo-gen"]);
  const { decisions } = judge(
    [entry("buildInputs", tool), entry("buildInputs", both)],
    [need("program:gen"), need("program:foo-gen"), linked],
  );
  expect(strictDepsMoves(decisions).map(({ name, to, keep }) => [name, to, keep])).toEqual([
    ["gen", "nativeBuildInputs", false],
    ["foo", "nativeBuildInputs", true],
  ]);
});
