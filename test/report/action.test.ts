import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { cli, miniature, nixFile, root, run, scratch } from "../support/cli.ts";

const read = (path) => readFileSync(path, "utf8");
const action = parse(read(join(root, "action.yml")));

/** Runs the steps as GitHub's runner does, by default in a folder with one lint finding. */
async function runAction(given, files = { "a b.nix": "{ x }: 1", "clean.nix": "1" }) {
  const [cwd, temporary] = [scratch(files), scratch({ outputs: "" })];
  const fill = (text) =>
    text.replace(/\$\{\{ inputs\.(\w+) \}\}/g, (_, name) => given[name] ?? action.inputs[name].default);
  const runner = { GITHUB_ACTION_PATH: root, GITHUB_OUTPUT: join(temporary, "outputs"), RUNNER_TEMP: temporary };
  let result;
  for (const step of action.runs.steps) {
    const own = Object.fromEntries(Object.entries(step.env ?? {}).map(([name, text]) => [name, fill(text)]));
    const env = { ...process.env, ...runner, ...own };
    result = await run("bash", ["--noprofile", "--norc", "-eo", "pipefail", "-c", fill(step.run)], { cwd, env });
    if (result.status !== 0) break;
  }
  const obeyed = result.stdout.replace(/^::stop-commands::(.+)\n[\s\S]*?^::\1::\n/m, "");
  return { ...result, cwd, obeyed, outputs: read(runner.GITHUB_OUTPUT) };
}

test("a finding is annotated and fails the step, and a build log gives the runner no command", async () => {
  const file = nixFile(`{ app = stdenv.mkDerivation {
    pname = "app"; nativeBuildInputs = [ (tool "gen") ]; preBuild = "echo ::error::from-the-build";
  }; }`);
  const { status, stdout, obeyed, outputs } = await runAction({ args: `-L --file ${file}\r\napp\r\n` });
  expect(obeyed).toMatch(/^::warning .*app: gen in nativeBuildInputs is unused.*\n$/);
  expect(stdout).toContain("::error::from-the-build");
  expect([status, outputs]).toEqual([1, "status=1\n"]);
});

test("with its default inputs, it checks the packages of the repository", async () => {
  const app = `with import ${miniature}; { app = stdenv.mkDerivation { pname = "app"; nativeBuildInputs = [ (tool "gen") ]; }; }`;
  const { status, obeyed } = await runAction({}, { "default.nix": app });
  expect([status, obeyed]).toEqual([1, expect.stringMatching(/^::warning file=default.nix.*gen in nativeBuildInputs/)]);
});

test("it writes a report, and with fail: false only an error fails", async () => {
  const lint = { command: "lint", fail: "false" };
  const { status, outputs, cwd } = await runAction({ ...lint, format: "sarif", output: "new folder/lint.sarif" });
  expect([status, outputs]).toEqual([0, "status=1\n"]);
  expect(JSON.parse(read(join(cwd, "new folder/lint.sarif"))).runs[0].results).toHaveLength(1);
  expect((await runAction({ ...lint, args: "missing.nix" })).status).toBe(2);
  expect((await runAction({ command: "lint", args: "clean.nix" })).status).toBe(0);
});

test("it merges the shards of a matrix", async () => {
  const file = nixFile(`{ app = stdenv.mkDerivation { pname = "app"; nativeBuildInputs = [ (tool "gen") ]; }; }`);
  const shard = (part) => runAction({ args: `--all -f ${file} --shard ${part}/2`, format: "json", output: "r.json" });
  const reports = (await Promise.all([1, 2].map(shard))).map(({ cwd }) => join(cwd, "r.json"));
  const { status, obeyed } = await runAction({ command: "merge", args: reports.join(" ") });
  expect([status, obeyed]).toEqual([1, expect.stringContaining(`Run: nix-check-deps --file ${file} --fix app`)]);
});

test("inputs stay text", async () => {
  const { obeyed, cwd } = await runAction({ command: "lint", args: `'a b.nix' "$(touch made)" *.nix ;true` });
  expect(obeyed).toContain("::warning file=a b.nix");
  for (const word of ["$(touch made)", "*.nix", ";true"]) expect(obeyed).toContain(word);
  expect(existsSync(join(cwd, "made"))).toBe(false);
  for (const step of action.runs.steps) expect(step.run).not.toContain("${{");
});

test.each([
  [{ command: "lnit" }, "must be check, lint or merge"],
  [{ fail: "no" }, "must be true or false"],
  [{ args: "'a" }, "unmatched quote"],
  [{ output: "clean.nix/report" }, "cannot be written"],
])("%j is refused", async (given, cause) => {
  expect(await runAction(given)).toMatchObject({ status: 2, obeyed: expect.stringContaining(cause) });
});

test("each pre-commit hook's command fails on a finding", async () => {
  const cwd = scratch({ "a.nix": "{ x }: 1" });
  const file = nixFile(`stdenv.mkDerivation { pname = "app"; nativeBuildInputs = [ (tool "gen") ]; }`);
  const args = { "nix-check-deps-lint": ["a.nix"], "nix-check-deps": ["--file", file] };
  for (const { id, entry } of parse(read(join(root, ".pre-commit-hooks.yaml")))) {
    const { status, stdout } = await cli([...entry.split(" ").slice(1), ...args[id]], { cwd });
    expect([status, stdout]).toEqual([1, expect.stringContaining("unused")]);
  }
});
