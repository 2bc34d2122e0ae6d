import fc from "fast-check";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { BuiltCrates } from "../../src/scanners/rust/built-crates.ts";
import { CrateGraph } from "../../src/scanners/rust/features.ts";
import { cratesOf } from "../../src/scanners/rust/manifest.ts";
import { mayApply } from "../../src/scanners/rust/targets.ts";
import { holds } from "../support/property.ts";
import { testTwins } from "../support/twins.ts";

const PROBES = /foo-sys-1\.0\.0\/build\.rs:1 names foo/;

testTwins("rust", {
  feature: ["used", PROBES, "unused", /off by default \(buildFeatures = \[ "system" \]\)/],
  defaultFeatures: ["used", PROBES],
  checkFeatures: ["used", PROBES],
  member: ["used", PROBES],
  ownCommand: ["used", PROBES],
  firstResolver: ["used", PROBES],
  negatedTarget: ["used", PROBES, "doubtful"],
  bindgenHook: ["used", /bindgen-1\.0\.0\/Cargo\.toml:2 reads \$LIBCLANG_PATH/],
  libraryCode: ["doubtful", /assembler-1\.0\.0\/src\/lib\.rs:1 names nasm/],
});

const MANIFESTS = {
  app: `[features]
    default = ["colour"]
    colour = ["dep:paint"]
    secure = ["web?/tls"]
    [dependencies]
    paint = { optional = true }
    web = { optional = true }
    [dev-dependencies]
    mock = "1"`,
  web: `[features]
    tls = ["dep:ssl-sys"]
    packed = ["zip-sys/fast"]
    [dependencies]
    ssl-sys = { optional = true }
    zip-sys = { optional = true }`,
};
const graph = new CrateGraph(
  cratesOf(
    Object.entries(MANIFESTS).map(([name, text]) => ({
      path: "Cargo.toml",
      unit: name === "app" ? undefined : name,
      content: parse(`package.name = "${name}"\n${text}`),
    })),
  ),
);

test.each([
  ["paint", ["default"], undefined],
  ["paint", [], "buildNoDefaultFeatures = true"],
  ["web", ["default", "secure"], 'buildFeatures = [ "web" ]'],
  ["ssl-sys", ["web"], 'buildFeatures = [ "secure" ]'],
  ["ssl-sys", ["secure", "web"], undefined],
  ["zip-sys", ["web"], "web/packed"],
  ["zip-sys", ["web/packed"], undefined],
  ["mock", [], "doCheck = false"],
])("%s, with the features %j, is kept out by %s", (name, features, flag) => {
  const built = new BuiltCrates(graph, [{ roots: ["app"], features, withTests: false, platform: "Linux" }]);
  expect(built.explain(name)).toEqual(flag && { off: expect.objectContaining({ flag }) });
});

test("a condition that is off is one whose negation may apply, and odd text is no error", () => {
  const atoms = fc.constantFrom("unix", "windows", 'target_os = "macos"', 'target_arch = "arm"', "constructor");
  const { condition } = fc.letrec((tie) => ({
    condition: fc.oneof(
      { maxDepth: 4 },
      atoms,
      tie("condition").map((inner) => `not(${inner})`),
      fc
        .tuple(fc.constantFrom("all", "any"), fc.array(tie("condition"), { maxLength: 3 }))
        .map(([op, all]) => `${op}(${all})`),
    ),
  }));
  holds(condition, fc.constantFrom("Linux", "macOS", "Windows"), fc.nat(40), (text, platform, cut) => {
    expect(mayApply(`cfg(${text})`, platform) || mayApply(`cfg(not(${text}))`, platform)).toBe(true);
    expect(mayApply(`cfg(${text.slice(cut)}`, platform)).toBeTypeOf("boolean");
  });
});
