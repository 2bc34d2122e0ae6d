import { beforeAll, describe, expect, test } from "vitest";
import { cli, fixture, nix, scratch } from "../support/cli.ts";
import { flakeFor, LIKE_NIXPKGS, Repository } from "./checkouts.ts";

let system;
beforeAll(async () => {
  system = JSON.parse(await nix("nix-instantiate", "--eval", "--expr", "builtins.currentSystem"));
});

describe("in a checkout like Nixpkgs", () => {
  const checkout = new Repository(LIKE_NIXPKGS);

  test("attributes, sets and the paths of recipes are targets", async () => {
    const paths = [
      "pkgs/by-name/jq/jq",
      "./pkgs/by-name/ol/old/package.nix",
      "pkgs/tools/text/sed/",
      "pkgs/libraries/db/4.nix",
    ];
    const { names, packages, status } = await checkout.check([
      "htop",
      "-A",
      "gawk",
      "python3Packages",
      "perlPackages.Moo",
      ...paths,
    ]);
    expect([status, names]).toEqual([0, ["Moo", "awk", "db4", "htop", "jq", "old", "requests", "sed", "six"]]);
    expect(packages.find(({ name }) => name === "sed").attribute).toEqual({ installable: "gnused", file: "." });
  });

  test("they are also from a package's own folder", async () => {
    expect((await checkout.check([".", "jq"], { from: "pkgs/by-name/ht/htop" })).names).toEqual(["htop", "jq"]);
  });

  test("a set is a target under --file too", async () => {
    expect((await checkout.check(["--file", ".", "desktop"])).names).toEqual(["dock", "panel"]);
  });

  test("a bad target costs only itself, and a mistyped one gets a suggestion", async () => {
    const { names, errors } = await checkout.check(["htpo", "filler1", "README.md", "jq"]);
    expect(names).toEqual(["jq"]);
    expect(errors).toEqual([
      { target: "README.md", message: expect.stringContaining("no package") },
      { target: "filler1", message: expect.stringContaining("the whole set was evaluated") },
      { target: "htpo", message: expect.stringMatching(/Did you mean.* htop/) },
    ]);
  });

  test("a name in the flake registry keeps its meaning, and -A gets round it", async () => {
    const registry = [{ from: { type: "indirect", id: "jq" }, to: { type: "path", path: scratch(flakeFor(system)) } }];
    const { names, stderr } = await checkout.check(["jq"], { registry });
    expect([names, stderr]).toEqual([["app"], expect.stringContaining("-A jq")]);
    expect((await checkout.check(["-A", "jq"], { registry })).names).toEqual(["jq"]);
  });

  test("no target is refused, as the set is large", async () => {
    expect(await cli([], { cwd: checkout.folder })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("--changed or --all"),
    });
  });
});

describe("in a flake", () => {
  let flake;
  beforeAll(() => {
    flake = new Repository(flakeFor(system));
  });

  test("no target means its packages", async () => {
    expect((await flake.check([], { from: "nix" })).names).toEqual(["app", "docs", "tool"]);
  });

  test("attributes, sets and recipes are targets, and a folder still means the default package", async () => {
    expect((await flake.check(["manual", "extras", "nix/tool.nix", "./nix"])).names).toEqual([
      "app",
      "docs",
      "one",
      "tool",
      "two",
    ]);
  });

  test("a malformed attribute costs only itself", async () => {
    expect(await flake.check(["-A", '"x', "helper"])).toMatchObject({ names: ["tool"], errors: [{ target: '"x' }] });
  });

  test("a NixOS configuration stands for what it ships", async () => {
    const configuration = `{ options = { }; config.system.build.toplevel = (import ${fixture("many")}).system; }`;
    const host = new Repository({
      "flake.nix": `{ outputs = _: { nixosConfigurations.laptop = ${configuration}; }; }`,
    });
    const { names, errors } = await host.check(["laptop", ".#nixosConfigurations.laptop", ".#lapotp", "--impure"]);
    expect(names).toContain("app");
    expect(names).not.toContain("generator");
    expect(errors).toEqual([{ target: ".#lapotp", message: expect.stringContaining("Did you mean laptop?") }]);
  });
});
