import { mkdirSync, utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { StoreFiles } from "../../src/tree/store-files.ts";
import { nix, nixFile, report, verdicts } from "../support/cli.ts";

async function withUnbuiltInput(name) {
  const file = nixFile(`rec {
    input = tool "${name}";
    app = stdenv.mkDerivation { pname = "app"; src = cSource { }; nativeBuildInputs = [ input ]; preBuild = "${name}"; };
  }`);
  return { file, path: JSON.parse(await nix("nix-instantiate", "--eval", "--json", file, "-A", "input.outPath")) };
}

test("what lay at an input's path before Nix built it is forgotten", async () => {
  const { file, path } = await withUnbuiltInput("replaced");
  mkdirSync(path);
  utimesSync(path, 1, 1);
  const { packages } = await report(["--file", file, "app"]);
  expect(verdicts(packages[0])).toEqual({ replaced: "used" });
});

test("a path counts as finished only once Nix has written it", async () => {
  const { file, path } = await withUnbuiltInput("unfinished");
  const storeDir = path.slice(0, path.lastIndexOf("/"));
  const store = new StoreFiles({ storeDir, realDir: storeDir });
  expect(store.isFinished(path)).toBe(false);
  mkdirSync(path);
  expect(store.isFinished(path)).toBe(false);
  await nix("nix-build", "--no-out-link", file, "-A", "input");
  expect(store.isFinished(path)).toBe(true);
});
