import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { cli, fixture, report, scratch, verdicts } from "../support/cli.ts";

const file = fixture("many");
const all = ["--all", "--file", file, "set"];
const names = ({ packages }) => packages.map((it) => it.name);
let whole;

beforeAll(async () => {
  whole = await cli([...all, "--format", "json"]);
});

test("--all checks a set, ranks by savings and names what does not evaluate", () => {
  const result = JSON.parse(whole.stdout);
  expect(names(result).toSorted()).toEqual(["app", "consumer", "generator", "middle", "wasteful"]);
  expect(result.packages[0]).toMatchObject({ name: "wasteful", attribute: { installable: "set.wasteful", file } });
  expect(result.packages[0].inputs[0].saves.bytes).toBeGreaterThan(100_000);
  expect(result.packages.find((it) => it.name === "app").attribute.installable).toBe("set.app");
  expect(result.errors).toEqual([{ target: "set.removed", message: expect.stringContaining("it was removed") }]);
  expect(whole.status).toBe(2);
});

describe.each(["system", "shell", "image"])("the tree of a %s", (attribute) => {
  test("holds the build tools, which --runtime-only leaves out", async () => {
    expect(names(await report(["--tree", "--file", file, attribute]))).toEqual(
      expect.arrayContaining(["app", "generator"]),
    );
    const shipped = await report(["--tree", "--runtime-only", "--file", file, attribute]);
    expect(names(shipped)).toContain("app");
    expect(names(shipped)).not.toContain("generator");
    expect(shipped.status).toBe(0);
  });
});

describe("shards", () => {
  let folder;
  const merge = (...args) => cli(["merge", ...args], { cwd: folder });

  beforeAll(async () => {
    const shards = await Promise.all([1, 2, 3].map((i) => cli([...all, "--format", "json", "--shard", `${i}/3`])));
    folder = scratch(Object.fromEntries(shards.map(({ stdout }, i) => [`${i + 1}.json`, stdout])));
  });

  test("merge to the report of one run, though a consumer is in another shard", async () => {
    const parts = [1, 2, 3].flatMap((i) => JSON.parse(readFileSync(join(folder, `${i}.json`), "utf8")).packages);
    expect(parts).toHaveLength(5);
    expect(verdicts(parts.find((it) => it.name === "middle"))).toEqual({ tiny: "unused" });
    expect((await merge("--format", "json", "3.json", "1.json", "2.json")).stdout).toBe(whole.stdout);
  });

  test("a missing one is named", async () => {
    const { status, stderr } = await merge("1.json", "3.json", "3.json");
    expect([status, stderr]).toEqual([2, expect.stringContaining("shard 2/3: its report is missing")]);
  });

  test("those of another split are refused", async () => {
    const other = { schemaVersion: 1, shard: { index: 1, count: 2 }, packages: [], errors: [] };
    writeFileSync(join(folder, "other.json"), JSON.stringify(other));
    expect((await merge("1.json", "other.json")).stderr).toMatch(/one of 3 shards and other\.json one of 2/);
  });

  test.each(["0/3", "4/3", "1"])("--shard %s is refused", async (shard) => {
    expect((await cli(["--shard", shard, "x"])).stderr).toMatch(/I from 1 to N/);
  });
});

describe("the result cache", () => {
  function cacheIn(home, more = {}) {
    const env = { ...process.env, XDG_CACHE_HOME: home, ...more };
    const { drvPath } = JSON.parse(whole.stdout).packages[0];
    return {
      check: (...args) => report([drvPath, ...args], { env }),
      entries: () =>
        readdirSync(home, { recursive: true })
          .map((path) => join(home, path))
          .filter((path) => path.includes("/nix-check-deps/v1/") && statSync(path).isFile()),
    };
  }

  test("is read, unless it is damaged, switched off or for other options", async () => {
    const { check, entries } = cacheIn(scratch());
    const [first] = await Promise.all([check(), check()]);
    expect(entries()).toHaveLength(1);
    const [entry] = entries();
    const marked = gzipSync(String(gunzipSync(readFileSync(entry))).replace('"wasteful"', '"remembered"'));
    writeFileSync(entry, marked);
    expect(names(await check())).toEqual(["remembered"]);
    expect(names(await check("--no-cache"))).toEqual(["wasteful"]);
    expect(names(await check("--no-check-headers"))).toEqual(["wasteful"]);

    marked[marked.length >> 1] ^= 1;
    writeFileSync(entry, marked);
    expect(await check()).toEqual(first);
    expect(String(gunzipSync(readFileSync(entry)))).toContain('"wasteful"');
  });

  test("keeps to its size limit", async () => {
    const { check, entries } = cacheIn(scratch(), { NIX_CHECK_DEPS_CACHE_MIB: "0" });
    expect(names(await check())).toEqual(["wasteful"]);
    expect(entries()).toEqual([]);
  });

  test("costs only a warning when it cannot be written", async () => {
    const result = await cacheIn(join(scratch({ file: "" }), "file")).check();
    expect([result.status, result.stderr]).toEqual([0, expect.stringContaining("results are not cached")]);
  });
});
