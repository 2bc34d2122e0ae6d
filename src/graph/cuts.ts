import { type Edges, IntList } from "./edges.ts";

export interface Cut {
  /** Where the edge that is cut leads. */
  node: number;
  /** Whether a node below it gets an edge of its own instead. */
  spares?: ((node: number) => boolean) | undefined;
}

/** Tells what is lost when an edge goes. A question costs only the part of the graph that it is about. */
export class Cuts {
  private readonly edges: Edges;
  /** Each question uses higher marks than the last, so none has to be wiped. */
  private readonly marks = new IntList();
  private lastMark = 0;

  constructor(edges: Edges) {
    this.edges = edges;
  }

  /** For each cut, the nodes that neither `kept` nor another cut leads to. No node is entered more than twice. */
  below(kept: number[], cuts: Cut[]): number[][] {
    const { edges, marks } = this;
    const shared = ++this.lastMark;
    const share = (pending: number[]) => {
      for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
        if (marks.get(node) === shared) continue;
        marks.set(node, shared);
        for (let edge = edges.start(node), end = edges.end(node); edge < end; edge++) {
          if (marks.get(edges.target(edge)) !== shared) pending.push(edges.target(edge));
        }
      }
    };
    share([...kept]);
    const claims = cuts.map(({ node: root, spares }) => {
      const own = ++this.lastMark;
      const claimed: number[] = [];
      const pending = [root];
      for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
        const mark = marks.get(node);
        if (mark === own || mark === shared) continue;
        if (mark > shared || (node !== root && spares?.(node))) share([node]);
        else {
          marks.set(node, own);
          claimed.push(node);
          for (let edge = edges.start(node); edge < edges.end(node); edge++) pending.push(edges.target(edge));
        }
      }
      return { own, claimed };
    });
    return claims.map(({ own, claimed }) => claimed.filter((node) => marks.get(node) === own));
  }

  /**
   * The nodes that no longer lead to `target` once `cutOff` do not, and `cutOff` themselves. `dependents` is the
   * graph reversed. It must have no cycle.
   */
  above(cutOff: number[], target: number, dependents: Edges): number[] {
    const { edges, marks } = this;
    const [misses, reaches, lost] = [++this.lastMark, ++this.lastMark, ++this.lastMark];
    marks.set(target, reaches);
    for (const node of cutOff) marks.set(node, lost);

    const search = (from: number) => {
      const trail = [from];
      const cursors = [edges.start(from)];
      marks.set(from, misses);
      for (let node = trail.at(-1); node !== undefined; node = trail.at(-1)) {
        let edge = cursors.pop() ?? 0;
        const end = edges.end(node);
        for (; edge < end && marks.get(edges.target(edge)) >= misses; edge++) {
          if (marks.get(edges.target(edge)) !== reaches) continue;
          for (const passed of trail) marks.set(passed, reaches);
          return;
        }
        if (edge === end) trail.pop();
        else {
          const next = edges.target(edge);
          marks.set(next, misses);
          trail.push(next);
          cursors.push(edge + 1, edges.start(next));
        }
      }
    };

    const found = [...cutOff];
    for (const node of found) {
      for (let edge = dependents.start(node); edge < dependents.end(node); edge++) {
        const dependent = dependents.target(edge);
        if (marks.get(dependent) < misses) search(dependent);
        if (marks.get(dependent) !== misses) continue;
        marks.set(dependent, lost);
        found.push(dependent);
      }
    }
    return found;
  }
}
