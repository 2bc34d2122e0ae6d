import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, evidenceText, nixFile, report, scratch } from "../support/cli.ts";
import { SAVED } from "./results.ts";

const file = nixFile(`
  let
    app = version: source: stdenv.mkDerivation {
      pname = "app";
      inherit version;
      src = cSource source;
      buildInputs = [ (library "foo" { }) (library "spare" { attrs = { inherit version; }; }) ];
    };
    usesFoo = { main = calls "foo"; flags = "-lfoo"; };
  in { old = app "1.2" usesFoo; bumped = app "1.3" usesFoo; dropped = app "2.0" { }; }
`);
const CONFIG = '[[ignore]]\npackage = "app"\ninput = "spare"\nreason = "plug-ins"\n';

test("the config is found up to the root of the repository, and no further", async () => {
  const folder = scratch({ "nix-check-deps.toml": CONFIG, "pkgs/app/.keep": "" });
  const statusIn = async (cwd) => (await cli(["--fail", "--file", file, "old"], { cwd: join(folder, cwd) })).status;
  expect(await statusIn(".")).toBe(0);
  expect(await statusIn("pkgs/app")).toBe(1);
  mkdirSync(join(folder, ".git"));
  expect(await statusIn("pkgs/app")).toBe(0);
  writeFileSync(join(folder, "pkgs/.git"), "gitdir: elsewhere");
  expect(await statusIn("pkgs/app")).toBe(1);
});

test("a stale entry is a warning, and does not fail the run", async () => {
  const cwd = scratch({ "other.toml": CONFIG + CONFIG.replace("spare", "foo") });
  const { status, stderr } = await cli(["--fail", "--config", "other.toml", "--file", file, "old"], { cwd });
  expect(stderr).toContain("warning: other.toml:6: stale entry: app uses foo");
  expect(status).toBe(0);
});

test("an entry for no package is stale only when the set beside the config is checked in full", async () => {
  const set = `{ inherit (import ${file}) old; }`;
  const cwd = scratch({ "nix-check-deps.toml": CONFIG.replace("app", "gone"), "default.nix": set, "part.nix": set });
  const isWarned = async (...args) => (await cli(["--all", ...args], { cwd })).stderr.includes("no package gone");
  expect(await isWarned("--file", "default.nix")).toBe(true);
  expect(await isWarned("--file", "default.nix", "--shard", "1/2")).toBe(false);
  expect(await isWarned("--file", "part.nix")).toBe(false);
});

test.each([
  ["--config", "bad:2: unknown key"],
  ["--baseline", "cannot read the report bad: line 1"],
])("a bad file for %s stops the run before Nix starts", async (flag, message) => {
  const cwd = scratch({ bad: CONFIG.replace("package", "pkg") });
  const { status, stderr } = await cli([flag, "bad", "--file", file, "old"], { cwd, env: { PATH: "" } });
  expect(stderr).toContain(message);
  expect(status).toBe(2);
});

test("a baseline survives an update, and shows what an input was used for", async () => {
  const { stdout } = await cli(["--format", "json", "--file", file, "old"]);
  const cwd = scratch({ "before.json": SAVED["UTF-16"](stdout) });
  const since = (attribute) => report(["--fail", "--baseline", "before.json", "--file", file, attribute], { cwd });
  expect((await since("bumped")).status).toBe(0);

  const { status, packages } = await since("dropped");
  const [foo, spare] = packages[0].inputs;
  expect(status).toBe(1);
  expect([foo.suppressed, spare.suppressed.by]).toEqual([undefined, "baseline"]);
  expect(evidenceText(foo)).toMatch(/^1\.2 used it: Makefile:3 links with -lfoo/);
});
