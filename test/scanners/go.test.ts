import { expect, test } from "vitest";
import { constraintOf, evaluateConstraint, parseGo } from "../../src/formats/go-source.ts";
import { startedPrograms } from "../../src/scanners/go/commands.ts";
import { testTwins } from "../support/twins.ts";

testTwins("go", {
  generator: ["used", /main\.go:3 runs stringer/, "unused", /off by default \(go generate\)/],
  generatorOfModule: ["used", /goModules\/example\.org\/y\/y\.go:2 runs stringer/],
  makefile: ["used", /Makefile:3 runs protoc/],
  programOfModule: ["doubtful", /goModules\/example\.org\/git\/a\.go:2 names git/],
  buildTag: ["used", /x\.go:5 #cgo pkg-config: foo/],
  cgoEnabled: ["used", /x\.go:5 #cgo pkg-config: foo/],
  started: ["used", /main\.go:6 runs xclip/],
  computed: ["doubtful", /main\.go:6 computes a command/],
  linkedModule: ["doubtful", /y\/run\.go:3 computes a command/],
  folderNamedLikeTests: ["used", /spec\/copy\.go:3 runs xclip/],
  writtenByRecipe: ["doubtful", /postPatch names xclip/],
});

test.each([
  ['exec.CommandContext(ctx, "git", "log")', ["git"]],
  ['const tool = "git"\nfunc f() *exec.Cmd { return exec.Command(tool) }', ["git"]],
  ['var tool = "git"\nfunc f() { exec.Command(tool) }', [undefined]],
  ['tool := "git"\nif old { tool = name }\nexec.Command(tool)', [undefined]],
  ['tool := "git"\nflag.StringVar(&tool)\nexec.Command(tool)', [undefined]],
  ['tool := "git"\nfor _, tool := range all { exec.Command(tool) }', [undefined]],
  ['exec.Command("git-" + verb)', [undefined]],
  ["var run = exec.Command", [undefined]],
  ["cmd := &exec.Cmd{Path: path}", [undefined]],
  ['// exec.Command("git")\ndb.Exec("vacuum")', []],
])("the programs that Go code starts: %s", (code, expected) => {
  const source = parseGo(`package x\nimport "os/exec"\nfunc init() {}\n${code}\n`);
  expect(Array.from(startedPrograms(source), ({ value }) => value)).toEqual(expected);
});

test("the older form of a constraint gives the same answers as the newer", () => {
  const older = constraintOf("// +build a,!b c\n// +build d\n\npackage x");
  for (let bits = 0; bits < 16; bits++) {
    const [a, b, c, d] = [1, 2, 4, 8].map((bit) => (bits & bit) !== 0);
    expect(evaluateConstraint(older, (tag) => ({ a, b, c, d })[tag])).toBe(((a && !b) || c) && d);
  }
});

test.each(["known || unknown", "(known", "known known", "", `${"!".repeat(100_000)}known`])(
  "constraint %# has no answer",
  (constraint) =>
    expect(evaluateConstraint(constraint, (tag) => (tag === "known" ? false : undefined))).toBeUndefined(),
);
