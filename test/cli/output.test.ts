import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { beforeAll, expect, test, vi } from "vitest";
import { cli, cliPath, fixture, nix, nixFile, report, root, scratch, verdicts } from "../support/cli.ts";
import { onTerminal } from "./terminal.ts";

const demo = ["--file", join(root, "demo"), "greeter"];
const file = nixFile(`let make = pname: attrs: stdenv.mkDerivation (attrs // { inherit pname; }); in rec {
  clean = make "clean" { src = cSource { before = "gen"; }; nativeBuildInputs = [ (tool "gen") ]; };
  header = make "header" { src = cSource { main = "#include <tiny.h>\\nint main(void) {}"; }; buildInputs = [ (files "tiny" { "include/tiny.h" = ""; }) ]; };
  top = make "top" { src = cSource { }; buildInputs = [ header clean ]; };
  shebang = make "shebang" { src = tree { "run.pl" = "#!/usr/bin/env gen"; }; nativeBuildInputs = [ (tool "gen") ]; };
  linked = make "linked" { src = cSource { main = "int foo_value(void); int main(void) { return foo_value(); }"; flags = "-l$(subst x,o,fxx)"; }; buildInputs = [ (library "foo" { }) ]; };
  pyproject = buildPythonPackage { pname = "app"; src = tree { "app/__init__.py" = ""; "pyproject.toml" = "[project]\\ndependencies = ['six']"; }; dependencies = [ (pythonModule "six" { }) ]; };
  hostile = make "hostile" { src = tree { "\${builtins.fromJSON ''"\\u001b"''}[2J.c" = "#include <foo.h>"; }; buildInputs = [ (library "foo" { }) ]; };
  outer = filesWith { propagatedBuildInputs = [ (files "inner" { "include/inner.h" = ""; }) ]; } "outer" { "include/outer.h" = ""; };
  reliant = make "reliant" { src = cSource { main = "#include <outer.h>\\n#include <inner.h>\\nint main(void) {}"; }; buildInputs = [ outer ]; };
  fetching = make "fetching" { buildInputs = [ clean ]; note = derivation { name = "download"; system = builtins.currentSystem;
    builder = "/bin/sh"; args = [ "-c" "printf y > $out" ]; tool = header; outputHashAlgo = "sha256"; outputHash = builtins.hashString "sha256" "y"; }; };
  many = builtins.genList (i: make "many\${toString i}" { nativeBuildInputs = [ (tool "gen") ]; preBuild = if i == 3 then "gen" else ""; }) 18;
}`);

let greeter;
beforeAll(async () => {
  [greeter] = (await report(demo)).packages;
});
const unusedDrvs = () =>
  greeter.inputs
    .filter((it) => it.verdict === "unused")
    .map((it) => it.drvPath)
    .sort();

test("piped output is the older tool's line, sorted, with the summary on standard error", async () => {
  expect(await cli(demo)).toEqual({
    status: 0,
    stdout: unusedDrvs()
      .map((input) => `${greeter.drvPath} has unused dependency: ${input}\n`)
      .join(""),
    stderr: "6 inputs of 1 package: 2 unused, 1 carrier, 1 doubtful, 2 used.\n",
  });
});

test("--json holds only unused inputs, and no clean package", async () => {
  expect(JSON.parse((await cli([...demo, "--json"])).stdout)).toEqual({ [greeter.drvPath]: unusedDrvs() });
  expect((await cli(["--json", "-f", file, "clean"])).stdout).toBe("{}\n");
});

test("--format json follows its schema", async () => {
  const validate = new Ajv2020().compile(JSON.parse(readFileSync(join(root, "schema/report.schema.json"), "utf8")));
  const document = JSON.parse((await cli([...demo, "missing", "--format=json", "--list-used-headers"])).stdout);
  expect(validate(document) || validate.errors).toBe(true);
  expect(
    validate({ ...document, packages: [{ ...greeter, inputs: [{ ...greeter.inputs[0], verdict: "odd" }] }] }),
  ).toBe(false);
});

test("the README shows what the demo prints", async () => {
  const { stdout } = await cli([...demo, "--format", "pretty"], {
    env: { ...process.env, NO_COLOR: "1", FORCE_COLOR: undefined },
  });
  expect(stdout).toMatch(/carrier +toolkit/);
  // Sizes depend on the compiler and on where the store is.
  const withoutSizes = (text) => text.replace(/[\d.]+ (B|KiB)\b/g, "SIZE");
  expect(withoutSizes(readFileSync(join(root, "README.md"), "utf8"))).toContain(withoutSizes(stdout.trim()));
});

test("colour can be forced, and a source cannot inject it", async () => {
  const env = { ...process.env, NO_COLOR: undefined };
  expect((await cli([...demo, "--format", "pretty"], { env: { ...env, FORCE_COLOR: "1" } })).stdout).toContain(
    "\x1b[31munused",
  );
  const { stdout } = await cli(["-f", file, "hostile", "--format", "pretty"], { env: { ...env, FORCE_COLOR: "0" } });
  expect(stdout).toContain("\ufffd[2J.c:1 includes <foo.h>");
});

test("--fail names each finding on standard error, as the lines cover only the unused", async () => {
  const { status, stdout, stderr } = await cli([...demo, "--fail"]);
  expect([status, stdout]).toEqual([1, expect.not.stringContaining("toolkit")]);
  expect(stderr.match(/^\w+: .*/gm)).toEqual([
    "unused: mangen in nativeBuildInputs of greeter",
    "unused: squeeze.dev in buildInputs of greeter",
    "carrier: toolkit.dev in buildInputs of greeter",
  ]);
  expect((await cli(["-f", file, "clean", "--fail"])).status).toBe(0);
});

test("a build is one line on a terminal, its log shows with -L, and its tail has no colour codes", async () => {
  const noisy = nixFile(`let make = pname: end: stdenv.mkDerivation { inherit pname; buildInputs = [ (tool "gen") ];
    preBuild = ''echo chatter; for i in {1..20}; do echo $i; done; printf '\\033[1;31mon fire\\033[0m\\033[K\\r\\n'; \${end}''; };
  in { slow = make "slow" "sleep 0.7; false"; logged = make "logged" ""; }`);
  const screen = await onTerminal(["-f", noisy, "slow"]);
  expect(screen).toMatch(/\r\[\d+s\] building slow-1\.0 \(\d of \d\)/);
  expect(screen).toMatch(/> on fire\r\n/);
  expect(screen).not.toMatch(/chatter|building '|builder for|\ufffd/);
  expect((await cli(["-f", noisy, "logged", "-L"])).stderr).toMatch(/building '[\s\S]*chatter/);
});

test.each([
  ["--verfy=all", "Did you mean --verify?"],
  ["--impure --fix", "Put --fix before the flags for Nix."],
])("%s after a target gets advice", async (flags, advice) => {
  expect(await cli([...demo, ...flags.split(" ")])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(advice),
  });
});

test("an undeclared input is one quiet line, and fails the run only when asked to", async () => {
  const quiet = await cli(["-f", file, "reliant", "--fail", "--format", "pretty"], {
    env: { ...process.env, NO_COLOR: "1" },
  });
  expect([quiet.status, quiet.stdout.trim().split("\n")]).toEqual([
    0,
    ["reliant-1.0 (its one input is used)", "  undeclared  inner (through outer)"],
  ]);
  expect(await cli(["-f", file, "reliant", "--fail-undeclared"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("undeclared: inner comes to reliant only through outer\n"),
  });
});

test("a development shell is not judged", async () => {
  const screen = await onTerminal(["-f", fixture("many"), "shell"]);
  expect(screen).toContain("(not judged: it is a development shell)");
  expect(screen).toMatch(/of 1 package: \d+ not judged\./);
});

test("explain", async () => {
  const { stdout } = await cli(["explain", ...demo, "greet"]);
  expect(stdout).toMatch(
    /used +greet\.dev in buildInputs[\s\S]*output dev and out[\s\S]*DT_NEEDED libgreet\.so\.1[\s\S]*greeter\.c:3 includes/,
  );
  expect(await cli(["explain", ...demo, "zlib"])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/no input zlib. Its inputs: mangen/),
  });
});

test("--tree and --skip", async () => {
  const names = async (...flags) => (await report(["-f", file, "top", ...flags])).packages.map((it) => it.name);
  expect(await names("--tree")).toEqual(["clean", "header", "top"]);
  expect(await names("--tree", "--skip", "clean,top")).toEqual(["header"]);
});

test("--tree leaves out the tools of a fetcher", async () => {
  const { packages } = await report(["-f", file, "fetching", "--tree"]);
  expect(packages.map(({ name }) => name).sort()).toEqual(["clean", "fetching"]);
});

test.each([
  ["header", "--no-check-headers", "tiny", "used"],
  ["shebang", "--no-check-shebangs", "gen", "doubtful"],
  ["pyproject", "--no-check-pyproject", "six", "used"],
])("%s with %s", async (attribute, flag, input, usual) => {
  expect(verdicts((await report(["-f", file, attribute])).packages[0])[input]).toBe(usual);
  expect(verdicts((await report(["-f", file, attribute, flag])).packages[0])[input]).toBe("unused");
});

test.each(["--no-check-shared_objects", "--no-check-shared-objects"])(
  "%s leaves the reference as evidence",
  async (flag) => {
    const [{ inputs }] = (await report(["-f", file, "linked", flag])).packages;
    expect(inputs[0]).toMatchObject({ verdict: "used", evidence: [{ detail: "refers to foo-1.0" }] });
  },
);

test("--list-used-headers with --skip-dep-usage-check", async () => {
  const { stdout } = await cli([...demo, "--list-used-headers", "--skip-dep-usage-check"]);
  expect(stdout).toBe(
    ["colour.h", "greet.h", "stdio.h", "tinylist.h"].map((it) => `${greeter.drvPath} uses header: ${it}\n`).join(""),
  );
});

test("threads give the same bytes as one", async () => {
  const args = ["-f", file, "clean", "--format", "json"];
  const attributes = Array.from({ length: 18 }, (_, i) => `many.${i}`);
  const [one, two] = [await cli([...args, ...attributes, "-j1"]), await cli([...args, ...attributes, "--jobs", "2"])];
  expect(JSON.parse(one.stdout).packages).toHaveLength(19);
  expect(two.stdout).toBe(one.stdout);
});

test.each([
  [[], 0],
  [["--fail"], 1],
])("with %j, a closed pipe is quiet and leaves the status %i", async (flags, expected) => {
  const child = spawn(process.execPath, [cliPath, ...demo, ...flags]);
  child.stdout.destroy();
  const [stderr, [status]] = await Promise.all([child.stderr.toArray(), once(child, "close")]);
  expect(stderr.join("")).not.toMatch(/EPIPE|error/);
  expect(status).toBe(expected);
});

test("Ctrl-C stops the build and leaves nothing behind", async () => {
  const marker = join(scratch(), "pid");
  const slow = nixFile(
    `stdenv.mkDerivation { pname = "slow"; buildInputs = [ (tool "gen") ]; preBuild = "echo $$ > ${marker}; sleep 100"; }`,
  );
  const drvPath = await nix("nix-instantiate", slow);
  const TMPDIR = scratch();
  const child = spawn(process.execPath, [cliPath, drvPath], { env: { ...process.env, TMPDIR } });
  const ended = Promise.all([child.stderr.toArray(), once(child, "close")]);
  await vi.waitUntil(() => existsSync(marker) && readFileSync(marker, "utf8"), { timeout: 120_000 });
  child.kill("SIGINT");
  const [stderr, [status]] = await ended;
  expect(status).toBe(130);
  expect(stderr.join("")).not.toMatch(/error|interrupted/);
  expect(() => process.kill(Number(readFileSync(marker, "utf8")), 0)).toThrow(/ESRCH/);
  expect(readdirSync(TMPDIR)).toEqual([]);
});
