import { chmodSync, existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { cli, miniature, nix, nixFile, report, run, scratch, verdicts } from "../support/cli.ts";

const file = nixFile(`rec {
  foo = library "foo" { };
  app = callPackage ({ stdenv, extra ? tool "spare" }: stdenv.mkDerivation {
    pname = "app"; src = cSource { main = calls "foo"; flags = "-lfoo"; }; buildInputs = [ foo extra ];
  }) { };
  overridden = app.override { extra = tool "other"; };
  changed = app.overrideAttrs (old: { buildInputs = [ foo ]; });
  broken = app.overrideAttrs (old: { pname = "broken"; preBuild = "echo the compiler is on fire; false"; });
  needsBroken = app.overrideAttrs (old: { pname = "needsBroken"; buildInputs = [ broken ]; });
  neverBuilt = app.overrideAttrs (old: { pname = "neverBuilt"; });
  floating = app.overrideAttrs (old: {
    pname = "floating"; __contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256";
    buildInputs = map (it: it.overrideAttrs (_: { __contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256"; })) old.buildInputs;
  });
  unfree = throw ''
    Package 'unfree-1.0' has an unfree license, refusing to evaluate.

    a) To temporarily allow unfree packages, you can use an environment variable
         $ export NIXPKGS_ALLOW_UNFREE=1
  '';
  text = "hello";
  set = { a = 1; };
}`);
const APP = { foo: "used", spare: "unused" };

let drvPath;
let outPath;
beforeAll(async () => {
  drvPath = await nix("nix-instantiate", file, "-A", "app");
  outPath = await nix("nix-store", "--realise", drvPath);
});

const verdictsOf = async (args, options) => (await report(args, options)).packages.map(verdicts);

describe("targets", () => {
  test("a .drv, an output path, a result link and an attribute are one package", async () => {
    const cwd = scratch();
    symlinkSync(outPath, join(cwd, "result"));
    expect(await verdictsOf([drvPath, outPath, "./result"], { cwd })).toEqual([APP]);
    expect(await verdictsOf(["--file", file, "app"])).toEqual([APP]);
  });

  test.each([
    ["LF", (text) => text],
    ["CRLF with a mark", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ])("standard input in %s", async (_, encode) => {
    expect(await verdictsOf(["-"], { input: encode(`${drvPath}\n\n`) })).toEqual([APP]);
  });

  test("a flake, with flakes not enabled and flags for Nix", async () => {
    const flake = `{ outputs = _: let all = import ${file}; in { packages.\${builtins.currentSystem} = all // { default = all.app; }; }; }`;
    const cwd = scratch({ "flake.nix": flake });
    expect(await verdictsOf([".", "--", "--impure", "--offline"], { cwd })).toEqual([APP]);
    expect(await verdictsOf([".#changed", "--impure", "--builders", "", "--no-write-lock-file"], { cwd })).toEqual([
      { foo: "used" },
    ]);
    expect((await cli(["."], { cwd })).status).toBe(2);
  });

  test("60,000 targets on standard input", async () => {
    // Each is another file of one output, so they stay apart until Nix has been asked.
    const input = Array.from({ length: 60_000 }, (_, i) => `${outPath}/${i}`).join("\n");
    expect(await verdictsOf(["-"], { input })).toEqual([APP]);
  });

  test("an output whose recorded deriver is gone is checked by another, where Nix can name one", async () => {
    const twins = nixFile(`let
      fetch = way: derivation { name = "fetched"; system = builtins.currentSystem; builder = "/bin/sh";
        args = [ "-c" "printf x > $out # \${way}" ]; outputHashAlgo = "sha256"; outputHash = builtins.hashString "sha256" "x"; };
      make = way: stdenv.mkDerivation { pname = "twin"; note = fetch way; buildInputs = [ (tool "spare") ]; };
    in { theirs = make "one"; ours = make "other"; }`);
    const theirs = await nix("nix-instantiate", twins, "-A", "theirs");
    const output = await nix("nix-store", "--realise", theirs);
    const ours = await nix("nix-instantiate", twins, "-A", "ours");
    rmSync(theirs);
    const canTell = (await run("nix-store", ["--query", "--valid-derivers", output])).status === 0;
    const { packages, stderr } = await report([output]);
    expect(packages.map(({ drvPath }) => drvPath)).toEqual(canTell ? [ours] : []);
    expect(stderr.includes("is not in the store. Name the package by its attribute")).toBe(!canTell);
  });

  test("override and --argstr", async () => {
    expect(await verdictsOf(["--file", file, "overridden"])).toEqual([{ foo: "used", other: "unused" }]);
    const taking = join(scratch({ "f.nix": `{ name }: (import ${file}).\${name}` }), "f.nix");
    expect(await verdictsOf(["--file", taking, "--", "--argstr", "name", "app"])).toEqual([APP]);
  });

  test("content-addressed derivations, built and then not built again", async () => {
    const flags = ["--", "--extra-experimental-features", "ca-derivations"];
    expect(await verdictsOf(["--no-build", "--file", file, "floating", ...flags])).toEqual([
      { foo: "unknown", spare: "unknown" },
    ]);
    expect(await verdictsOf(["--file", file, "floating", ...flags])).toEqual([APP]);
    expect(await verdictsOf(["--no-build", "--file", file, "floating", ...flags])).toEqual([APP]);
  });

  test("a store whose files lie elsewhere", async () => {
    const root = scratch();
    await nix(
      "nix",
      "copy",
      "--extra-experimental-features",
      "nix-command",
      "--no-check-sigs",
      "--to",
      root,
      outPath,
      ...(await nix("nix-store", "--query", "--requisites", "--include-outputs", drvPath))
        .split("\n")
        .filter((it) => !it.endsWith(".drv")),
    );
    await nix("nix-instantiate", "--store", root, file, "-A", "app");
    expect(await verdictsOf(["--no-build", drvPath, "--store", root])).toEqual([APP]);
    // The answer really comes from there.
    const stray = await cli(["--no-build", drvPath, "--store", scratch()]);
    expect(stray.stderr).toMatch(/no such file/);
  });
});

describe("what cannot be checked", () => {
  test("a failed build is unknown with its log, and the others go on", async () => {
    const { packages, status, stderr } = await report(["--file", file, "broken", "needsBroken", "app"]);
    expect(packages.map(verdicts)).toEqual([APP, { foo: "unknown", spare: "unknown" }, { broken: "unknown" }]);
    expect(packages[1].error).toMatch(/its build failed[\s\S]*the compiler is on fire/);
    expect(packages[2].error).toMatch(/the build of .*broken-1\.0\.drv failed/);
    expect(stderr).not.toMatch(/building '|will be built/);
    expect(status).toBe(2);
  });

  test("--no-build builds nothing and calls nothing unused", async () => {
    const { packages, status } = await report(["--no-build", "--file", file, "neverBuilt"]);
    expect(Object.values(verdicts(packages[0]))).toEqual(["unknown", "unknown"]);
    expect(existsSync(await nix("nix-store", "--query", "--outputs", packages[0].drvPath))).toBe(false);
    expect(status).toBe(2);
  });

  test.each([
    ["missing", /missing: attribute 'missing'.* not found/],
    ["text", /text: it is not a derivation/],
    ["set", /set: it is not a derivation/],
    ["unfree", /has an unfree license[\s\S]*NIXPKGS_ALLOW_UNFREE=1/],
  ])("the attribute %s costs only itself", async (attribute, message) => {
    const { packages, status, stderr } = await report(["--file", file, attribute, "app"]);
    expect(stderr).toMatch(message);
    expect(stderr.split("\n").length).toBeLessThan(8);
    expect(packages.map(verdicts)).toEqual([APP]);
    expect(status).toBe(2);
  });

  test("an absent, empty or cut .drv", async () => {
    const whole = readFileSync(drvPath, "utf8");
    const folder = scratch({ "empty.drv": "", "cut.drv": whole.slice(0, 200), "copy.drv": whole });
    const causes = { absent: /no such file/, empty: /is empty/, cut: /cut short/, copy: /not in the Nix store/ };
    for (const [name, cause] of Object.entries(causes)) {
      expect(await cli([join(folder, `${name}.drv`)])).toMatchObject({
        status: 2,
        stdout: "",
        stderr: expect.stringMatching(cause),
      });
    }
    const inStore = await nix("nix-instantiate", "-E", `(import ${miniature}).tool "to-be-cut"`);
    chmodSync(inStore, 0o644);
    writeFileSync(inStore, whole.slice(0, 200));
    expect(await cli([inStore])).toMatchObject({ status: 2, stderr: expect.stringMatching(/cut short/) });
  });

  test("no Nix on PATH", async () => {
    const result = await cli([drvPath], { env: { ...process.env, PATH: scratch() } });
    expect(result).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^error: nix is not on PATH\. Install Nix.*\n$/),
    });
  });

  test.each([[[]], [["--nonsense", "x"]], [["x", "--format", "yaml"]], [["x", "-j", "many"]]])(
    "the arguments %j",
    async (args) => {
      expect(await cli(args, { cwd: scratch() })).toMatchObject({
        status: 2,
        stdout: "",
        stderr: expect.stringMatching(/^error: /),
      });
    },
  );
});
