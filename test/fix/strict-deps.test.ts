import { expect, test } from "vitest";
import { building, called, packageSet, recipe } from "./package-set.ts";

test("--strict-deps says what must move, and --fix converts the packages whose outputs stay the same", async () => {
  const files = {
    "both.nix": building("both", "usesKit, kit", "src = usesKit;\n  buildInputs = [ kit ];"),
    "ready.nix": building("ready", "runsGen, gen", "src = runsGen;\n\n  nativeBuildInputs = [ gen ];\n\n  meta = { };"),
    "telling.nix": recipe("telling", "gen", "nativeBuildInputs = [ gen ];").replace(
      "$out",
      "$out; gen; echo $strictDeps > $out/x",
    ),
    "against.nix": building(
      "against",
      "runsGen, gen",
      "src = runsGen;\n  nativeBuildInputs = [ gen ];\n  strictDeps = false;",
    ),
  };
  const set = await packageSet(
    `${called(files)}
    kit = files "kit" { "bin/kit" = script ""; "include/kit.h" = ""; };
    usesKit = cSource { before = "kit"; main = "#include <kit.h>\\nint main(void) { return 0; }"; };`,
    files,
  );
  const targets = ["both", "ready", "telling", "against"];
  const { stdout, stderr } = await set.check("--strict-deps", "--fix", "--commit", "--format", "pretty", ...targets);
  expect(stdout).toMatch(
    /both: for strictDeps = true,\n {2}add kit to nativeBuildInputs, and keep it in buildInputs\n +Makefile:2/,
  );
  expect(set.read("both.nix"), stderr).toContain(
    "buildInputs = [ kit ];\n  nativeBuildInputs = [ kit ];\n  strictDeps = true;\n",
  );
  expect(set.read("ready.nix")).toBe(files["ready.nix"].replace("meta", "strictDeps = true;\n\n  meta"));
  expect(stderr).toContain("telling without strictDeps: with the edit, telling gives other outputs: $out/x differs.");
  expect(stderr).toContain("against without strictDeps: against.nix:6 sets it otherwise.");
  const titles = (await set.git("log", "-3", "--format=%s")).stdout.trim().split("\n");
  expect(titles.sort()).toEqual(["Add the packages", "both: enable strictDeps", "ready: enable strictDeps"]);
});

test("a module that Meson asks for on the build platform is not moved to the host's list", async () => {
  const project = (pname, asked, attrs) =>
    `${pname} = mesonProject "${pname}" "dependency('tables', ${asked}, required: false)" (tools: { ${attrs} });`;
  const native = "nativeBuildInputs = tools ++ [ tables ];";
  const set = await packageSet(`
    tables = files "tables" { "lib/pkgconfig/tables.pc" = "Name: tables\\nDescription: x\\nVersion: 1\\n"; };
    mesonProject = pname: body: attrs: stdenv.mkDerivation ({
      inherit pname;
      src = tree { "meson.build" = "project('x')\\nfound = \${body}\\nfound.get_variable('x', default_value: '')\\ninstall_data('meson.build')"; };
      nativeBuildInputs = [ meson ninja pkg-config ];
    } // attrs [ meson ninja pkg-config ]);
    ${project("placed", "native: true", `${native} depsBuildBuild = [ pkg-config ];`)}
    ${project("unfound", "native: true", native)}
    ${project("hosted", "native: true", "buildInputs = [ tables ];")}
    ${project("forHost", "native: false", native)}`);
  const targets = ["placed", "unfound", "hosted", "forHost"];
  const { packages } = await set.report("--strict-deps", ...targets);
  const plans = packages.map(({ name, inputs, strictDeps: { moves, doubts = [] } }) => [
    name,
    [
      inputs.find((input) => input.name === "tables").verdict,
      ...moves.map((move) => `${move.name} to ${move.to}`),
      ...doubts.map((doubt) => `${doubt.name} in doubt`),
    ],
  ]);
  expect(Object.fromEntries(plans)).toEqual({
    placed: ["used"],
    unfound: ["used", "tables in doubt"],
    hosted: ["used", "tables in doubt"],
    forHost: ["used", "tables to buildInputs"],
  });
  const { stdout, stderr } = await set.check("--strict-deps", "--fix", "--format", "pretty", "unfound");
  expect(stdout).toContain("check tables in nativeBuildInputs: no move is certain");
  expect(stderr).toContain("tables is asked for on the build platform");
});
