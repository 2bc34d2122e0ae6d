import { join } from "node:path";
import { expect, test } from "vitest";
import { Derivations } from "../../src/nix/derivation.ts";
import { Nix } from "../../src/nix/nix.ts";
import { StoreFiles } from "../../src/tree/store-files.ts";
import { verify } from "../../src/verify/verify.ts";
import { report, root, verdicts } from "../support/cli.ts";

const checked = report(["-f", join(root, "test/verify/packages.nix"), "reaching", "breaks", "debugged"]);

/** Verifies a package as if the scanners had given every input this verdict, and knew of no limit. */
async function verifiedFrom(verdict, name) {
  const result = structuredClone((await checked).packages.find((found) => found.name === name));
  for (const input of result.inputs) Object.assign(input, { verdict, evidence: [] });
  const nix = new Nix([]);
  const store = new StoreFiles(await nix.locateStore());
  const outcome = { result, testOnly: [], reliesOn: [], beyondRebuild: result.inputs.map(() => null) };
  const options = { all: false, tests: false, consumers: [], file: undefined, timeout: undefined };
  await verify({ nix, store, derivations: new Derivations(store) }, [outcome], options, { line() {}, status() {} });
  return result;
}

const toldOf = ({ inputs }) =>
  Object.fromEntries(
    inputs.map(({ name, evidence }) => [name, evidence.map(({ kind, detail }) => `${kind} ${detail}`).join()]),
  );

test.each(["unused", "doubtful", "unknown"])(
  "%s inputs that reach beyond the build are not proved",
  async (verdict) => {
    const result = await verifiedFrom(verdict, "reaching");
    const open = { audit: verdict, bindable: verdict, "build-cc": verdict, libiconv: verdict, "passed-on": verdict };
    expect(verdicts(result)).toEqual({ spare: "unused", ...open });
    expect(result.verification.removed).toHaveLength(verdict === "unused" ? 6 : 1);
    expect(toldOf(result)).toEqual({
      spare: expect.stringMatching(verdict === "unused" ? /^proof without it \(and/ : /^proof without it gives/),
      audit: expect.stringMatching(/^inconclusive .*adds a check/),
      bindable: expect.stringMatching(/^inconclusive .*(\$out\/wrapper lists it|outputs refer to it)/),
      "build-cc": expect.stringMatching(/^inconclusive .*cross build/),
      libiconv: expect.stringMatching(/^inconclusive .*another C library/),
      "passed-on": expect.stringMatching(/^inconclusive .*is propagated/),
    });
  },
);

test("unknown inputs of the build are settled either way", async () => {
  expect(verdicts(await verifiedFrom("unknown", "breaks"))).toEqual({
    spare: "unused",
    hidden: "used",
    idle: "unused",
  });
});

test("separate debug information is no difference, and no reference", async () => {
  const { verification } = await verifiedFrom("unknown", "debugged");
  expect(verification).toMatchObject({ removed: ["spare"], reproducible: true });
});
