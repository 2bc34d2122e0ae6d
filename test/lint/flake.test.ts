import { expect, it } from "vitest";
import { lint } from "../../src/lint/lint.ts";
import { project } from "./project.ts";

const INPUTS = 'inputs.a.url = "path:a"; inputs.b = { url = "path:b"; };';

async function findingsIn(rest: string, others: Record<string, string> = {}): Promise<string> {
  const { root } = project({ "flake.nix": `{ ${INPUTS} ${rest} }`, ...others });
  const { findings, errors } = await lint([root]);
  return [...errors, ...findings.map(({ rule, name }) => `${rule.replace("unused-", "")} ${name}`)].join(", ");
}

it.each([
  ["outputs = { self, a, b }: [ a b ];", ""],
  ["outputs = { self, a, ... }: a;", "flake-input b"],
  ["outputs = { a, b, ... }: a;", "flake-input b, argument b"],
  ["outputs = { a, b, ... }: { f = { self }: [ a b ]; };", "argument self"],
  ['inputs.a.inputs.c.follows = "b/c"; outputs = { a, ... }: a;', ""],
  ['inputs.a.inputs.b.follows = ""; outputs = { a, ... }: a;', "flake-input b"],
  ["inputs.self.submodules = true; outputs = inputs: inputs.a.lib;", "flake-input b"],
  ["outputs = inputs: { inherit (inputs) a; };", "flake-input b"],
  ["outputs = { a, ... }@inputs: a { inherit inputs; };", ""],
  ["outputs = inputs: name: inputs.${name};", ""],
  ['outputs = { self, ... }: { src = self; a = [ self.inputs.a self.rev "${self}" ]; };', "flake-input b"],
  ["outputs = inputs: inputs.self.inputs.a;", "flake-input b"],
  ["outputs = { self, ... }: import ./. self;", ""],
  ['\n# deadnix: skip\ninputs.c.url = "path:c";\noutputs = { a, b, ... }: [ a b ];', ""],
])("finds in a flake with %s: %j", async (rest, expected) => {
  expect(await findingsIn(rest)).toBe(expected);
});

it("counts an input that another file takes from the lock", async () => {
  const pins = "(builtins.fromJSON (builtins.readFile ./flake.lock)).nodes.b";
  expect(await findingsIn("outputs = _: { };", { "pins.nix": pins })).toBe("flake-input a");
  expect(await findingsIn("outputs = _: { };", { "nix/deep/pins.nix": pins })).toBe("flake-input a");
});

it("lists a flake's error in the order of the paths", async () => {
  const { root } = project({ "flake.nix": "{", "other.nix": "{" });
  const { errors } = await lint([`${root}/flake.nix`, `${root}/other.nix`]);
  expect(errors).toEqual([expect.stringContaining("flake.nix:1"), expect.stringContaining("other.nix:1")]);
});
