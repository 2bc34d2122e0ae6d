import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { cli, nix, report, scratch, verdicts } from "../support/cli.ts";

const system = JSON.parse(await nix("nix-instantiate", "--eval", "-E", "builtins.currentSystem"));
const PRELUDE = `let drv = name: script: attrs:
  derivation ({ inherit name; system = "${system}"; builder = "/bin/sh"; args = [ "-c" script ]; } // attrs);
in`;
const storeAt = (root) => `local?root=${root}&store=${process.env.NIX_STORE_DIR}`;
const inStore = (name) => readdirSync(process.env.NIX_STORE_DIR).some((entry) => entry.endsWith(`-${name}`));
const withFeatures = (...args) => nix("nix", "--extra-experimental-features", "nix-command flakes", ...args);

describe("a flake's nixConfig", async () => {
  const folder = scratch();
  const [cache, key, publicKey] = ["cache", "key", "key.pub"].map((name) => join(folder, name));
  await nix("nix-store", "--generate-binary-cache-key", "flake-1", key, publicKey);
  const config = {
    "extra-substituters": `file://${cache}`,
    "extra-trusted-public-keys": readFileSync(publicKey, "utf8"),
  };
  // Each builds once, so a second result can only come from the cache.
  const flake = scratch({
    "sub/flake.nix": `{
      nixConfig = { ${Object.entries(config)
        .map(([name, value]) => `${name} = [ "${value}" ];`)
        .join(" ")} };
      outputs = _: ${PRELUDE} let once = name: drv name "set -C; : > ${folder}/\${name} && echo > $out"; in {
        packages.${system}.default = once "configured" { buildInputs = [ (once "idle" { }) ]; };
      };
    }`,
  });
  for (const args of [["init"], ["add", "."], ["-c", "user.name=t", "-c", "user.email=t@example.org", "commit", "-m."]])
    await nix("git", "-C", flake, ...args);
  const target = join(flake, "sub");
  const drvPath = await withFeatures("eval", "--raw", `${target}#default.drvPath`);
  await nix("nix-store", "--realise", drvPath);
  const outputs = (await nix("nix-store", "-qR", "--include-outputs", drvPath)).split("\n");
  await withFeatures(
    "copy",
    "--to",
    `file://${cache}?secret-key=${key}`,
    ...outputs.filter((path) => !path.endsWith(".drv")),
  );

  function check(own, forNix, saved = {}) {
    const XDG_DATA_HOME = scratch({ "nix/trusted-settings.json": JSON.stringify(saved) });
    const env = { ...process.env, XDG_DATA_HOME, XDG_CACHE_HOME: scratch() };
    return report([...own, target, "--", "--store", storeAt(scratch()), ...forNix], { env });
  }
  const answers = (isTrusted) =>
    Object.fromEntries(Object.entries(config).map(([name, value]) => [name, { [value]: isTrusted(name) }]));

  test.each([
    ["with --accept-flake-config", [], ["--accept-flake-config"], undefined],
    ["under --all, once the user has told Nix to trust it", ["--all"], [], answers(() => true)],
    ["as keys for --from-cache", ["--from-cache", `file://${cache}`], ["--accept-flake-config"], undefined],
  ])("counts %s", async (_, own, forNix, saved) => {
    const { packages, status, stderr } = await check(own, forNix, saved);
    expect(status, stderr).toBe(0);
    expect(Object.keys(verdicts(packages[0]))).toEqual(["idle"]);
    expect(stderr).not.toContain("building '");
  });

  test("counts only as far as the user trusts it", async () => {
    const saved = answers((name) => name === "extra-substituters");
    const { status, packages } = await check(["--from-cache", `file://${cache}`], [], saved);
    expect({ status, error: packages[0].error }).toEqual({ status: 2, error: expect.stringContaining("no signature") });
  });

  test("names caches for extract -n", async () => {
    const { stdout } = await cli(["extract", "-n", "-f", target, "--", "--accept-flake-config"]);
    expect(JSON.parse(stdout.split("\n")[0]).nar_info.sig).toMatch(/^flake-1:/);
  });
});

describe("an import from a derivation", () => {
  const folder = scratch({
    "default.nix": `${PRELUDE} {
      importing = drv "importing\${toString (import (drv "generated.nix" "echo 1 > $out" { }))}" "echo > $out" { };
      plain = drv "plain" "echo > $out" { };
    }`,
  });
  const cache = `file://${scratch({ "nix-cache-info": "" })}`;

  test.each([
    ["--no-build", ["--no-build", "--", "--max-jobs", "2"]],
    ["--from-cache", ["--from-cache", cache]],
  ])("is not built by --all %s, and costs only its own package", async (_, flags) => {
    const { packages, errors } = await report(["--all", "--file", folder, ...flags]);
    expect(packages.map(({ name }) => name)).toEqual(["plain"]);
    expect(errors).toEqual([{ target: "importing", message: expect.stringContaining("this run builds nothing") }]);
    expect(inStore("generated.nix")).toBe(false);
  });

  test("is not built when a trusted flake asks for more jobs", async () => {
    const flake = scratch({
      "flake.nix": `{ nixConfig.max-jobs = 2; outputs = _: ${PRELUDE} {
        packages.${system}.default = drv "a\${toString (import (drv "eager.nix" "echo 1 > $out" { }))}" "" { };
      }; }`,
    });
    const { errors } = await report(["--all", "--no-build", `path:${flake}`, "--", "--accept-flake-config"]);
    expect(errors).toMatchObject([{ message: expect.stringContaining("this run builds nothing") }]);
    expect(inStore("eager.nix")).toBe(false);
  });

  test("is not built by graph --no-build, and is read once it is there", async () => {
    const { stderr } = await cli(["graph", "--file", folder, "--no-build", "--dependents", "plain"]);
    expect(stderr).toMatch(/skipped importing: .*builds nothing/);
    await nix("nix-instantiate", folder);
    expect((await report(["--all", "--no-build", "--file", folder])).errors).toEqual([]);
  });
});

describe("--eval-store", () => {
  const fileOf = (name) =>
    scratch({
      "default.nix": `${PRELUDE} drv "${name}" "echo > $out" { buildInputs = [ (drv "${name}-input" "echo > $out" { }) ]; }`,
    });

  test("does not keep an attribute from being checked", async () => {
    const { status, packages, stderr } = await report([
      "--file",
      fileOf("apart"),
      "--",
      "--eval-store",
      storeAt(scratch()),
    ]);
    expect(status, stderr).toBe(0);
    expect(Object.keys(verdicts(packages[0]))).toEqual(["apart-input"]);
  });

  test("takes the .drv files of extract, and gives them up when they are targets", async () => {
    const evalStore = ["--", "--eval-store", storeAt(scratch())];
    const { stdout } = await cli(["extract", "--file", fileOf("elsewhere"), ...evalStore]);
    const drvPath = JSON.parse(stdout.split("\n")[0]).derivation_path;
    expect(existsSync(drvPath)).toBe(false);
    const absent = drvPath.replace("elsewhere", "nowhere");
    const { packages, errors } = await report([drvPath, absent, ...evalStore]);
    expect(packages).toMatchObject([{ name: "elsewhere", inputs: [{ name: "elsewhere-input" }] }]);
    expect(errors).toMatchObject([{ target: absent }]);
  });
});
