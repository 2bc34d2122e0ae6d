// The files beside this one were written by the first release, commit d1c4980. They must never be written anew.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, report, root, scratch, verdicts } from "../support/cli.ts";

const stored = (name) => join(root, "test/released", name);
const parsed = (name) => JSON.parse(readFileSync(stored(name), "utf8"));
const demo = ["--file", join(root, "demo"), "greeter"];
const suppressed = ({ inputs }) =>
  inputs.flatMap(({ name, suppressed }) => (suppressed ? [`${name} ${suppressed.by}`] : []));

test("its report opens whole", async () => {
  const { stdout } = await cli(["merge", "--format", "json", stored("report.json")]);
  expect(JSON.parse(stdout).packages).toEqual(parsed("report.json").packages);
});

test("its shards merge, and honour each other's consumers", async () => {
  const { stdout } = await cli(["merge", "--format", "json", stored("shard-1.json"), stored("shard-2.json")]);
  const merged = Object.fromEntries(JSON.parse(stdout).packages.map((result) => [result.name, verdicts(result)]));
  expect(merged).toEqual({
    middle: { tiny: "used" },
    consumer: { middle: "used" },
    toolInBuildInputs: { gen: "misplaced" },
  });
});

test("its report serves as a baseline, and its config applies", async () => {
  const config = ["--config", stored("nix-check-deps.toml")];
  const { packages, status } = await report(["--fail", "--baseline", stored("report.json"), ...config, ...demo]);
  expect(suppressed(packages[0])).toEqual(
    expect.arrayContaining(["mangen baseline", "squeeze config", "toolkit baseline"]),
  );
  expect(status).toBe(0);
});

test("its result cache is shared without harm to either", async () => {
  const home = scratch();
  const cache = join(home, "nix-check-deps");
  cpSync(stored("cache"), cache, { recursive: true });
  const before = readdirSync(cache, { recursive: true });
  const { packages, stderr } = await report(demo, { env: { ...process.env, XDG_CACHE_HOME: home } });
  expect(stderr).not.toMatch(/warning|error/);
  expect(verdicts(packages[0])).toEqual(verdicts(parsed("report.json").packages[0]));
  const after = readdirSync(cache, { recursive: true });
  expect(after).toEqual(expect.arrayContaining(before));
  expect(after.length).toBeGreaterThan(before.length);
});
