import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { cli, scratch } from "../support/cli.ts";
import { extract, flakeOf, parseRows, SYSTEM, setOf } from "./support.ts";

describe("extract, when something fails", () => {
  it("loses only the attribute at fault, and names the cause", async () => {
    const folder = setOf(`rec {
      a = leaf "a";
      aborts = abort "no way";
      b = leaf "b";
      cycle = cycle;
      deep = let f = n: 1 + f (n + 1); in f 0;
      needsBad = drv "needs" { input = throws; };
      set = { recurseForDerivations = true; self = set; };
      throws = throw "removed\\nin detail";
      typo = { }.nothing;
      z = leaf "z";
    }`);
    const { status, paths, failures, stderr } = await extract("--file", folder);
    expect({ status, paths }).toEqual({ status: 0, paths: ["a", "b", "z"] });
    expect(failures).toEqual({
      aborts: expect.stringContaining("no way"),
      cycle: expect.stringContaining("infinite recursion"),
      deep: expect.stringContaining("stack overflow"),
      needsBad: "removed",
      "set.self.self": "the set seems to contain itself",
      throws: "removed",
      typo: expect.stringContaining("'nothing' missing"),
    });
    expect(stderr).toMatch(/\n3 rows, 7 failures\.\n$/);
  });

  it("keeps a derivation whose metadata fails, and all behind it", async () => {
    const folder = setOf(`let spoil = it: it // { meta.description = abort "bad meta"; }; in {
      a = spoil (drv "a" { x = drv "b" { y = spoil (drv "c" { z = leaf "d"; }); }; });
      long = leaf "long" // { meta.description = toString (builtins.genList (_: "0123456789") 60000); };
      soft = leaf "soft" // { meta = { description = throw "soft"; homepage = "kept"; }; };
    }`);
    const { rows, failures, at } = await extract("--file", folder);
    expect(rows.map((row) => row.name).sort()).toEqual(["a", "b", "c", "d", "long", "soft"]);
    expect(failures).toEqual({
      a: expect.stringMatching(/^its metadata is left out.*bad meta/),
      "a.drvAttrs.x.drvAttrs.y": expect.stringContaining("bad meta"),
      long: expect.stringContaining("too long"),
    });
    expect(at("soft").nixpkgs_metadata).toMatchObject({ description: "", homepage: "kept" });
  });

  it("restarts a worker past the memory limit, and gives up only on what never ends", async () => {
    const folder = setOf(`{
      a = leaf "a";
      endless = builtins.genericClosure {
        startSet = [ { key = 0; } ];
        operator = { key, load ? [ ] }: builtins.seq load [ { key = key + 1; load = builtins.genList (_: 0) 1000; } ];
      };
      z = leaf "z";
    }`);
    const { paths, failures, stderr } = await extract("--file", folder, "--max-memory", "120", "-v");
    expect(paths).toEqual(["a", "z"]);
    expect(failures).toEqual({ endless: "it needs more than 240 MiB to evaluate" });
    expect(stderr).toContain("evaluated 1 of 3, and was restarted");
  });

  it("replaces the output file only once it has a row", async () => {
    const folder = setOf(`{ good = leaf "good"; bad.inner = throw "no"; }`);
    const file = join(folder, "rows.jsonl");
    writeFileSync(file, "earlier\n".repeat(1000));
    expect((await extract("--file", folder, "-a", "bad", file)).status).toBe(2);
    expect(readFileSync(file, "utf8")).toMatch(/^earlier/);
    expect(await extract("--file", folder, "-q", file)).toMatchObject({ status: 0, stdout: "", stderr: "" });
    expect(parseRows(readFileSync(file, "utf8"))).toMatchObject([{ name: "good" }]);
  });

  it.each([
    ["a missing file", () => ["--file", join(scratch(), "none.nix")], /none\.nix/],
    ["a syntax error", () => ["--file", setOf("{ a = ; }")], /syntax error/],
    ["a missing attribute", () => ["--file", setOf("{ }"), "-a", "x.y"], /has no x\.y/],
    ["a value that is no package", () => ["--file", setOf("{ n = 1; }"), "-a", "n"], /n: its type is int/],
    ["an open quote", () => ["--file", setOf("{ }"), "-a", 'a."b'], /closing quote/],
    ["a flake without packages", () => ["-f", flakeOf("{ }"), "-s", SYSTEM], /has no packages for riscv64-linux/],
    ["a file given as a flake", () => ["-f", join(setOf("{ }"), "default.nix")], /Use --file/],
    ["no workers", () => ["--file", setOf("{ }"), "--n-workers", "0"], /whole number/],
    ["an output in no folder", () => ["--file", setOf("{ }"), join(scratch(), "no/out")], /cannot write/],
    ["a folder as output", () => ["--file", setOf("abort 1"), scratch()], /cannot write.*folder/],
  ])("refuses %s", async (_, args, cause) => {
    const { status, stdout, stderr } = await cli(["extract", ...args()]);
    expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
    expect(stderr).toMatch(cause);
  });
});
