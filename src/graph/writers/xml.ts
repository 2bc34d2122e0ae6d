// GEXF and GraphML are written as they go: the libraries for them hold the graph and the whole text in memory.
import type { Graph } from "../graph.ts";
import { groupsOf } from "./tables.ts";

type Values = Record<string, string | number | undefined>;
type Columns = [name: string, type: "string" | "long"][];

const NODE_COLUMNS: Columns = [
  ["pname", "string"],
  ["version", "string"],
  ["group", "string"],
  ["group_id", "long"],
  ["name", "string"],
  ["attribute", "string"],
  ["derivation", "string"],
];
const EDGE_COLUMNS: Columns = [
  ["Label", "string"],
  ["list", "string"],
  ["output", "string"],
  ["verdict", "string"],
  ["saves_derivations", "long"],
  ["saves_bytes", "long"],
  ["saves_rebuilds", "long"],
];

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
const xml = (text: string) => text.replace(/[&<>"]/g, (character) => ENTITIES[character] ?? character);

function fields(columns: Columns, values: Values, element: (column: number, text: string) => string): string {
  let text = "";
  for (const [column, [name]] of columns.entries()) {
    const value = values[name];
    if (value !== undefined && value !== "") text += element(column, xml(String(value)));
  }
  return text;
}

function* nodesOf(graph: Graph): Generator<{ id: string; values: Values }> {
  const groupOf = groupsOf(graph);
  for (const number of graph.nodes) {
    const node = graph.node(number);
    const { id, name, pname, version, attribute, drvPath } = node;
    yield { id: xml(id), values: { name, pname, version, attribute, derivation: drvPath, ...groupOf(node) } };
  }
}

/** Where an input is in several lists, `list`, `output` and `verdict` have an item for each. */
function* edgesOf(graph: Graph): Generator<{ edge: number; ends: string; values: Values }> {
  const ids = graph.catalogue.nodes.map((node) => xml(node.id));
  for (const source of graph.nodes) {
    for (let edge = graph.edges.start(source); edge < graph.edges.end(source); edge++) {
      const links = graph.linksOf(edge);
      const saves = links.find((link) => link.saves)?.saves;
      const values = {
        Label: links.at(-1)?.list,
        list: links.map((link) => link.list).join(),
        output: links.map((link) => link.output).join(),
        verdict: links.some((link) => link.verdict) ? links.map((link) => link.verdict).join() : undefined,
        saves_derivations: saves?.derivations,
        saves_bytes: saves?.bytes,
        saves_rebuilds: saves?.rebuilds,
      };
      yield { edge, ends: `source="${ids[source]}" target="${ids[graph.edges.target(edge)]}"`, values };
    }
  }
}

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

/** Version 1.2, the newest that every networkx reads. */
export function* renderGexf(graph: Graph): Generator<string> {
  const declare = (kind: string, columns: Columns, first: number) => [
    `<attributes class="${kind}" mode="static">\n`,
    ...columns.map(([name, type], i) => `<attribute id="${first + i}" title="${name}" type="${type}"/>\n`),
    "</attributes>\n",
  ];
  const attvalues = (columns: Columns, values: Values, first: number) =>
    `<attvalues>${fields(columns, values, (i, text) => `<attvalue for="${first + i}" value="${text}"/>`)}</attvalues>`;
  yield `${DECLARATION}<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n`;
  yield '<meta><creator>nix-check-deps</creator></meta>\n<graph defaultedgetype="directed" mode="static">\n';
  yield* declare("node", NODE_COLUMNS, 0);
  yield* declare("edge", EDGE_COLUMNS, NODE_COLUMNS.length);
  yield "<nodes>\n";
  for (const { id, values } of nodesOf(graph)) {
    yield `<node id="${id}" label="${id}">${attvalues(NODE_COLUMNS, values, 0)}</node>\n`;
  }
  yield "</nodes>\n<edges>\n";
  for (const { edge, ends, values } of edgesOf(graph)) {
    yield `<edge id="${edge}" ${ends}>${attvalues(EDGE_COLUMNS, values, NODE_COLUMNS.length)}</edge>\n`;
  }
  yield "</edges>\n</graph>\n</gexf>\n";
}

export function* renderGraphml(graph: Graph): Generator<string> {
  const declare = (kind: string, columns: Columns) =>
    columns.map(
      ([name, type], i) => `<key id="${kind[0]}${i}" for="${kind}" attr.name="${name}" attr.type="${type}"/>\n`,
    );
  const data = (prefix: string, columns: Columns, values: Values) =>
    fields(columns, values, (i, text) => `<data key="${prefix}${i}">${text}</data>`);
  yield `${DECLARATION}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n`;
  yield* declare("node", NODE_COLUMNS);
  yield* declare("edge", EDGE_COLUMNS);
  yield '<graph edgedefault="directed">\n';
  for (const { id, values } of nodesOf(graph)) yield `<node id="${id}">${data("n", NODE_COLUMNS, values)}</node>\n`;
  // APOC skips whatever follows the start of an edge, so that has to be a space.
  for (const { ends, values } of edgesOf(graph)) yield `<edge ${ends}> ${data("e", EDGE_COLUMNS, values)}</edge>\n`;
  yield "</graph>\n</graphml>\n";
}
