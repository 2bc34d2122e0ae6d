import { ExpectedError } from "../formats/errors.ts";
import type { GraphNode } from "./catalogue.ts";
import { Edges } from "./edges.ts";
import type { Graph } from "./graph.ts";

const MAX_CHAINS = 10;
const MAX_SUGGESTIONS = 5;

/** The nodes that a user means. A bare name can be several, as the stages of a bootstrap are. */
export function findNodes(graph: Graph, given: string): number[] {
  const { catalogue } = graph;
  const wanted = given.slice(given.indexOf("#") + 1);
  const path = catalogue.paths.find(given);
  const all = [...catalogue.nodes.keys()];
  const where = (test: (node: GraphNode) => boolean) => all.filter((node) => test(graph.node(node)));
  const readings = [
    where((node) => node.drvPath === given || node.name === given || node.id === given),
    [path === undefined ? undefined : catalogue.ownerOf(path)],
    [catalogue.attributes.get(wanted)],
    where((node) => node.pname === wanted),
  ];
  const present = new Set(graph.nodes);
  for (const reading of readings) {
    const found = reading.filter((node) => node !== undefined).filter((node) => present.has(node));
    if (found.length > 0) return found;
  }
  if (readings.flat().some((node) => node !== undefined)) return [];
  const close = where((node) => node.id.toLowerCase().includes(wanted.toLowerCase())).map(
    (node) => graph.node(node).id,
  );
  const hint = close.length > 0 ? ` Did you mean ${close.slice(0, MAX_SUGGESTIONS).join(", ")}?` : "";
  throw new ExpectedError(`there is no ${given} in the graph.${hint}`);
}

/** The first few of the shortest chains from any of `from` to any of `to`, and how many there are. */
export function shortestChains(graph: Graph, from: number[], to: number[]): { chains: number[][]; total: number } {
  const distances = graph.dependents.distancesFrom(to);
  const distanceOf = (node: number) => distances.get(node) ?? Number.POSITIVE_INFINITY;
  const length = from.reduce((least, node) => Math.min(least, distanceOf(node)), Number.POSITIVE_INFINITY);
  const starts = from.filter((node) => distances.get(node) === length);
  const nearer = (node: number) => graph.edges.of(node).filter((input) => distanceOf(input) === distanceOf(node) - 1);

  const ways = new Map<number, number>();
  const sum = (nodes: number[]) => nodes.reduce((total, node) => total + (ways.get(node) ?? 0), 0);
  for (const [node, distance] of distances) if (distance <= length) ways.set(node, distance ? sum(nearer(node)) : 1);

  const chains: number[][] = [];
  const trail: number[] = [];
  const pending = starts.toReversed();
  for (let node = pending.pop(); node !== undefined && chains.length < MAX_CHAINS; node = pending.pop()) {
    trail[length - distanceOf(node)] = node;
    if (distanceOf(node) === 0) chains.push([...trail]);
    for (const next of nearer(node).reverse()) pending.push(next);
  }
  return { chains, total: sum(starts) };
}

/** From each node to those that a change to it reaches directly. No change gets through a fetcher. */
export function consequencesIn(graph: Graph): Edges {
  const edges = new Edges();
  const isReached = (node: number) => !graph.node(node).isFetcher;
  for (const node of graph.nodes) edges.set(node, graph.dependents.of(node).filter(isReached));
  return edges;
}
