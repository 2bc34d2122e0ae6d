import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { beforeAll, describe, expect, it } from "vitest";
import { parseDrv } from "../../src/nix/aterm.ts";
import { cli, nix } from "../support/cli.ts";
import { extract, setOf } from "./support.ts";

const SET = `rec {
  zlib = drv "zlib-1.3" { outputs = [ "out" "dev" ]; };
  alias = zlib;
  app = drv "app-2.0-rc1" {
    pname = "app";
    version = "2.0-rc1";
    src = leaf "source" // { gitRepoUrl = "https://example.org/app.git"; rev = null; tag = "v2"; };
    buildInputs = [ null zlib.dev [ (drv "hidden" { outputs = [ "out" "lib" ]; tool = leaf "deep"; }).lib ] ];
    propagatedBuildInputs = [ (leaf "carried") ];
    nativeBuildInputs = [ (leaf "compiler") ];
  } // {
    meta = {
      description = ''"Quoted" \${builtins.fromJSON ''"\\u009b31m\\u001b[0m\\t"''}é'';
      homepage = [ "https://example.org" "https://example.com" ];
      license = [ { spdxId = "MIT"; fullName = "MIT License"; } "custom" ];
      broken = true;
    };
  };
  structured = drv "structured" { __structuredAttrs = true; env."a.b" = zlib; };
  fetched = drv "fetched" { outputHashAlgo = "sha256"; outputHash = "${"0".repeat(64)}"; tool = leaf "curl"; };
  wide = drv "wide" { parts = builtins.genList (i: leaf "part\${toString i}") 450; };
}`;

describe("the rows of extract", () => {
  let folder;
  let all;
  beforeAll(async () => {
    folder = setOf(SET);
    all = await extract("--file", folder);
  });

  it("has one for each output of a package, and one for each other input", () => {
    expect(all).toMatchObject({ status: 0, stderr: "" });
    expect(all.paths.filter((path) => !path.startsWith("wide."))).toEqual([
      "alias.dev",
      "alias.out",
      "app",
      "app.drvAttrs.buildInputs.2.0",
      "app.drvAttrs.buildInputs.2.0.drvAttrs.tool",
      "app.drvAttrs.nativeBuildInputs.0",
      "app.drvAttrs.propagatedBuildInputs.0",
      "app.drvAttrs.src",
      "fetched",
      "structured",
      "wide",
      "zlib.dev",
      "zlib.out",
    ]);
    expect(all.at("app.drvAttrs.buildInputs.2.0").output_path).toMatch(/-hidden-lib$/);
    expect(all.paths.filter((path) => path.startsWith("wide."))).toHaveLength(450);
  });

  it("gives the inputs that Nix wrote into each derivation", () => {
    const read = (path) => parseDrv(readFileSync(path, "utf8"));
    for (const row of all.rows.filter((it) => it.name !== "fetched")) {
      const written = [...read(row.derivation_path).inputDrvs].flatMap(([path, outputs]) =>
        outputs.map((output) => read(path).outputs.get(output).path),
      );
      expect(row.build_inputs.map((it) => it.output_path).sort()).toEqual(written.sort());
    }
    expect(all.at("structured").build_inputs).toMatchObject([
      { attribute_path: 'structured.drvAttrs.env."a.b"', build_input_type: "env" },
    ]);
    expect(all.at("fetched").build_inputs).toEqual([]);
  });

  it("describes a package, with nothing that steers a terminal", () => {
    expect(all.at("app")).toMatchObject({
      parsed_name: { name: "app", version: "2.0-rc1" },
      src: { git_repo_url: "https://example.org/app.git", rev: "v2" },
      nixpkgs_metadata: {
        description: '"Quoted" \u009b31m\u001b[0m\té',
        pname: "app",
        version: "2.0-rc1",
        broken: true,
        homepage: "https://example.org",
        licenses: [
          { spdx_id: "MIT", full_name: "MIT License" },
          { spdx_id: null, full_name: "custom" },
        ],
      },
    });
    expect(all.stdout).not.toMatch(/(?!\n)\p{Cc}/u);
  });

  it("keeps to the schema that it prints", async () => {
    const schema = JSON.parse((await cli(["extract", "--output-schema"])).stdout);
    const isValid = new Ajv({ allowUnionTypes: true }).compile(schema);
    expect(all.rows.filter((row) => !isValid(row))).toEqual([]);
    expect(Object.keys(all.rows[0])).toEqual(schema.required);
  });

  it("follows two lists under --runtime-only", async () => {
    const { rows, at } = await extract("--file", folder, "-a", "app", "-r");
    expect(rows.map((row) => row.name).sort()).toEqual(["app-2.0-rc1", "carried", "hidden", "zlib-1.3"]);
    expect(at("app").build_inputs.map((it) => it.build_input_type)).toEqual([
      "buildInputs",
      "buildInputs",
      "propagatedBuildInputs",
    ]);
  });

  it("takes an attribute path that it printed", async () => {
    const path = "app.drvAttrs.buildInputs.2.0.drvAttrs.tool";
    expect((await extract("--file", folder, "-a", path)).rows).toEqual([all.at(path)]);
  });
});

describe("extract, where one output path has several derivations", () => {
  it("gives each row the derivation that its attribute path leads to", async () => {
    const folder = setOf(`let
      from = url: drv "source" { inherit url; outputHashAlgo = "sha256"; outputHash = "${"0".repeat(64)}"; };
      over = url: drv "library" { src = from url; };
    in {
      a = drv "a" { aLongWayRound = over "one"; b = drv "b" { x = over "two"; }; };
      c = drv "c" { first = drv "d" { theLongerName = from "three"; z = from "four"; }; };
      lender = leaf "lender" // { outputs = [ "man" ]; man = drv "manual" { tool = leaf "groff"; }; };
    }`);
    const { rows, at } = await extract("--file", folder);
    const way = (path) => path.split(".").reduce((to, key) => `${to}.${key}`, `(import ${folder})`);
    const asked = `[ ${rows.map((row) => `${way(row.attribute_path)}.drvPath`).join(" ")} ]`;
    const drvPaths = JSON.parse(await nix("nix-instantiate", "--eval", "--strict", "--json", "-E", asked));
    expect(rows.map((row) => row.derivation_path)).toEqual(drvPaths);
    expect(rows.map((row) => row.name).sort()).toEqual(["a", "b", "c", "d", "groff", "library", "manual", "source"]);
    expect(at("lender.man").name).toBe("manual");
  });
});

it("extract keeps the parts of a compound licence, and how they combine", async () => {
  const folder = setOf(`let
    simple = spdxId: { inherit spdxId; fullName = "The \${spdxId}"; licenseType = "simple"; };
    under = license: leaf "licensed" // { meta = { inherit license; }; };
    either = { operator = "OR"; licenses = [ (simple "MIT") { operator = "+"; license = simple "EUPL-1.1"; } ]; };
  in {
    listed = under [ either { shortName = "own terms"; } ];
    excepted = under { operator = "WITH"; license = simple "Apache-2.0"; exception = simple "LLVM-exception"; };
    plain = under (simple "MIT");
  }`);
  const { at } = await extract("--file", folder);
  const licence = (name) => {
    const { licenses, license_expression } = at(name).nixpkgs_metadata;
    return [license_expression, ...licenses.map((part) => part.spdx_id ?? part.full_name)];
  };
  expect(licence("listed")).toEqual([
    "(MIT OR EUPL-1.1+) AND LicenseRef-nixos-own-terms",
    "MIT",
    "EUPL-1.1",
    "own terms",
  ]);
  expect(licence("excepted")).toEqual(["Apache-2.0 WITH LLVM-exception", "Apache-2.0", "LLVM-exception"]);
  expect(licence("plain")).toEqual([undefined, "MIT"]);
});

it("extract takes nixtract's --version", async () => {
  expect(await cli(["extract", "--version"])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^\d+\.\d+/) });
});
