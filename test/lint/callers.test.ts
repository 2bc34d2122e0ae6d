import { realpathSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { CallIndex } from "../../src/bindings/call-index.ts";
import { findCallers } from "../../src/bindings/callers.ts";
import { indexNeighbours } from "../../src/fix/neighbours.ts";
import { parseNix } from "../../src/formats/nix-language/parse.ts";
import { scratch } from "../support/cli.ts";

/** Why the argument `x` in `source` is needed, given one other file. */
function reasonFor(source: string, other: string, path = "/tree/foo/default.nix"): string | undefined {
  const file = { ...parseNix(source), path };
  const index = new CallIndex([file, { path: "/tree/all.nix", source: `with { }; ${other}` }]);
  const binder = file.binders.find(({ name }) => name === "x");
  if (binder?.kind !== "formal") throw new Error("the sample has no argument x");
  return findCallers(index, file, binder.owner, "x")[0]?.reason;
}

it.each([
  ["callPackage ./foo { }", undefined],
  ["callPackage ./bar { x = 1; }", undefined],
  ["bar.override { x = 1; }", undefined],
  ["pkgs.bar.override (old: { bar = old.bar.override { y = 1; }; x = 1; })", undefined],
  ["{ tests.bar = testers.testMetaPkgConfig self; a = pkgs.bar.override { x = 1; }; }", undefined],
  ["pkgs.bar.override (old: { bar = old.bar.override { x = 1; }; })", "may-pass"],
  ["[ (a.override (old: { bar = old.other.override { }; })) (pkgs.bar.override { x = 1; }) ]", "may-pass"],
  ["[ (old: { bar = old.bar.override { }; }) (pkgs.bar.override { x = 1; }) ]", "may-pass"],
  ["{ src = ./foo; }", undefined],
  ['let folder = ./${name}; in import (folder + "/other.nix") { x = 1; }', undefined],
  ["cfg.package.override { x = 1; y = 2; }", undefined],
  ["{ mk = package: more: package.override more; a = mk b { y = 1; }; c.x = 1; }", undefined],
  ["{ path = ./.; a = callPackage ./foo { }; }", undefined],
  ['[ (lib.cleanSource ./.) (builtins.readDir ./.) "cp ${./.} ." ./${name}.patch ]', undefined],
  ["lib.packagesFromDirectoryRecursive { directory = ./.; }", undefined],
  ["let callPackage = file: more: import file ({ y = 1; } // more); in callPackage ./foo { }", undefined],
  ['import "${self}/foo" { x = 1; }', "passes"],
  ["import <tree/foo> { x = 1; }", "passes"],
  ["lib.filesystem.listFilesRecursive ./.", "may-pass"],
  ["haumea.lib.load { src = ./.; }", "may-pass"],
  ["builtins.functionArgs foo.override", "inspects"],
  ["pkgs.callPackage ./foo { x = 1; }", "passes"],
  ["import ./foo/default.nix { inherit x; }", "passes"],
  ["let f = import ./foo; set = { x.y = 1; }; in f ({ } // set)", "passes"],
  ["callPackage ./${name} { x = 1; }", "passes"],
  ['callPackage (./. + "/${name}") { x = 1; }', "passes"],
  ["(pkgs.foo.overrideAttrs f).override { x = 1; }", "passes"],
  ["foo.override (old: { y = old.x; })", "passes"],
  ["{ a = callPackage ./foo { }; b = a; c = b.override { x = 1; }; }", "passes"],
  ["{ a = (callPackage ./foo { }).override { x = 1; }; }", "passes"],
  ["(callPackage ./foo { }).override args", "may-pass"],
  ["package: package.override { x = 1; }", "may-pass"],
  ["callPackage ./foo args", "may-pass"],
  ["map f [ ./foo ]", "may-pass"],
  ["callPackage ./foo { x = ", "may-pass"],
  ["builtins.functionArgs (import ./foo)", "inspects"],
])("a package called by %s: %s", (other, reason) => {
  expect(reasonFor("{ x }: 1", other)).toBe(reason);
});

it.each([
  ["let f = { x ? 1 }: 1; in f { }", undefined],
  ["let f = a: { x }: 1; in f 1 { x = 1; }", "passes"],
  ["({ x }: 1) { x = 1; }", "passes"],
  ["map ({ x }: 1) [ ]", "may-pass"],
  ["map ({ x, ... }: 1) [ ]", undefined],
  ["{ f = { x }: 1; }", "may-pass"],
  ["{ }: { x }: 1", "may-pass"],
])("the function in %s: %s", (source, reason) => {
  expect(reasonFor(source, "1")).toBe(reason);
});

it("knows that a flake's arguments are its inputs", () => {
  expect(reasonFor("{ outputs = { x, ... }: { }; }", "1", "/tree/flake.nix")).toBe("inspects");
});

it("among the neighbours of a file is the one that calls its whole folder", () => {
  const source = "{ x }: 1";
  const root = realpathSync(
    scratch({
      ".git/HEAD": "",
      "pkgs/quux/default.nix": source,
      "release.nix": "{ outPath = ./.; }",
      "stages/all.nix": "lib: lib.mkAutoCalledPackageDir ../pkgs",
    }),
  );
  const file = { ...parseNix(source), path: join(root, "pkgs/quux/default.nix") };
  expect(findCallers(indexNeighbours([file.path], ["quux"]), file, file.root, "x")).toEqual([]);
});
