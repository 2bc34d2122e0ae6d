import { existsSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseAttributePath, showAttributePath } from "../../src/nix/attribute-path.ts";
import { cli, nix } from "../support/cli.ts";
import { holds } from "../support/property.ts";
import { extract, flakeOf, SYSTEM, setOf } from "./support.ts";

describe("attribute paths", () => {
  it("read back as they were shown", () => {
    const name = fc.string({ unit: fc.constantFrom(..."ab.- \n0é") });
    holds(fc.array(name), (names) => expect(parseAttributePath(showAttributePath(names))).toEqual(names));
  });
});

describe("the packages of a file", () => {
  it("are those in sets that ask for it", async () => {
    const folder = setOf(`{
      open = { recurseForDerivations = true; "a.b" = leaf "a"; inner = { recurseForDerivations = true; c = leaf "c"; }; };
      closed.d = leaf "d";
      "\\\${abort \\\\ \\"x\\"}" = leaf "odd";
      function = x: x;
      list = [ (leaf "e") ];
    }`);
    expect((await extract("--file", folder)).paths).toEqual(['${abort \\ "x"}', 'open."a.b"', "open.inner.c"]);
    expect((await extract("--file", folder, "-a", "closed")).paths).toEqual(["closed.d"]);
    expect((await extract("--file", folder, "-a", "list")).paths).toEqual(["list.0"]);
  });

  it.each([
    ['{ n ? "default" }: leaf n', "given"],
    ["{ ... }@args: leaf args.other", "more"],
    ["{ __functor = _: { n }: leaf n; }", "given"],
    ["{ system ? builtins.currentSystem }: leaf system", SYSTEM],
  ])("come from calling %s as Nix does", async (expression, name) => {
    const flags = ["--argstr", "n", "given", "--argstr", "other", "more"];
    const { rows } = await extract("--file", setOf(expression), "-s", SYSTEM, "--", ...flags);
    expect(rows).toMatchObject([{ name }]);
    expect(existsSync(rows[0].derivation_path)).toBe(true);
  });

  it("may be more than one command line holds", async () => {
    const folder = setOf(`builtins.listToAttrs (builtins.genList (i: {
      name = "${"long".repeat(20)}\${toString i}";
      value = if i / 100 * 100 == i then leaf "p\${toString i}" else null;
    }) 4000)`);
    expect((await extract("--file", folder, "--n-workers", "1")).rows).toHaveLength(40);
  });
});

describe("the packages of a flake", () => {
  const flake = flakeOf(`{
    packages.${SYSTEM} = { same = leaf "same"; clash = leaf "new"; };
    legacyPackages.${SYSTEM} = {
      same = leaf "same";
      clash = leaf "old";
      refused = assert builtins.all (kind: builtins.getEnv "NIXPKGS_ALLOW_\${kind}" == "1") [ "UNFREE" "BROKEN" "INSECURE" ];
        leaf "refused";
    };
    checks.${SYSTEM}.test = leaf "test";
  }`);
  const names = async (...args) => {
    const { rows } = await extract("-s", SYSTEM, "--offline", ...args);
    return Object.fromEntries(rows.map((row) => [row.attribute_path, row.name]));
  };

  it("come from packages and legacyPackages, with those that Nixpkgs would refuse", async () => {
    expect(await names("-f", flake)).toEqual({
      same: "same",
      clash: "new",
      [`legacyPackages.${SYSTEM}.clash`]: "old",
      refused: "refused",
    });
  });

  it("are looked up in Nix's order", async () => {
    expect(await names("-f", flake, "-a", "clash")).toEqual({ clash: "new" });
    expect(await names("-f", `${flake}#refused`)).toEqual({ refused: "refused" });
    expect(await names("-f", flake, "-a", `checks.${SYSTEM}`)).toEqual({ [`checks.${SYSTEM}.test`]: "test" });
  });

  it("have names that Nix takes back as targets", async () => {
    const system = await nix("nix-instantiate", "--eval", "--expr", "builtins.currentSystem");
    const odd = flakeOf(`{ packages.${system}."a.b c%#^é" = throw "reached"; }`);
    const { stderr } = await cli(["--all", odd]);
    const [, target] = /^error: (\S+): reached/m.exec(stderr);
    expect((await cli([target])).stderr).toContain(": reached");
  });

  it("can be indented", async () => {
    const { stdout } = await cli(["extract", "-f", flake, "-s", SYSTEM, "-a", "same", "--pretty", "-"]);
    expect(stdout).toMatch(/^\{\n {2}"attribute_path": "same",\n/);
  });
});
