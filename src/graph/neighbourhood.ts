import { INPUT_LISTS } from "../nix/input-lists.ts";
import { isFinding } from "../verdicts/results.ts";
import type { Link } from "./catalogue.ts";
import type { Edges } from "./edges.ts";
import type { Graph } from "./graph.ts";

/** Past these, a drawing stops being one that can be read. A package's own inputs may take twice the nodes. */
const MAX_NODES = 40;
const MAX_EDGES = 70;
const MAX_EDGES_A_NODE = 1.6;
/** With more roots than this, none of them is what the graph is about. */
const MAX_FOCUS = 8;

export interface Drawing {
  /** `hidden` counts the inputs of a node that are not drawn. */
  nodes: { node: number; isFocus: boolean; hidden: number }[];
  edges: { source: number; target: number; links: Link[] }[];
  /** How the nodes were chosen, if they are not all. */
  choice: string;
}

type Pair = [source: number, target: number];

const hasFinding = (links: Link[]) => links.some(({ verdict }) => verdict && isFinding(verdict));
const isListed = (links: Link[]) => links.some((link) => INPUT_LISTS.some((list) => list.name === link.list));

/** A handful of nodes can be read however they are linked. */
const roomForEdges = (nodes: number) => Math.max(15, Math.min(MAX_EDGES, nodes * MAX_EDGES_A_NODE));

/** `needed` says why each node is there. Other edges follow while there is room, those of stdenv and the like last. */
function draw(graph: Graph, nodes: Set<number>, focus: number[], needed: Pair[], choice: string): Drawing {
  const keys = new Set(needed.map(String));
  const all = [...nodes].flatMap((source) =>
    graph.edges.of(source).flatMap((target, i) => {
      if (!nodes.has(target)) return [];
      const links = graph.linksOf(graph.edges.start(source) + i);
      const isNeeded = keys.has(String([source, target])) || (hasFinding(links) && focus.includes(source));
      const spareRank = isListed(links) ? 1 : 2;
      return [{ source, target, links, rank: isNeeded ? 0 : spareRank }];
    }),
  );
  // A kind of edge is drawn whole or not at all, so that a missing one does not mislead.
  const kinds = [2, 1, 0].map((rank) => all.filter((edge) => edge.rank <= rank));
  const edges = kinds.find((kind) => kind.length <= roomForEdges(nodes.size)) ?? kinds[2] ?? [];
  const hidden = (node: number) => graph.edges.degree(node) - edges.filter((edge) => edge.source === node).length;
  return {
    nodes: [...nodes].map((node) => ({ node, isFocus: focus.includes(node), hidden: hidden(node) })),
    edges,
    choice,
  };
}

/** Grows from the focus by whole steps while they fit. The first step is cut to size if it must be. */
function grow(graph: Graph, focus: number[], directions: Edges[], choice: string): Drawing {
  const nodes = new Set(focus);
  const needed: Pair[] = [];
  let fronts = directions.map(() => focus);
  for (let step = 0; fronts.some((front) => front.length > 0); step++) {
    const room = step === 0 ? (2 * MAX_NODES) / directions.length : MAX_NODES;
    fronts = directions.map((direction, i) => {
      const pairs = (fronts[i] ?? []).flatMap((from) =>
        direction.of(from).map((to) => ({ to, pair: (direction === graph.edges ? [from, to] : [to, from]) as Pair })),
      );
      const fresh = new Set(pairs.map(({ to }) => to).filter((node) => !nodes.has(node)));
      if (step > 0 && nodes.size + fresh.size > room) return [];
      const judged = pairs.filter(({ pair }) => fresh.size > room && focus.includes(pair[0]) && isDead(graph, pair));
      const taken = new Set([...new Set([...judged.map(({ to }) => to), ...fresh])].slice(0, room));
      const reached = new Set<number>();
      for (const { to, pair } of pairs) {
        if (!taken.has(to) || (step > 0 && reached.has(to))) continue;
        needed.push(pair);
        reached.add(to);
        nodes.add(to);
      }
      return [...reached];
    });
  }
  return draw(graph, nodes, focus, needed, choice);
}

function isDead(graph: Graph, [source, target]: Pair): boolean {
  return graph.node(source).isRoot && hasFinding(graph.linksBetween(source, target));
}

export function drawAround(graph: Graph, nodes: number[]): Drawing {
  return grow(graph, nodes.slice(0, MAX_FOCUS), [graph.edges, graph.dependents], "nearest inputs and dependents");
}

export function drawDependents(graph: Graph, nodes: number[], dependents: Edges): Drawing {
  return grow(graph, nodes.slice(0, MAX_FOCUS), [dependents], "nearest dependents");
}

function drawPairs(graph: Graph, pairs: Pair[], focus: number[], choice: string): Drawing {
  const nodes = new Set(focus);
  const fitting = pairs.filter((pair) => {
    const fits = nodes.size + pair.filter((node) => !nodes.has(node)).length <= MAX_NODES;
    if (fits) for (const node of pair) nodes.add(node);
    return fits;
  });
  return draw(graph, nodes, focus, fitting.slice(0, MAX_EDGES), choice);
}

export function drawChains(graph: Graph, chains: number[][]): Drawing {
  const pairs = chains.flatMap((chain) => chain.slice(1).map((node, i): Pair => [chain[i] ?? node, node]));
  const ends = chains.flatMap((chain) => [...chain.slice(0, 1), ...chain.slice(-1)]);
  return drawPairs(graph, pairs, ends, "shortest chains");
}

/** A few targets with their inputs. Of a large set: the edges of `ranked`, or else the packages that most others take. */
export function drawOverview(graph: Graph, ranked: Pair[]): Drawing {
  const roots = graph.nodes.filter((node) => graph.node(node).isRoot);
  if (roots.length <= MAX_FOCUS) return grow(graph, roots, [graph.edges], "nearest inputs");
  const { dependents, edges } = graph;
  if (graph.nodes.length <= MAX_NODES && edges.count <= roomForEdges(graph.nodes.length))
    return draw(graph, new Set(graph.nodes), [], [], "");
  const present = ranked.filter(([source, target]) => edges.of(source).includes(target));
  if (present.length > 0) return drawPairs(graph, present, [], "findings that save most");

  const hubs = graph.nodes.toSorted((a, b) => dependents.degree(b) - dependents.degree(a)).slice(0, MAX_FOCUS);
  const byInputs = (a: number, b: number) => edges.degree(b) - edges.degree(a);
  const pairs = hubs.flatMap((hub) =>
    dependents
      .of(hub)
      .sort(byInputs)
      .slice(0, MAX_NODES / MAX_FOCUS - 1)
      .map((node): Pair => [node, hub]),
  );
  const nodes = new Set([...hubs, ...pairs.flat()]);
  return draw(graph, nodes, hubs, pairs, "most cited packages, and a few that take each");
}
