import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, scratch } from "../support/cli.ts";
import { canonical, graph, written } from "./folder.ts";

const path = (name) => `/nix/store/${"a".repeat(32)}-${name}`;
const paths = (names) => names.map((name) => `${path(name)} `).join("");
const node = (id, plain = [], propagated = [], sets = []) => ({
  id,
  pname: id.split("-")[0],
  version: "1",
  package: ["nixpkgs", ...sets, id.split("-")[0]],
  buildInputs: paths(plain),
  propagatedBuildInputs: paths(propagated),
  type: "node",
});
const fileOf = (content) => join(scratch({ "nodes.json": content }), "nodes.json");
const NODES = [
  node("app-1", ["ssl-1-dev", "ssl-1-bin", "gone-1-dev"], ["ssl-1-dev", "a-1"]),
  node("app-1", ["repeated-1"]),
  node("ssl-1", ["zlib-1"]),
  { ...node("zlib-1"), buildInputs: false },
  { ...node("failed"), id: false },
  node("a-1", ["b-1"], [], ["perlPackages"]),
  node("b-1", ["a-1", "b-1"], [], ["perlPackages"]),
];

test("nodes.json gives the files of nixpkgs-graph, and is not written over", async () => {
  const file = fileOf(JSON.stringify(NODES));
  const folder = join(file, "..");
  const { info, nodes, edges, rows, text } = await written(["--input-file", file], { folder });
  expect(readdirSync(folder).sort()).toEqual([
    ...["dot", "gexf", "graphml", "png", "svg"].map((ending) => `first_graph.${ending}`),
    ...["general_info.json", "nodes.csv", "nodes.json"],
  ]);
  expect(text("nodes.json")).toBe(JSON.stringify(NODES));
  expect(readFileSync(join(folder, "first_graph.png")).toString("latin1", 1, 4)).toBe("PNG");
  expect(info).toMatchObject({ number_of_nodes: 6, number_of_edges: 7, longest_chain_length: 2 });
  expect(canonical(info.cycles)).toEqual(["a-1 b-1", "b-1"]);
  expect(nodes["a-1"]).toMatchObject({ pname: "a", version: "1", group: "perlPackages", group_id: 1 });
  expect(edges["app-1 > ssl-1"]).toEqual({
    Label: "propagatedBuildInputs",
    list: "buildInputs,buildInputs,propagatedBuildInputs",
    output: "dev,bin,dev",
  });
  expect(text("nodes.csv")).toMatch(/^,id,pname,version,package,buildInputs,propagatedBuildInputs,group,group_id\n0,/);
  expect(rows.map((row) => row.id)).toEqual(["app-1", "ssl-1", "zlib-1", "a-1", "b-1"]);
});

test("names stay text in every format", async () => {
  const names = ['say"hi"', "<b>&amp;", "=1+1", "it's", "back\\N\\", "@a,b", "é✓"];
  const title = '<i>"&\\G';
  const file = fileOf(JSON.stringify([node("top", names), ...names.map((it) => node(it)), node("bell\x07\x1b[2J")]));
  const { nodes, rows, labels, text } = await written(["--input-file", file, "--title", title], { title });
  const all = ["top", ...names, "bell\ufffd\ufffd[2J"];
  expect(Object.keys(nodes)).toEqual(all);
  expect(JSON.parse(text("nodes.json")).map((row) => row.id)).toEqual(all);
  expect(labels).toEqual(expect.arrayContaining([...all, title]));
  expect(rows[0].buildInputs).toEqual(names);
  expect(rows.map((row) => row.id)).toEqual(all.map((name) => name.replace(/^[=@]/, "'$&")));
});

test("a large graph is whole in the files, and the picture shows a part", async () => {
  const many = Array.from({ length: 300 }, (_, i) => node(`p${i}-1`, i === 0 ? [] : [`p${i >> 1}-1`, "p0-1"]));
  const { info, labels } = await written(["--input-file", fileOf(JSON.stringify(many)), "--around", "p7"]);
  expect(info.number_of_nodes).toBe(300);
  const drawn = labels.filter((label) => /^p\d+-1/.test(label)).map((label) => label.split("-")[0]);
  expect(drawn).toEqual(expect.arrayContaining(["p7", "p3", "p14", "p15"]));
  expect(drawn.length).toBeLessThanOrEqual(40);
});

test("the rows of an extract are joined by their paths", async () => {
  const row = (attribute_path, name, output, inputs, references) => ({
    attribute_path,
    derivation_path: path(`${name}.drv`),
    output_path: path(output === "out" ? name : `${name}-${output}`),
    outputs: [{ name: output, output_path: path(output === "out" ? name : `${name}-${output}`) }],
    name,
    build_inputs: inputs.map(([build_input_type, input]) => ({ build_input_type, output_path: input && path(input) })),
    nar_info: references && { references: references.map((it) => path(it).slice("/nix/store/".length)) },
  });
  const inputs = [
    ["buildInputs", "ssl-1-headers"],
    ["nativeBuildInputs", "perl-1"],
    ["src", null],
  ];
  const input = [
    row("app", "app-1", "out", inputs, ["app-1", "ssl-1"]),
    row("app.drvAttrs.buildInputs.0", "ssl-1", "headers", [], ["perl-1"]),
    row("app.drvAttrs.buildInputs.0.out", "ssl-1", "out", [], []),
    row("app.drvAttrs.nativeBuildInputs.0", "perl-1", "out", [], null),
  ]
    .map((it) => JSON.stringify(it, null, 2))
    .join("\n");
  const why = (...args) => cli(["graph", "--input-file", "-", "--why", "app", ...args], { input });
  expect((await why("ssl")).stdout).toBe("app-1\n  → ssl-1 (buildInputs, headers output)\n");
  expect((await why("ssl", "--mode", "runtime")).stdout).toBe("app-1\n  → ssl-1 (buildInputs)\n");
  expect(await why("perl", "--mode", "runtime")).toMatchObject({ status: 1, stdout: "" });
});

test.each([
  ["[]", [], /holds no package/],
  [JSON.stringify(NODES).slice(0, -30), [], /line 1: it is cut short/],
  ["id,pname\n", [], /expected a JSON object/],
  ['[{"a": 1}]', [], /line 1: the row has neither/],
  [JSON.stringify(NODES), ["--mode", "runtime"], /holds no references/],
  [JSON.stringify(NODES), ["--check"], /needs derivations/],
  [JSON.stringify(NODES), ["--around", "zli"], /no zli in the graph. Did you mean zlib-1\?/],
  [JSON.stringify(NODES), ["--title", "../up"], /--title names files/],
])("bad input %# is refused with its cause", async (content, flags, cause) => {
  const folder = scratch();
  const { status, stderr } = await graph("--input-file", fileOf(content), "--output-folder", folder, ...flags);
  expect([status, stderr, readdirSync(folder)]).toEqual([2, expect.stringMatching(cause), []]);
});
