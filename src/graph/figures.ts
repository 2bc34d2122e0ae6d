import { components, isCyclic, simpleCycles } from "./cycles.ts";
import { type Edges, IntList } from "./edges.ts";
import type { Graph } from "./graph.ts";

const TOP = 10;

/** general_info.json, with nixpkgs-graph's keys and its spelling of the name. */
export function generalInfo(graph: Graph) {
  const { nodes, edges } = graph;
  const idOf = (node: number) => graph.node(node).id;
  const top = (direction: Edges) =>
    nodes
      .toSorted((a, b) => direction.degree(a) - direction.degree(b))
      .slice(-TOP)
      .map((node) => [idOf(node), direction.degree(node)]);

  // The number of nodes in the longest chain from each. It stays 0 on a cycle, which takes the node out.
  const chains = new IntList();
  const cyclic: number[][] = [];
  let longest = 1;
  for (const component of components(edges, nodes)) {
    const [node = 0] = component;
    if (isCyclic(edges, component)) cyclic.push(component);
    else {
      chains.set(node, 1 + edges.of(node).reduce((most, input) => Math.max(most, chains.get(input)), 0));
      longest = Math.max(longest, chains.get(node));
    }
  }
  const { cycles, isComplete } = simpleCycles(edges, cyclic);
  return {
    name: "general infomation",
    number_of_nodes: nodes.length,
    number_of_edges: edges.count,
    citing: top(edges),
    cited: top(graph.dependents),
    average_dependencies: edges.count / nodes.length,
    cycles: cycles.map((cycle) => cycle.map(idOf)),
    ...(!isComplete && { cycles_truncated: true }),
    longest_chain_length: longest - 1,
  };
}
