import { symlinkSync } from "node:fs";
import { expect, it } from "vitest";
import { applyFixes } from "../../src/lint/apply-fixes.ts";
import { lint } from "../../src/lint/lint.ts";
import { project } from "./project.ts";

const PACKAGE = '{ x ? 0 }: let spare = 1; in { name = "kept"; }';
const SET = `
  let
    makeOverridable = f: args: f (builtins.intersectAttrs (builtins.functionArgs f) { } // args)
      // { override = more: makeOverridable f (args // more); };
    pkgs.foo = makeOverridable (import ./parts/foo.nix) { };
    pick = name: pkgs.\${name};
    filesIn = folder: map (name: folder + "/\${name}") (builtins.attrNames (builtins.readDir folder));
  in`;

/** Each passes `x` to parts/foo.nix, so that Nix refuses the call once the argument is gone. */
const CALLERS: Record<string, string> = {
  option: 'let cfg.package = pick "foo"; in cfg.package.override { x = 1; }',
  variable: 'let chosen = pick "foo"; in chosen.override { x = 1; }',
  branch: "let chosen = if true then pkgs.foo else null; in chosen.override { x = 1; }",
  argument: '({ server }: server.override { x = 1; }) { server = pick "foo"; }',
  fallback: "({ server ? pkgs.foo }: server.override { x = 1; }) { }",
  renamed: 'let myPackages.bar = pick "foo"; in myPackages.bar.override { x = 1; }',
  scope:
    "let cfg = builtins.mapAttrs (_: pick) (builtins.fromJSON ''{\"a\":\"foo\"}''); in with cfg; a.override { x = 1; }",
  method: "let inherit (pkgs.foo) override; in override { x = 1; }",
  relayed: "let tune = package: more: package.override more; in tune pkgs.foo { x = 1; }",
  settings: 'let cfg.extra.x = 1; in (pick "foo").override cfg.extra',
  mapped: 'builtins.head (map (pick "foo").override [ { x = 1; } ])',
  listing: "builtins.head (map (file: import file { x = 1; }) (filesIn ./parts))",
  computed: 'builtins.head (map (file: import file { x = 1; }) (map (name: ./parts/${name}.nix) [ "foo" ]))',
  folder: 'let folder = ./parts; in import (folder + "/foo.nix") { x = 1; }',
  text: 'import "${toString ./.}/parts/foo.nix" { x = 1; }',
  attribute: 'let paths.root = ./.; in import (paths.root + "/parts/foo.nix") { x = 1; }',
  stored: 'let paths.parts = ./parts; name = "foo.nix"; in import (paths.parts + "/${name}") { x = 1; }',
  source: 'let paths.src = ./.; name = "parts/foo.nix"; in import (paths.src + "/${name}") { x = 1; }',
  inherited:
    'let src = ./parts; load = { src }: name: import "${toString src}/${name}"; in load { inherit src; } "foo.nix" { x = 1; }',
  loader: "let callPackage = file: more: import file ({ x = 1; } // more); in callPackage ./parts/foo.nix { }",
  symlink: "import ./linked/foo.nix { x = 1; }",
  ignored: "import ./local.nix",
};

it("leaves callers that are hard to see working", { timeout: 60_000 }, async () => {
  const names = Object.keys(CALLERS);
  const files = Object.entries(CALLERS).flatMap(([name, caller]) => [
    [`${name}/.git/HEAD`, ""],
    [`${name}/default.nix`, `${SET} (${caller}).name`],
    [`${name}/parts/foo.nix`, PACKAGE],
  ]);
  const { at, run, read } = project({
    ...Object.fromEntries(files),
    "ignored/.gitignore": "local.nix",
    "ignored/local.nix": "import ./parts/foo.nix { x = 1; }",
    "default.nix": `[ ${names.map((name) => `(import ./${name})`).join(" ")} ]`,
    "uncalled/.git/HEAD": "",
    "uncalled/default.nix": `${SET} [ pkgs.foo (pick "foo") (builtins.readDir ./parts) ]`,
    "uncalled/parts/foo.nix": PACKAGE,
  });
  symlinkSync("parts", at("symlink/linked"));
  for (const folder of [...names, "uncalled"].map((name) => at(`${name}/parts`))) {
    await applyFixes([folder], await lint([folder]), undefined);
  }
  expect(read("uncalled/parts/foo.nix")).toBe('{ }: { name = "kept"; }');
  expect(names.filter((name) => read(`${name}/parts/foo.nix`) !== '{ x ? 0 }: { name = "kept"; }')).toEqual([]);
  const { stdout, stderr } = run("nix-instantiate", ["--eval", "--strict", "--json", "default.nix"]);
  expect(JSON.parse(stdout || JSON.stringify(stderr))).toEqual(names.map(() => "kept"));
});
