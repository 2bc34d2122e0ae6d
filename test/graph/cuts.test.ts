import fc from "fast-check";
import { expect, test } from "vitest";
import { Cuts } from "../../src/graph/cuts.ts";
import { Edges } from "../../src/graph/edges.ts";
import { holds } from "../support/property.ts";

const SIZE = 12;
const node = fc.nat(SIZE - 1);
const pairs = fc.array(fc.tuple(node, node), { maxLength: 30, size: "max" });
const edgesOf = (list) =>
  Edges.group(
    list.length,
    (i) => list[i][0],
    (i) => list[i][1],
  );

function reached(list, roots) {
  const found = new Set(roots);
  for (const from of found) for (const [a, b] of list) if (a === from) found.add(b);
  return found;
}

test("what lies only below a cut is what a search without it misses", () => {
  const roots = fc.array(node, { maxLength: 4 });
  holds(pairs, fc.array(fc.tuple(roots, roots), { maxLength: 3 }), (list, questions) => {
    const cuts = new Cuts(edgesOf(list));
    for (const [kept, cut] of questions) {
      const lost = cuts.below(
        kept,
        cut.map((it) => ({ node: it })),
      );
      cut.forEach((root, i) => {
        const stays = reached(list, [...kept, ...cut.toSpliced(i, 1)]);
        expect(new Set(lost[i])).toEqual(new Set([...reached(list, [root])].filter((it) => !stays.has(it))));
      });
    }
  });
});

test("what is cut off above an edge is what no longer reaches its end", () => {
  holds(pairs, (any) => {
    const list = any.filter(([a, b]) => a !== b).map((pair) => pair.toSorted((a, b) => a - b));
    const edges = edgesOf(list);
    const cuts = new Cuts(edges);
    for (const [from, to] of list) {
      const rest = list.filter(([a, b]) => a !== from || b !== to);
      if (reached(rest, [from]).has(to)) continue;
      const expected = [...Array(SIZE).keys()].filter(
        (it) => reached(list, [it]).has(to) && !reached(rest, [it]).has(to),
      );
      expect(cuts.above([from], to, edges.reversed()).sort((a, b) => a - b)).toEqual(expected);
    }
  });
});
