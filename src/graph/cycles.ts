import type { Edges } from "./edges.ts";

/** There can be exponentially many cycles, so the search ends after this many, or this many steps. */
const MAX_CYCLES = 10_000;
const MAX_STEPS = 5_000_000;

/** The strongly connected components among `nodes`, each after all that it leads to (Tarjan, without recursion). */
export function components(edges: Edges, nodes: number[]): number[][] {
  const [UNSEEN, DONE] = [-1, Number.POSITIVE_INFINITY];
  // The lowest place on the stack that a node is known to lead to.
  const low = new Map(nodes.map((node) => [node, UNSEEN]));
  const found: number[][] = [];
  const stack: number[] = [];
  const trail: { node: number; place: number; edge: number }[] = [];
  const enter = (node: number) => {
    low.set(node, stack.length);
    trail.push({ node, place: stack.push(node) - 1, edge: edges.start(node) });
  };
  for (const root of nodes) {
    if (low.get(root) === UNSEEN) enter(root);
    for (let step = trail.at(-1); step; step = trail.at(-1)) {
      const own = low.get(step.node) ?? DONE;
      if (step.edge < edges.end(step.node)) {
        const next = low.get(edges.target(step.edge)) ?? DONE;
        if (next === UNSEEN) enter(edges.target(step.edge));
        else {
          if (next < own) low.set(step.node, next);
          step.edge++;
        }
        continue;
      }
      trail.pop();
      if (own < step.place) continue;
      const component = stack.splice(step.place);
      for (const node of component) low.set(node, DONE);
      found.push(component);
    }
  }
  return found;
}

export function isCyclic(edges: Edges, component: number[]): boolean {
  return component.length > 1 || component.some((node) => edges.of(node).includes(node));
}

/** The cycles that visit no node twice (Johnson), within components that have any. */
export function simpleCycles(edges: Edges, cyclic: number[][]): { cycles: number[][]; isComplete: boolean } {
  const cycles: number[][] = [];
  const pending = [...cyclic];
  let steps = 0;
  for (let component = pending.pop(); component; component = pending.pop()) {
    const members = new Set(component);
    const [start = 0, ...rest] = component;
    const blocked = new Set<number>();
    const waiting = new Map<number, Set<number>>();
    const visit = (node: number) => {
      blocked.add(node);
      steps += edges.degree(node);
      return { node, inputs: edges.of(node).filter((input) => members.has(input)), at: 0, closes: false };
    };
    const trail = [visit(start)];
    for (let step = trail.at(-1); step; step = trail.at(-1)) {
      if (steps > MAX_STEPS) return { cycles, isComplete: false };
      const next = step.inputs[step.at++];
      if (next === start) {
        if (cycles.length === MAX_CYCLES) return { cycles, isComplete: false };
        cycles.push(trail.map(({ node }) => node));
        steps += trail.length * 10;
        step.closes = true;
      } else if (next !== undefined) {
        if (!blocked.has(next)) trail.push(visit(next));
      } else {
        trail.pop();
        const parent = trail.at(-1);
        if (parent) parent.closes ||= step.closes;
        if (step.closes) unblock(step.node, blocked, waiting);
        else for (const input of step.inputs) waiting.set(input, (waiting.get(input) ?? new Set()).add(step.node));
      }
    }
    for (const node of rest) steps += edges.degree(node);
    for (const smaller of components(edges, rest)) if (isCyclic(edges, smaller)) pending.push(smaller);
  }
  return { cycles, isComplete: true };
}

function unblock(first: number, blocked: Set<number>, waiting: Map<number, Set<number>>): void {
  const pending = [first];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (!blocked.delete(node)) continue;
    for (const waiter of waiting.get(node) ?? []) pending.push(waiter);
    waiting.delete(node);
  }
}
