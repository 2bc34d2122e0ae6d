import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, nix, nixFile, run, scratch } from "../support/cli.ts";
import { graph, packagesFile, written } from "./folder.ts";

const bare = `let drv = name: attrs: derivation ({ inherit name; system = builtins.currentSystem; builder = "none"; } // attrs); in`;

test("--check ranks the findings and puts verdicts on the edges", async () => {
  const { stdout, edges, labels } = await written(["--file", packagesFile, "app", "plugin", "--check"]);
  const ranking = stdout.split("\n").map((line) =>
    line
      .trim()
      .replace(/[\d.]+ (Ki)?B/, "size")
      .split(/ +/)
      .join(" "),
  );
  expect(ranking.slice(1, -1)).toEqual([
    "2 size 3 unused app-1.0 heavy-1.0 nativeBuildInputs",
    "0 size 0 unused app-1.0 generator-1.0 nativeBuildInputs",
    "0 size 0 unused app-1.0 common-1.0 nativeBuildInputs",
  ]);
  expect(edges["app-1.0 > heavy-1.0"]).toMatchObject({ verdict: "unused", saves_derivations: 3, saves_rebuilds: 2 });
  expect(edges["app-1.0 > needed-1.0"].verdict).toBe("used");
  expect(edges["heavy-1.0 > compiler-1.0"]).toEqual({
    Label: "nativeBuildInputs",
    list: "nativeBuildInputs",
    output: "out",
  });
  expect(labels).toContain("app, plugin");
  expect(labels.filter((label) => label.startsWith("unused"))).toHaveLength(3);
});

test("--check leaves out what the config ignores", async () => {
  const cwd = scratch({ "nix-check-deps.toml": '[[ignore]]\npackage = "app"\ninput = "heavy"\nreason = "kept"\n' });
  const { stdout } = await cli(["graph", "--file", packagesFile, "app", "--check"], { cwd });
  expect(stdout.match(/\w+-1.0(?= +native)/g)).toEqual(["generator-1.0", "common-1.0"]);
});

test("the run-time graph is what Nix says that the outputs refer to", async () => {
  const { nodes, edges } = await written(["--file", packagesFile, "heavy", "--mode", "runtime"]);
  const output = await nix("nix-build", "--no-out-link", packagesFile, "-A", "heavy");
  const closure = (await nix("nix-store", "--query", "--requisites", output)).split("\n");
  expect(Object.keys(nodes).sort()).toEqual(closure.map((path) => path.replace(/^.*\/\w{32}-/, "")).sort());
  expect(edges).toHaveProperty(["heavy-1.0 > ballast-1.0"]);

  const unbuilt = await graph(
    "-f",
    nixFile('tool "never-built"'),
    "--mode",
    "runtime",
    "--no-build",
    "--dependents",
    "never-built",
  );
  expect(unbuilt).toMatchObject({ status: 2, stderr: expect.stringContaining("not built: never-built-1.0") });
});

test("a binary cache stands in for what is not built", async () => {
  const file = nixFile(
    `filesWith { buildInputs = [ (tool "idle") ]; } "cached" { "bin/run" = script "\${tool "kept"}"; }`,
  );
  // Deleting locks a store, so this test has its own.
  const env = { ...process.env, NIX_STORE_DIR: scratch(), NIX_STATE_DIR: scratch() };
  const output = (await run("nix-build", ["--no-out-link", file], { env })).stdout.trim();
  const cache = `file://${scratch()}`;
  await run("nix", ["--extra-experimental-features", "nix-command", "copy", "--to", cache, output], { env });
  await run("nix-store", ["--delete", output], { env });
  const question = ["graph", "-f", file, "--mode", "runtime", "--check", "--why", "cached", "kept"];
  const flags = ["--from-cache", cache, "--", "--option", "require-sigs", "false"];
  const { stdout, stderr } = await cli([...question, ...flags], { env });
  expect(stdout, stderr).toMatch(/unused +cached-1.0 +idle-1.0.*\ncached-1.0\n {2}→ kept-1.0/);
  expect(existsSync(output)).toBe(false);
});

test("--why prints every shortest chain, and --dependents all that is rebuilt", async () => {
  expect((await graph("--file", packagesFile, "--why", "plugin", "generator")).stdout).toBe(
    "plugin-1.0\n  → app-1.0 (buildInputs)\n  → generator-1.0 (nativeBuildInputs)\n",
  );
  const { stdout } = await graph("--why", "client", "ballast", "client", "--file", packagesFile);
  expect(stdout).toContain("→ ballast-1.0 (propagatedBuildInputs)");
  expect(await graph("--file", packagesFile, "--dependents", "ballast")).toMatchObject({
    stdout: ["app", "bundle", "client", "heavy", "offline", "plugin", "suite", "twice"]
      .map((name) => `${name}-1.0\t${name}\n`)
      .join(""),
    stderr: "A change to ballast-1.0 rebuilds 8 derivations.\n",
  });
});

test("a whole flake keeps derivations of one name apart, and its nodes.json reads back the same", async () => {
  const system = JSON.parse(await nix("nix-instantiate", "--eval", "-E", "builtins.currentSystem"));
  const flake = scratch({
    "flake.nix": `{ outputs = _: ${bare.replace("builtins.currentSystem", `"${system}"`)} {
      legacyPackages.${system} = rec {
        zlib = drv "zlib-1" { outputs = [ "out" "dev" ]; buildInputs = [ (drv "zlib-1" { }) ]; };
        alias = zlib;
        broken = throw "no luck";
        perlPackages = { recurseForDerivations = true; Zip = drv "zip-2" {
          __structuredAttrs = true; propagatedBuildInputs = [ zlib.dev ]; nativeBuildInputs = [ (drv "make" { }) ];
        }; };
      };
    }; }`,
  });
  const first = await written([`path:${flake}`]);
  expect(first.stderr).toMatch(/skipped broken: .*no luck/);
  expect(Object.keys(first.edges)).toEqual([expect.stringMatching(/^zlib-1 > zlib-1~\w{7}$/), "zip-2 > zlib-1"]);
  expect(first.edges["zip-2 > zlib-1"]).toMatchObject({ list: "propagatedBuildInputs", output: "dev" });
  expect(first.nodes["zip-2"]).toMatchObject({ group: "perlPackages", attribute: "perlPackages.Zip" });
  const second = await written(["--input-file", join(first.folder, "nodes.json")]);
  expect([second.edges, second.rows]).toEqual([first.edges, first.rows]);

  const set = await graph(`path:${flake}#perlPackages`, `path:${flake}#absent`, "--dependents", "make");
  expect(set).toMatchObject({
    status: 2,
    stdout: "zip-2\tperlPackages.Zip\n",
    stderr: expect.stringContaining("absent"),
  });
});

test("--rev takes a Nixpkgs that is in the store under its hash", async () => {
  const text = `{ }: ${bare} rec { ghc = drv "ghc-9" { }; haskellPackages.lens = drv "lens-5" { buildInputs = [ ghc ]; }; }`;
  const source = await nix("nix-store", "--add", join(scratch({ "source/default.nix": text }), "source"));
  const sha256 = (await nix("nix-store", "--query", "--hash", source)).replace("sha256:", "");
  const { stdout } = await graph("--rev", "nixos-22.05", "--sha256", sha256, "--dependents", "ghc", "--", "--offline");
  expect(stdout).toBe("lens-5\thaskellPackages.lens\n");
});

test("a package that Nixpkgs refuses to build has a node, unless the run builds", async () => {
  const folder = scratch({
    "default.nix": `${bare} { free = drv "free" { };
      unfree = drv "unfree" { ok = assert builtins.getEnv "NIXPKGS_ALLOW_UNFREE" == "1"; true; }; }`,
  });
  expect(JSON.parse((await graph("-f", folder, "--output", "-")).stdout).map(({ id }) => id)).toEqual([
    "free",
    "unfree",
  ]);
  expect((await graph("-f", folder, "--check")).stderr).toContain("skipped unfree");
});

test("nixpkgs-graph's flags write its nodes.json and shape the picture", async () => {
  const output = join(scratch(), "new/nodes.json");
  expect((await graph("--file", packagesFile, "--output", output)).status).toBe(0);
  const flags = ["--input-file", output, "--arrows", "--node-size", "5184", "--edge-width", "3", "-t", "mine"];
  const { text, labels } = await written(flags, { title: "mine" });
  expect(labels).toContain("mine");
  expect(text("mine.dot")).toContain("width=1.00, height=1.00");
  expect(text("mine.svg")).toMatch(/stroke-width="[36]"/);
  expect(JSON.parse(readFileSync(output, "utf8"))).toContainEqual(expect.objectContaining({ id: "client-1.0" }));
});

test.each([
  [[".", "--output", "-", "--check"], /no room/],
  [[".", "-e", "thick"], /Give a number/],
  [["--check"], /nothing to read/],
  [["."], /nothing to do/],
  [["--why", "a"], /two packages/],
  [["--rev", "master", "--check"], /go together/],
  [["--rev", "a b", "--sha256", "x", "--check"], /--rev takes/],
  [["--input-file", "absent.json", "--check"], /cannot read absent.json: no such file/],
])("%j is refused", async (args, cause) => {
  expect(await graph(...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(cause) });
});
