// The parts that graphs are made of. Nodes are small integers, so that a million edges take a few megabytes.
import { detached } from "../formats/text.ts";

/** A list of 32-bit integers that grows. What was never set reads as 0. */
export class IntList {
  length = 0;
  private items = new Int32Array(64);

  get(index: number): number {
    return index < this.length ? (this.items[index] ?? 0) : 0;
  }

  set(index: number, value: number): void {
    if (index >= this.items.length) {
      const larger = new Int32Array(Math.max(index + 1, this.items.length * 2));
      larger.set(this.items);
      this.items = larger;
    }
    this.items[index] = value;
    if (index >= this.length) this.length = index + 1;
  }

  push(value: number): void {
    this.set(this.length, value);
  }
}

/** Numbers texts in the order in which they first come. */
export class Numbering {
  readonly texts: string[] = [];
  private readonly numbers = new Map<string, number>();

  find(text: string): number | undefined {
    return this.numbers.get(text);
  }

  add(text: string): number {
    let number = this.numbers.get(text);
    if (number === undefined) {
      const copy = detached(text);
      number = this.texts.push(copy) - 1;
      this.numbers.set(copy, number);
    }
    return number;
  }

  text(number: number): string {
    return this.texts[number] ?? "";
  }
}

/** The edges that leave each node. Those of one node are numbered from `start(node)` up to `end(node)`. */
export class Edges {
  private readonly starts = new IntList();
  private readonly ends = new IntList();
  private readonly targets = new IntList();

  /** Groups pairs by their source, keeping their order. */
  static group(count: number, sourceOf: (pair: number) => number, targetOf: (pair: number) => number): Edges {
    const edges = new Edges();
    const { starts, ends, targets } = edges;
    for (let pair = 0; pair < count; pair++) ends.set(sourceOf(pair), ends.get(sourceOf(pair)) + 1);
    for (let node = 0, total = 0; node < ends.length; node++) {
      starts.set(node, total);
      total += ends.get(node);
      ends.set(node, starts.get(node));
    }
    for (let pair = 0; pair < count; pair++) {
      const source = sourceOf(pair);
      targets.set(ends.get(source), targetOf(pair));
      ends.set(source, ends.get(source) + 1);
    }
    return edges;
  }

  get count(): number {
    return this.targets.length;
  }

  start(node: number): number {
    return this.starts.get(node);
  }

  end(node: number): number {
    return this.ends.get(node);
  }

  target(edge: number): number {
    return this.targets.get(edge);
  }

  degree(node: number): number {
    return this.end(node) - this.start(node);
  }

  of(node: number): number[] {
    const found = [];
    for (let edge = this.start(node); edge < this.end(node); edge++) found.push(this.target(edge));
    return found;
  }

  /** Once for a node. */
  set(node: number, targets: Iterable<number>): void {
    this.starts.set(node, this.targets.length);
    for (const target of targets) this.targets.push(target);
    this.ends.set(node, this.targets.length);
  }

  reversed(): Edges {
    const sources = new IntList();
    for (let node = 0; node < this.ends.length; node++) {
      for (let edge = this.start(node); edge < this.end(node); edge++) sources.set(edge, node);
    }
    return Edges.group(
      this.count,
      (edge) => this.target(edge),
      (edge) => sources.get(edge),
    );
  }

  /** The roots and all that they lead to, nearest first, each with its distance. */
  distancesFrom(roots: Iterable<number>): Map<number, number> {
    const distances = new Map(Array.from(roots, (root) => [root, 0]));
    for (const [node, distance] of distances) {
      for (let edge = this.start(node); edge < this.end(node); edge++) {
        if (!distances.has(this.target(edge))) distances.set(this.target(edge), distance + 1);
      }
    }
    return distances;
  }
}
