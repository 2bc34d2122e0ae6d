import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { cli, cliPath, nix, run, scratch } from "../support/cli.ts";
import { building, called, fixOutcomes, packageSet, recipe } from "./package-set.ts";

test("it removes, moves and replaces, as the diff of a dry run does, and a second run changes nothing", async () => {
  const files = {
    "plain.nix": building(
      "plain",
      "cSource, idle, spare, udev",
      "src = cSource { };\n  buildInputs = [ idle udev ];\n  propagatedBuildInputs = [ spare ];",
    ),
    "moved.nix": building("moved", "runsGen, gen", "src = runsGen;\n  buildInputs = [ gen ];"),
    "carried.nix": building("carried", "needsTiny, bundle", "src = needsTiny;\n  buildInputs = [ bundle ];"),
  };
  const set = await packageSet(`${called(files)}\nother = plain.override { udev = udev; };`, files);
  const targets = ["plain", "moved", "carried"];
  const dry = await set.check("--fix", "--dry-run", ...targets);
  expect((await set.git("status", "--short")).stdout).toBe("");

  const { status, stderr } = await set.check("--fix", ...targets);
  expect(status, stderr).toBe(0);
  expect(set.read("plain.nix")).toBe(
    building("plain", "cSource, spare, udev", "src = cSource { };\n  propagatedBuildInputs = [ spare ];"),
  );
  expect(set.read("moved.nix")).toBe(files["moved.nix"].replace("buildInputs", "nativeBuildInputs"));
  expect(set.read("carried.nix")).toBe(files["carried.nix"].replaceAll("bundle", "tiny"));
  expect(stderr).toMatch(/keep the argument udev: default.nix:\d+:\d+ passes it/);
  expect(stderr).toMatch(/Left spare in plain: .*--fix-propagated/);

  const again = await set.check("--fix", ...targets);
  expect(again).toMatchObject({ status: 0, stderr: expect.stringContaining("Fixed 0 findings") });
  expect((await run("git", ["apply", "--reverse"], { cwd: set.root, input: dry.stdout })).status).toBe(0);
  expect((await set.git("status", "--short")).stdout).toBe("");

  expect((await set.check("--fix-propagated", "plain")).stderr).toContain("rebuild the consumers");
  expect(set.read("plain.nix")).not.toContain("spare");
});

test("an entry that serves other attributes, flags or platforms goes only if none needs it", async () => {
  const files = {
    "shared.nix": building(
      "shared",
      "idle, tiny, cSource, source ? cSource { }",
      "src = source;\n  buildInputs = [ idle tiny ];",
    ),
    "flagged.nix": recipe(
      "flagged",
      "lib, gen, spare, withDocs ? false",
      'nativeBuildInputs = [ gen spare ];\n  preBuild = lib.optionalString withDocs "gen";',
    ),
    "darwin.nix": recipe(
      "darwin",
      "lib, makeWrapper",
      'nativeBuildInputs = [ makeWrapper ];\n  postInstall = lib.optionalString (stdenv.isDarwin or false) "wrapProgram x";',
    ),
    "builder.nix":
      '{ stdenv, idle }: pname: stdenv.mkDerivation { inherit pname; installPhase = "mkdir $out"; buildInputs = [ idle ]; }',
    "aliased.nix": recipe("aliased", "idle", "buildInputs = libs;\n  passthru.shell = libs;").replace(
      ":\n",
      ": let libs = [ idle ]; in\n",
    ),
    "echoed.nix": recipe("echoed", "idle", "buildInputs = [ idle ];\n  count = builtins.length self.buildInputs;")
      .replace("{\n", "(self: {\n")
      .replace(/\}\n$/, "})"),
  };
  const set = await packageSet(
    `${called(files)}\nfull = shared.override { source = needsTiny; }; built = import ./builder.nix { inherit stdenv idle; } "built";`,
    files,
  );
  const report = await set.report("--fix", "shared", "flagged", "darwin", "built", "aliased", "echoed");
  expect(fixOutcomes(report)).toEqual({
    "shared idle": "equal",
    "shared tiny": "the entry also serves full, where it is used",
    "flagged spare": "equal",
    "flagged gen": "the entry also serves flagged.override { withDocs = true; }, where it is used",
    "darwin make-shell-wrapper-hook": expect.stringMatching(/^darwin.nix:6 names wrapprogram when .*isDarwin/i),
    "built idle": expect.stringContaining("may make other packages"),
    "aliased idle": "aliased.nix:6 also uses `libs`, which holds it",
    "echoed idle": "with the edit, echoed would get another count",
  });
  expect(report.status).toBe(0);
  expect((await set.git("status", "--short")).stdout).toBe(" M flagged.nix\n M shared.nix\n");
});

test("programs leave a script's PATH, unless a wrapper would be left with none", async () => {
  const wrapper = (pname, command, programs) => `${pname} = stdenv.mkDerivation {
    pname = "${pname}";
    src = tree { main = script "${command}"; };
    nativeBuildInputs = [ makeWrapper ];
    installPhase = "install -D main $out/bin/main; wrapProgram $out/bin/main --prefix PATH : \${lib.makeBinPath [ ${programs} ]}";
  };`;
  const set =
    await packageSet(`other = tool "other"; ${wrapper("some", "gen", "gen other")} ${wrapper("none", "echo", "other")}
    app = writeShellApplication { name = "app"; text = "gen"; runtimeInputs = [ other gen ]; };`);
  const before = set.read("default.nix");
  expect((await set.check("--fix", "some", "none", "app")).stderr).toContain(
    "Left other in none: the wrapper would add nothing",
  );
  expect(set.read("default.nix")).toBe(before.replace("[ gen other ]", "[ gen ]").replace("[ other gen ]", "[ gen ]"));
});

test("it refuses a file in the store, and says what it needs to edit", async () => {
  const set = await packageSet("app = callPackage ./app.nix { };", {
    "app.nix": recipe("app", "idle", "buildInputs = [ idle ];"),
  });
  const copy = await nix("nix-store", "--add", set.root);
  const inStore = await cli(["--fix", "--file", copy, "app"]);
  expect(inStore).toMatchObject({ status: 2, stderr: expect.stringContaining("app.nix is in the Nix store") });
  const drv = await cli(["--fix", await nix("nix-instantiate", set.root, "-A", "app")]);
  expect(drv.stderr).toContain("named by its attribute");
  expect(await set.check("--dry-run", "app")).toMatchObject({ status: 2, stderr: "error: --dry-run needs --fix\n" });
});

test("Ctrl-C between the edit and its evaluation puts the file back and stops the build", async () => {
  const marker = join(scratch(), "pid");
  // Only the edited file imports from this build, which never ends.
  const source = `{ stdenv, runCommand, idle }:
stdenv.mkDerivation (self: {
  pname = "app";
  installPhase = "mkdir $out";
  buildInputs = [ idle ];
  note = if builtins.length self.buildInputs == 1 then "" else import (runCommand "endless" { } "echo $$ > ${marker}; exec sleep 600");
})`;
  const set = await packageSet("app = callPackage ./app.nix { };", { "app.nix": source });
  const child = spawn(process.execPath, [cliPath, "--fix", "--file", ".", "app"], { cwd: set.root, stdio: "ignore" });
  await vi.waitUntil(() => existsSync(marker) && readFileSync(marker, "utf8").endsWith("\n"), { timeout: 150_000 });
  expect(set.read("app.nix")).not.toContain("idle");
  child.kill("SIGINT");
  expect((await once(child, "exit"))[0]).toBe(130);
  expect(set.read("app.nix")).toBe(source);
  expect(readdirSync(set.root).sort()).toEqual([".git", "app.nix", "default.nix"]);
  expect(() => process.kill(Number(readFileSync(marker, "utf8")), 0)).toThrow("ESRCH");
});

test("the pull request text has the commit and the changelog lines, also from a stored report", async () => {
  const news = "1.0\\n* Speak to idle clients\\n* Drop the dependency on libspare, café\\n* Unspared";
  const set = await packageSet("set.app = callPackage ./app.nix { };", {
    "app.nix": recipe("app", "tree, spare", `src = tree { NEWS = "${news}"; };\n  buildInputs = [ spare ];`),
  });
  const stored = scratch({ "report.json": (await set.check("--format", "json", "set.app")).stdout });
  const { stdout } = await cli(["merge", "--format", "markdown", join(stored, "report.json")]);
  const commit = (await set.git("rev-parse", "--short=12", "HEAD")).stdout.trim();
  expect(stdout).toMatch(/^set.app: drop unused spare\n\n- Remove `spare` from `buildInputs`/);
  expect(stdout).toContain(`Added in ${commit}`);
  expect(stdout.match(/Upstream.*/g)).toEqual(["Upstream's `NEWS:3`: `* Drop the dependency on libspare, café`"]);
});
