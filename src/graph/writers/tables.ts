// nodes.json and nodes.csv, as nixpkgs-graph writes them.
import type { GraphNode } from "../catalogue.ts";
import type { Graph } from "../graph.ts";
import { HOST_LISTS } from "../modes.ts";

const TOP_GROUP = "nixpkgs";

/** The set that a node is in, and that set's number in order of appearance. */
export function groupsOf(graph: Graph): (node: GraphNode) => { group: string; group_id: number } {
  const groupOf = (node: GraphNode) => node.sets[0] ?? TOP_GROUP;
  const groups = new Set(graph.nodes.map((node) => groupOf(graph.node(node))));
  const numbers = new Map([...groups].map((group, number) => [group, number]));
  return (node) => ({ group: groupOf(node), group_id: numbers.get(groupOf(node)) ?? 0 });
}

/** Both lists are given whatever the mode. What is known only as an input has no row. */
function* rowsOf(graph: Graph) {
  const { catalogue } = graph;
  for (const number of graph.nodes) {
    const node = graph.node(number);
    if (node.isBare) continue;
    const links = catalogue.links.of(number).filter((link) => !catalogue.isAtRunTime(link));
    const [plain = [], propagated = []] = HOST_LISTS.map((list) =>
      links.filter((link) => catalogue.listOf(link) === list),
    );
    yield { number, node, package: [TOP_GROUP, ...node.sets, node.pname], plain, propagated };
  }
}

export function* renderNodesJson(graph: Graph): Generator<string> {
  const { catalogue } = graph;
  const paths = (links: number[]) => links.map((link) => `${catalogue.link(link).path} `).join("");
  // An input is known by the name in its path. A node whose id is not that name has to say which paths are its own.
  const outputs = catalogue.outputsOf((node) => node.id.includes("~"));
  let separator = "";
  yield "[";
  for (const { number, node, plain, propagated, ...row } of rowsOf(graph)) {
    const fields = {
      buildInputs: paths(plain),
      id: node.id,
      outputs: outputs.get(number),
      package: row.package,
      pname: node.pname,
      propagatedBuildInputs: paths(propagated),
      type: "node",
      version: node.version,
    };
    yield `${separator}\n${JSON.stringify(fields)}`;
    separator = ",";
  }
  yield "\n]\n";
}

/** An apostrophe keeps a spreadsheet from taking the text for a formula. */
function cell(text: string): string {
  const inert = /^\s*[=+@-]/.test(text) ? `'${text}` : text;
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

const pythonList = (items: string[]) => `[${items.map((item) => `'${item.replace(/['\\]/g, "\\$&")}'`).join(", ")}]`;

export function* renderNodesCsv(graph: Graph): Generator<string> {
  const ids = (links: number[]) => pythonList(links.map((link) => graph.node(graph.catalogue.targetOf(link)).id));
  const groupOf = groupsOf(graph);
  let index = 0;
  yield ",id,pname,version,package,buildInputs,propagatedBuildInputs,group,group_id\n";
  for (const { node, plain, propagated, ...row } of rowsOf(graph)) {
    const { group, group_id } = groupOf(node);
    const cells = [node.id, node.pname, node.version, pythonList(row.package), ids(plain), ids(propagated), group];
    yield `${index++},${cells.map(cell).join(",")},${group_id}\n`;
  }
}
