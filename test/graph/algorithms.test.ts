import fc from "fast-check";
import { expect, test } from "vitest";
import { batches } from "../../src/formats/collections.ts";
import { jsonRows } from "../../src/formats/json-rows.ts";
import { Catalogue } from "../../src/graph/catalogue.ts";
import { generalInfo } from "../../src/graph/figures.ts";
import { Graph } from "../../src/graph/graph.ts";
import { shortestChains } from "../../src/graph/queries.ts";
import { holds } from "../support/property.ts";
import { canonical } from "./folder.ts";

const SIZE = 7;
const node = fc.nat(SIZE - 1);
const pairs = fc.uniqueArray(fc.tuple(node, node), { maxLength: 18, size: "max", selector: String });

function graphOf(list, size = SIZE) {
  const catalogue = new Catalogue();
  for (let i = 0; i < size; i++) catalogue.makeRoot(catalogue.addNode({ name: String(i) }), undefined);
  for (const [source, target] of list) catalogue.addLink(source, 0, "buildInputs", { target });
  return new Graph(catalogue, "both");
}

/** Every path that visits no node twice. */
function pathsIn(list) {
  const paths = Array.from({ length: SIZE }, (_, i) => [i]);
  for (const path of paths)
    for (const [a, b] of list) if (a === path.at(-1) && !path.includes(b)) paths.push([...path, b]);
  return paths;
}

test("cycles and the longest chain are those of a search of every path", () => {
  holds(pairs, (list) => {
    const paths = pathsIn(list);
    const cycles = paths.filter((path) => list.some(([a, b]) => a === path.at(-1) && b === path[0]));
    const chains = paths.filter((path) => !path.some((it) => cycles.flat().includes(it)));
    const info = generalInfo(graphOf(list));
    expect(canonical(info.cycles)).toEqual([...new Set(canonical(cycles))]);
    expect(info.longest_chain_length).toBe(Math.max(0, ...chains.map((path) => path.length - 1)));
  });
});

test("so are the shortest chains", () => {
  holds(pairs, node, node, (list, from, to) => {
    const paths = pathsIn(list).filter((path) => path[0] === from && path.at(-1) === to);
    const shortest = paths.filter((path) => path.length === paths[0].length);
    expect(shortestChains(graphOf(list), [from], [to])).toEqual({ chains: shortest, total: shortest.length });
  });
});

test("a long chain needs no deep stack, and countless cycles are cut off", () => {
  const chain = Array.from({ length: 30_000 }, (_, i) => [i, i + 1]);
  expect(generalInfo(graphOf(chain, 30_001)).longest_chain_length).toBe(30_000);
  const complete = Array.from({ length: 400 }, (_, i) => [i % 20, Math.floor(i / 20)]);
  expect(generalInfo(graphOf(complete, 20))).toMatchObject({ cycles_truncated: true, longest_chain_length: 0 });
});

test("rows are the same however the file is saved and cut into chunks", () => {
  const text = fc.string({ unit: fc.constantFrom(...'{}[]"\\,a é\n') });
  const rows = fc.array(fc.record({ a: text, b: fc.array(fc.record({ c: text })) }, { noNullPrototype: true }), {
    minLength: 1,
  });
  const layouts = fc.constantFrom(
    (all) => JSON.stringify(all),
    (all) => JSON.stringify(all, null, 1).replaceAll("\n", "\r\n"),
    (all) => all.map((row) => `${JSON.stringify(row)}\n`).join(""),
  );
  const encodings = fc.constantFrom(
    (it) => Buffer.from(it),
    (it) => Buffer.from(it, "latin1"),
    (it) => Buffer.from(`\ufeff${it}`),
    (it) => Buffer.from(`\ufeff${it}`, "utf16le"),
    (it) => Buffer.from(it, "utf16le").swap16(),
  );
  holds(rows, layouts, encodings, fc.integer({ min: 1, max: 40 }), (all, layout, encode, size) => {
    const chunks = [...batches(encode(layout(all)), size)].map((bytes) => Buffer.from(bytes));
    expect(Array.from(jsonRows(chunks), ({ row }) => row)).toEqual(all);
  });
});
