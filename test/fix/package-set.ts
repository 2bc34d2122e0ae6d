import { appendFileSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { cli, miniature, report, run, scratch } from "../support/cli.ts";

/** A package set in a Git repository. `packages` is the text of its attributes; `files` lie beside it. */
export async function packageSet(packages, files = {}) {
  const root = realpathSync(
    scratch({
      "default.nix": `{ suffix ? "" }:
let
  base = import ${miniature};
  callPackage = base.lib.callPackageWith pkgs;
  pkgs = with base; base // rec {
    lib = base.lib // { optionalString = condition: text: if condition then text else ""; };
    idle = files "idle" { "include/idle.h" = ""; };
    spare = files "spare" { "include/spare.h" = ""; };
    udev = files "systemd" { "include/libudev.h" = ""; };
    tiny = files "tiny" { "include/tiny.h" = ""; };
    bundle = filesWith { propagatedBuildInputs = [ tiny ]; } "bundle" { "include/bundle.h" = ""; };
    gen = tool "gen";
    needsTiny = cSource { main = "#include <tiny.h>\\nint main(void) { return 0; }"; };
    runsGen = cSource { before = "gen"; };
    ${packages}
  };
in
pkgs
`,
      ...files,
    }),
  );
  const options = { cwd: root };
  const git = (...args) => run("git", args, options);
  await git("init", "--quiet");
  appendFileSync(join(root, ".git/config"), "[user]\nname = test\nemail = test@example.org\n");
  await git("add", ".");
  await git("commit", "--quiet", "--message", "Add the packages");
  return {
    root,
    git,
    check: (...args) => cli(["--file", ".", ...args], options),
    report: (...args) => report(["--file", ".", ...args], options),
    read: (path) => readFileSync(join(root, path), "utf8"),
  };
}

/** A package file with nothing to build. */
export const recipe = (pname, args, attrs) =>
  `{ stdenv, ${args} }:\nstdenv.mkDerivation {\n  pname = "${pname}";\n  installPhase = "mkdir $out";\n  ${attrs}\n}\n`;

/** `name = callPackage ./name.nix { };` for each file. */
export const called = (files) =>
  Object.keys(files)
    .map((file) => `${file.replace(".nix", "")} = callPackage ./${file} { };`)
    .join("\n");

/** A package file that runs `make`. */
export const building = (pname, args, attrs) => recipe(pname, args, attrs).replace(/ {2}installPhase.*\n/, "");

/** For each finding of a report, why it was left or how the outputs came out. */
export const fixOutcomes = ({ packages }) =>
  Object.fromEntries(
    packages.flatMap(({ name, inputs }) =>
      inputs.flatMap(({ fix, ...input }) => (fix ? [[`${name} ${input.name}`, fix.reason ?? fix.outputs]] : [])),
    ),
  );
