import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { fixture, nix, nixFile, report, root, run } from "../support/cli.ts";

/** A file in which checkDeps is in scope. Its checker is laid out as nix/package.nix does it, around this checkout. */
const checksFile = (expression, files) =>
  nixFile(
    `let
      checkDeps = import ${join(root, "nix/check-deps.nix")} (files "nix-check-deps" {
        "libexec/nix-check-deps/in-build" = script ''PATH=\${stdenv}/bin exec "${process.execPath}" "${join(root, "dist/in-build.js")}"'';
      });
      foo = library "foo" { };
      app = attrs: stdenv.mkDerivation ({ pname = "app"; src = cSource { main = calls "foo"; flags = "-lfoo"; }; } // attrs);
      clean = app { buildInputs = [ foo ]; };
      untidy = app { buildInputs = [ foo (library "spare" { }) ]; };
    in ${expression}`,
    files,
  );

const build = (file, ...args) => run("nix-build", ["--no-out-link", file, ...args]);

function reportIn({ status, stdout, stderr }) {
  expect(status, stderr).toBe(0);
  return JSON.parse(readFileSync(join(stdout.trim(), "report.json"), "utf8"));
}

/** Less what only evaluation, or the rest of a batch, adds. */
const judged = ({ packages }) =>
  packages.map(({ drvPath, error, inputs }) => ({
    drvPath,
    error,
    inputs: inputs.map(({ position, saves, ...input }) => input),
  }));

describe("lib.checkDeps", () => {
  test("a clean package passes, and the report is the output", async () => {
    const [app] = reportIn(await build(checksFile("checkDeps clean"))).packages;
    expect(app.inputs).toMatchObject([{ name: "foo", verdict: "used" }]);
  });

  test("a finding fails the build, and the log ends with it", async () => {
    const { status, stderr } = await build(checksFile("checkDeps { package = untidy; }"));
    expect(status).not.toBe(0);
    expect(stderr).toContain("Remove it from buildInputs");
    expect(stderr).toContain("error: in app, spare is unused");
  });

  test("a config file or a baseline lets a finding pass", async () => {
    const config = '[[ignore]]\npackage = "app"\ninput = "spare"\nreason = "plug-ins"\n';
    const file = checksFile(
      `{
        config = checkDeps { package = untidy; config = ./good.toml; };
        misspelt = checkDeps { package = untidy; config = ./bad.toml; };
        baseline = checkDeps { package = untidy; baseline = "\${checkDeps { package = untidy; fail = false; }}/report.json"; };
      }`,
      { "good.toml": config, "bad.toml": config.replace("reason", "raeson") },
    );
    for (const by of ["config", "baseline"]) {
      expect(reportIn(await build(file, "-A", by)).packages[0].inputs[1].suppressed.by).toBe(by);
    }
    const misspelt = await build(file, "-A", "misspelt");
    expect(misspelt.status).not.toBe(0);
    expect(misspelt.stderr).toContain('bad.toml:4: unknown key "raeson"');
  });

  test.for([
    ["a test input outside the check lists", `(import ${fixture("placement")}).testInputInNative`, "misplaced"],
    [
      "a script whose inputs are only text",
      'writeShellApplication { name = "s"; text = "one"; runtimeInputs = map tool [ "one" "two" ]; }',
      "unused",
    ],
    [
      "a script behind a link",
      'writePython3 "s" { libraries = map (name: pythonModule name { }) [ "one" "two" ]; } "import one"',
      "unused",
    ],
  ])("%s gets the result of a normal run", async ([, expression, verdict]) => {
    const file = checksFile(`rec { package = ${expression}; check = checkDeps { inherit package; fail = false; }; }`);
    const built = reportIn(await build(file, "-A", "check"));
    expect(judged(built)).toEqual(judged(await report(["--file", file, "package"])));
    expect(built.packages[0].inputs.map((input) => input.verdict)).toContain(verdict);
  });

  test("content-addressed outputs are found", async () => {
    const file = checksFile(`
      let floating = { __contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256"; };
      in checkDeps {
        fail = false;
        package = app (floating // { buildInputs = [ foo (filesWith floating "floats" { "include/floats.h" = ""; }) ]; });
      }`);
    const [app] = reportIn(await build(file, "--extra-experimental-features", "ca-derivations")).packages;
    expect(app.inputs).toMatchObject([{ verdict: "used" }, { name: "floats", verdict: "unused" }]);
  });

  test("it needs the package's own inputs, and not what they were built with", async () => {
    const file = checksFile(
      `checkDeps (app { buildInputs = [ (library "foo" { attrs.nativeBuildInputs = [ (tool "deep") ]; }) ]; })`,
    );
    const drv = readFileSync(await nix("nix-instantiate", file), "utf8");
    expect(drv).toMatch(/-foo-1\.0\.drv",\["dev"\]/);
    expect(drv).not.toContain("-deep-");
  });

  test("what is no package is refused", async () => {
    const { status, stderr } = await run("nix-instantiate", [
      checksFile('checkDeps (removeAttrs clean [ "drvAttrs" ])'),
    ]);
    expect(status).not.toBe(0);
    expect(stderr).toContain("checkDeps: give it a package");
  });
});

test("the flake offers no system that Nixpkgs has dropped", async () => {
  const systems = `builtins.attrNames ((import ${join(root, "flake.nix")}).outputs { nixpkgs = null; }).packages`;
  expect(JSON.parse(await nix("nix-instantiate", "--eval", "--strict", "--json", "-E", systems))).toEqual([
    "aarch64-darwin",
    "aarch64-linux",
    "x86_64-linux",
  ]);
});
