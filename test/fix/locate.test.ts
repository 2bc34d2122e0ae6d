import { expect, test } from "vitest";
import { report, scratch } from "../support/cli.ts";
import { called, packageSet, recipe } from "./package-set.ts";

const files = {
  "nested.nix": `{ stdenv, lib, idle, spare, tiny, udev, bundle }:
let
  extras = [ spare ];
in
stdenv.mkDerivation (finalAttrs: {
  pname = "nested";
  installPhase = "mkdir $out";
  buildInputs = lib.optional false tiny
    ++ lib.optionals true [ udev idle ]
    ++ extras
    ++ finalAttrs.passthru.more;
  passthru.more = [ bundle ];
  meta.maintainers = [ { github = "someone"; } { name = "Some One"; } ];
})
`,
  "python.nix": `{ buildPythonPackage, tree, modules }:
buildPythonPackage {
  pname = "app";
  src = tree { "app/__init__.py" = ""; METADATA = "Name: app"; };
  build-system = [ modules.backend ];
  dependencies = with modules; [ extra ];
}
`,
  "unlisted.nix": recipe("unlisted", "lib, idle", "buildInputs = [ idle ];\n  meta.maintainers = [ lib.nobody ];"),
  "hidden.nix": recipe("hidden", "idle, spare", "buildInputs = map (it: it) [ idle spare ];"),
};

/** The text at each position. */
const pointedAt = ({ inputs }, read) =>
  Object.fromEntries(
    inputs.flatMap(({ name, position }) =>
      position
        ? [
            [
              name,
              /^[\w.]+/.exec(
                read(position.file)
                  .split("\n")
                  [position.line - 1].slice(position.column - 1),
              )[0],
            ],
          ]
        : [],
    ),
  );

test("findings carry the place of their entry", async () => {
  const set = await packageSet(
    `${called(files)}
    modules = { backend = pythonModule "backend" { }; extra = pythonModule "extra" { }; };
    changed = unlisted.overrideAttrs (old: { pname = "changed" + suffix; buildInputs = old.buildInputs ++ [ spare ]; });`,
    files,
  );
  const { packages } = await set.report(
    "nested",
    "python",
    "unlisted",
    "hidden",
    "changed",
    "--",
    "--argstr",
    "suffix",
    "-x",
  );
  const byName = Object.fromEntries(packages.map((it) => [it.name, it]));
  expect(pointedAt(byName.nested, set.read)).toEqual({
    systemd: "udev",
    idle: "idle",
    spare: "spare",
    bundle: "bundle",
  });
  expect(byName.nested.inputs.find((it) => it.name === "spare").position).toEqual({
    file: "nested.nix",
    line: 3,
    column: 14,
  });
  expect(byName.nested).toMatchObject({
    position: { file: "nested.nix", line: 6 },
    maintainers: ["someone", "Some One"],
  });
  expect(pointedAt(byName.app, set.read)).toEqual({ backend: "modules.backend", extra: "extra" });
  expect(byName.app.inputs.flatMap((it) => it.writtenIn ?? [])).toEqual(["build-system", "dependencies"]);
  expect(pointedAt(byName.unlisted, set.read)).toEqual({ idle: "idle" });
  expect(pointedAt(byName["changed-x"], set.read).spare).toBe("spare");
  expect(pointedAt(byName.hidden, set.read)).toEqual({});
  expect(byName.hidden.inputs.map((it) => it.verdict)).toEqual(["unused", "unused"]);
});

test("a flake's copy leads back to the working tree, where the fix is made", async () => {
  const set = await packageSet("app = callPackage ./app.nix { };", {
    "app.nix": recipe("app", "idle", "src = ./.;\n  buildInputs = [ idle ];"),
    "flake.nix": "{ outputs = _: { legacyPackages.${builtins.currentSystem} = import ./. { }; }; }",
  });
  const { packages, stderr } = await report(["--fix", `${set.root}#app`, "--", "--impure"], { cwd: scratch() });
  expect(packages[0]?.inputs[0], stderr).toMatchObject({
    position: { file: `${set.root}/app.nix`, line: 6, column: 19 },
    addedIn: { subject: "Add the packages" },
    fix: { edited: true },
  });
  expect(set.read("app.nix")).not.toContain("idle");
});
