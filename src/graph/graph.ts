import { append } from "../formats/collections.ts";
import type { Catalogue, GraphNode, Link } from "./catalogue.ts";
import { Edges, IntList } from "./edges.ts";
import { type Mode, takesList } from "./modes.ts";

/** The roots of a catalogue, and all that the edges of one mode lead to. Nodes have the catalogue's numbers. */
export class Graph {
  readonly catalogue: Catalogue;
  readonly mode: Mode;
  readonly nodes: number[];
  /** At most one from a node to another. */
  readonly edges = new Edges();
  private readonly links = new Edges();
  private reversed: Edges | undefined;

  constructor(catalogue: Catalogue, mode: Mode) {
    this.catalogue = catalogue;
    this.mode = mode;
    const { links } = catalogue;
    const isEdge = (link: number) =>
      catalogue.isAtRunTime(link) ? mode === "runtime" : takesList(mode, catalogue.listOf(link));
    const found = catalogue.nodes.flatMap((node, number) => (node.isRoot ? [number] : []));
    const isFound = new IntList();
    for (const node of found) isFound.set(node, 1);
    for (const node of found) {
      const byTarget = new Map<number, number[]>();
      for (const link of links.of(node).filter(isEdge)) {
        const target = catalogue.targetOf(link);
        append(byTarget, target, link);
        if (!isFound.get(target)) found.push(target);
        isFound.set(target, 1);
      }
      let edge = this.edges.count;
      this.edges.set(node, byTarget.keys());
      for (const parallel of byTarget.values()) this.links.set(edge++, parallel);
    }
    this.nodes = found.sort((a, b) => a - b);
  }

  get dependents(): Edges {
    this.reversed ??= this.edges.reversed();
    return this.reversed;
  }

  node(number: number): GraphNode {
    return this.catalogue.node(number);
  }

  linksOf(edge: number): Link[] {
    return this.links.of(edge).map((link) => this.catalogue.link(link));
  }

  linksBetween(source: number, target: number): Link[] {
    const position = this.edges.of(source).indexOf(target);
    return position === -1 ? [] : this.linksOf(this.edges.start(source) + position);
  }
}
