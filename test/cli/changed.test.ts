import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, nix, scratch } from "../support/cli.ts";
import { flakeFor, LIKE_NIXPKGS, Repository, recipe } from "./checkouts.ts";

const touched = (files, ...paths) => Object.fromEntries(paths.map((path) => [path, `${files[path]}\n# changed\n`]));
const edited = (files, path, from, to) => ({ [path]: files[path].replace(from, to) });
const unmappedIn = (stderr) => /no package was found for them:\n((?: {2}.*\n)+)/.exec(stderr)?.[1].trim().split(/\n +/);

test("each kind of file leads to its packages and no others, and the rest is named", async () => {
  const checkout = new Repository(LIKE_NIXPKGS);
  checkout.write({
    ...touched(
      LIKE_NIXPKGS,
      "README.md",
      "pkgs/by-name/ht/htop/fix.patch",
      "pkgs/by-name/ma/mac/package.nix",
      "pkgs/tools/text/sed/update.sh",
      "pkgs/libraries/db/patches/cxx.patch",
      "pkgs/development/python-modules/six/default.nix",
      "pkgs/development/perl-modules/uri.patch",
      "pkgs/environments/shiny/bar.nix",
    ),
    ...edited(LIKE_NIXPKGS, "pkgs/libraries/ssl/default.nix", "inherit pname;", "inherit pname; n = 1;"),
    ...edited(LIKE_NIXPKGS, "pkgs/top-level/all-packages.nix", "gawk = 1;", "gawk = 2;"),
    ...edited(LIKE_NIXPKGS, "pkgs/top-level/perl-packages.nix", '    version = "1";\n', ""),
    "pkgs/by-name/ne/new/package.nix": recipe("new"),
  });
  checkout.git("rm", "-r", "pkgs/by-name/ol");
  const { names, status, stderr } = await checkout.check(["--changed"], { from: "pkgs" });
  expect(names).toEqual(["Moo", "URI", "db4", "db5", "htop", "new", "panel", "sed", "six", "ssl1", "ssl3", "tuned"]);
  expect(unmappedIn(stderr)).toEqual(["../README.md", "by-name/ol/old/package.nix (deleted)"]);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/other platforms:\n {2}mac\n/)]);
});

test("a recipe that no longer evaluates is an error", async () => {
  const checkout = new Repository(LIKE_NIXPKGS);
  checkout.write({
    "pkgs/tools/text/sed/default.nix": "{ make }: make {",
    ...touched(LIKE_NIXPKGS, "pkgs/tools/text/awk/default.nix"),
  });
  const { names, errors } = await checkout.check(["--changed"]);
  expect([names, errors]).toEqual([["awk"], [{ target: "gnused", message: expect.stringContaining("syntax error") }]]);
});

test("it compares with the nearest branch point, or with the revision given", async () => {
  const checkout = new Repository(LIKE_NIXPKGS);
  const commit = (name) => {
    checkout.write(touched(LIKE_NIXPKGS, `pkgs/by-name/${name.slice(0, 2)}/${name}/package.nix`));
    checkout.commit();
  };
  checkout.git("switch", "--create", "staging");
  commit("old");
  checkout.git("branch", "work");
  commit("jq");
  checkout.git("switch", "work");
  commit("htop");
  expect((await checkout.check(["--changed"])).names).toEqual(["htop"]);
  expect((await checkout.check(["--changed=master"])).names).toEqual(["htop", "old"]);

  const shallow = join(scratch(), "clone");
  checkout.git("clone", "--depth", "1", `file://${checkout.folder}`, shallow);
  checkout.git("-C", shallow, "switch", "--detach");
  checkout.git("-C", shallow, "remote", "remove", "origin");
  const refusals = [
    [["--changed"], "fetch-depth: 0"],
    [["--changed=nope"], "no commit nope"],
    [["--changed", "master"], "--changed=master"],
  ];
  for (const [args, cause] of refusals) {
    expect(await cli(args, { cwd: shallow })).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  }
});

test("in a flake, sources and recipes lead to their packages", async () => {
  const files = flakeFor(JSON.parse(await nix("nix-instantiate", "--eval", "--expr", "builtins.currentSystem")));
  const flake = new Repository(files);
  flake.write({ ...touched(files, "src/main.c", "nix/tool.nix", "nix/module.nix"), "src/new.c": "" });
  const { names, stderr } = await flake.check(["--changed"]);
  expect(names).toEqual(["app", "tool"]);
  expect(unmappedIn(stderr)).toEqual(["nix/module.nix", "src/new.c (a flake does not see it before `git add`)"]);

  flake.commit();
  flake.write(edited(files, "flake.nix", '"docs";', '"docs"; n = 1;'));
  expect((await flake.check(["--changed"])).names).toEqual(["docs"]);
});
