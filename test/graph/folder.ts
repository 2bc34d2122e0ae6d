import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { cli, root, run, scratch } from "../support/cli.ts";

// Debian's networkx is for the system's Python, which need not be the first on PATH.
const python = ["python3", "/usr/bin/python3"].find((it) => spawnSync(it, ["-c", "import networkx"]).status === 0);
if (!python) throw new Error("These tests need networkx. On Debian: apt-get install python3-networkx");

export const packagesFile = join(root, "test/graph/packages.nix");
export const graph = (...args) => cli(["graph", ...args]);

/** A cycle can be told from any of its nodes. */
export const canonical = (cycles) =>
  cycles
    .map((cycle) => {
      const first = cycle.indexOf(cycle.toSorted()[0]);
      return [...cycle.slice(first), ...cycle.slice(0, first)].join(" ");
    })
    .sort();

/** Writes a folder, and expects networkx to find the figures of general_info.json in both graph files. */
export async function written(args, { title = "first_graph", folder = scratch(), status = 0 } = {}) {
  const result = await graph("--output-folder", folder, ...args);
  expect(result.status, result.stderr).toBe(status);
  const text = (name) => readFileSync(join(folder, name), "utf8");
  const readBack = await run(python, [join(root, "test/graph/read_back.py"), folder, title]);
  expect(readBack.status, readBack.stderr).toBe(0);
  const { gexf, graphml, rows, labels } = JSON.parse(readBack.stdout);
  const { name: _name, ...info } = JSON.parse(text("general_info.json"));
  for (const { kind, figures } of [gexf, graphml]) {
    expect(kind).toBe("DiGraph");
    expect({ ...figures, cycles: canonical(figures.cycles) }).toEqual({ ...info, cycles: canonical(info.cycles) });
  }
  expect(gexf.nodes).toMatchObject(graphml.nodes);
  expect(gexf.edges).toMatchObject(graphml.edges);
  return { ...result, ...graphml, folder, info, rows, labels, text };
}
