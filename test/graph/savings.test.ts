import { beforeAll, expect, test } from "vitest";
import { SavingsCounter } from "../../src/graph/savings.ts";
import { storeClosures } from "../../src/nix/closure.ts";
import { Derivations } from "../../src/nix/derivation.ts";
import { Nix } from "../../src/nix/nix.ts";
import { StoreFiles } from "../../src/tree/store-files.ts";
import { nix, report, root } from "../support/cli.ts";

const file = `${root}test/graph/packages.nix`;
const client = new Nix([]);
let packages;
let derivations;

beforeAll(async () => {
  ({ packages } = await report(["--file", file, "app", "plugin", "suite", "client", "twice", "wrapper", "offline"]));
  derivations = new Derivations(new StoreFiles(await client.locateStore()));
});

async function saved(names, source?) {
  const batch = structuredClone(packages.filter((it) => names.includes(it.name)));
  for (const input of batch.flatMap((it) => it.inputs)) delete input.saves;
  const run = packages.map((it) => it.drvPath);
  await new SavingsCounter(client, derivations, run, source).fill(batch);
  return Object.fromEntries(batch.flatMap((it) => it.inputs.map((input) => [`${it.name} ${input.name}`, input.saves])));
}

const pathOf = (name) => nix("nix-build", "--no-out-link", file, "-A", name);
async function sizeOf(...names) {
  const sizes = await nix("nix-store", "--query", "--size", ...(await Promise.all(names.map(pathOf))));
  return sizes.split("\n").reduce((sum, size) => sum + Number(size), 0);
}

test("only what no other path keeps is counted", async () => {
  const saves = await saved(["app", "client", "twice", "wrapper", "offline"]);
  // heavy takes ballast and its compiler along. The plugin is spared too, but the suite lists heavy itself.
  expect(saves["app heavy"]).toEqual({ derivations: 3, bytes: await sizeOf("heavy", "ballast"), rebuilds: 2 });
  expect(saves["app common"]).toEqual({ derivations: 0, bytes: 0, rebuilds: 0 });
  // It built another input, so it stays in the closure, but the build no longer takes it in.
  expect(saves["app generator"]).toEqual({ derivations: 0, bytes: await sizeOf("generator"), rebuilds: 0 });
  expect(saves["app needed"]).toBeUndefined();
  expect(saves["client bundle"]).toEqual({ derivations: 2, bytes: await sizeOf("bundle", "ballast"), rebuilds: 1 });
  // The input is one of the script that the package links to.
  expect(saves["wrapper compiler"]).toEqual({ derivations: 1, bytes: await sizeOf("compiler"), rebuilds: 1 });
  // Its download is fetched with it, but keeps its path when it changes.
  expect(saves["offline ballast"]).toEqual({ derivations: 0, bytes: await sizeOf("ballast"), rebuilds: 1 });
  expect(saves["twice heavy"]).toEqual({ derivations: 0, bytes: 0, rebuilds: 0 });
});

test("the figures do not depend on the batch, which asks for paths once", async () => {
  let questions = 0;
  const together = await saved(["app", "plugin", "suite", "client"], (paths) => {
    questions++;
    return storeClosures(client)(paths);
  });
  expect(questions).toBe(1);
  for (const name of ["app", "suite"]) expect(together).toMatchObject(await saved([name]));
});

test("an input that is not in the store may keep all that it is built from", async () => {
  const needed = await pathOf("needed");
  const absent = needed.replace(/needed-1.0$/, "absent");
  const saves = await saved(["app"], (paths) =>
    storeClosures(client)(paths.map((it) => (it === needed ? absent : it))),
  );
  expect(saves["app generator"].bytes).toBe(0);
  expect(saves["app heavy"].bytes).toBe(await sizeOf("heavy", "ballast"));
});
