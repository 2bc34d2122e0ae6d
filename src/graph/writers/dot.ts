import { formatBytes } from "../../formats/numbers.ts";
import { isFinding } from "../../verdicts/results.ts";
import type { Link } from "../catalogue.ts";
import type { Graph } from "../graph.ts";
import type { Drawing } from "../neighbourhood.ts";

export const FONT = "DejaVu Sans";
const MAX_LABEL = 48;
const MAX_TITLE = 72;

const POINTS_AN_INCH = 72;
/** nixpkgs-graph's usual widths suit a hundred thousand edges, and would leave these few unseen. */
const MIN_EDGE_WIDTH = 0.3;
const MAX_EDGE_WIDTH = 20;

export interface Look {
  title: string;
  /** In square points. A node always has room for its name. */
  nodeSize?: number | undefined;
  /** In points. */
  edgeWidth?: number | undefined;
}

/** Colours that stay apart for the colour-blind. The line's pattern tells the list too, and a finding is spelt out. */
const KINDS = [
  { name: "buildInputs", colour: "#0072b2", style: "solid" },
  { name: "propagatedBuildInputs", colour: "#009e73", style: "bold" },
  { name: "nativeBuildInputs", colour: "#8e5fa8", style: "dashed" },
];
const OTHER = { name: "other", colour: "#8a8a8a", style: "solid" };
const [FINDING, DOUBT] = ["#d02800", "#b87700"];
/** Nearly every derivation has these, so spelling them out would bury the rest. */
const UNSPOKEN = /^(stdenv|builder|args|references)$/;

const shorten = (text: string) => (text.length > MAX_LABEL ? `${[...text].slice(0, MAX_LABEL - 1).join("")}…` : text);

/** A target's name is at its end. Its text is the user's, and XML has no room for control characters. */
function shortenTitle(title: string): string {
  const characters = [...title.replace(/[\p{Cc}\uFFFE\uFFFF]/gu, "\uFFFD")];
  return characters.length > MAX_TITLE ? `…${characters.slice(1 - MAX_TITLE).join("")}` : characters.join("");
}

/** Graphviz reads both backslashes and entities in a label. */
function label(...lines: string[]): string {
  const escaped = lines.filter(Boolean).map((line) => line.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;"));
  return `"${escaped.join("\\n")}"`;
}

const isDev = (link: Link) => link.output === "dev";
const kindOf = (link: Link) => KINDS.find((kind) => kind.name === link.list) ?? OTHER;

function noteOn(link: Link, isAlone: boolean): string {
  const { list, output, verdict, saves } = link;
  const isSpoken = !isAlone || (kindOf(link) === OTHER && !UNSPOKEN.test(list));
  const parts = [
    isSpoken ? shorten(list) : "",
    output === "out" || output === "dev" ? "" : shorten(output),
    verdict === "used" ? "" : verdict,
    saves?.bytes ? formatBytes(saves.bytes) : "",
  ];
  return parts.filter(Boolean).join(" · ");
}

function edgeLook(links: Link[], width: number): string {
  const { colour: plain, style } = links.map(kindOf).find((kind) => kind !== OTHER) ?? OTHER;
  const plainWeight = style === "bold" ? 2 : 1;
  const isDead = links.some(({ verdict }) => verdict && isFinding(verdict));
  const living = links.some(({ verdict }) => verdict === "doubtful") ? DOUBT : plain;
  const colour = isDead ? FINDING : living;
  const notes = [
    ...new Set(
      links.slice(0, 4).map((link) =>
        noteOn(
          link,
          links.every((other) => other.list === link.list),
        ),
      ),
    ),
  ];
  const text = notes.some(Boolean) ? `, label=${label(...notes)}, fontcolor="${colour}"` : "";
  const weight = isDead ? 2.2 : plainWeight;
  const line = `color="${colour}", style=${style}, penwidth=${(width * weight).toFixed(2)}`;
  return `${line}${links.some(isDev) ? ", arrowhead=empty" : ""}${text}`;
}

function legend({ edges, nodes }: Drawing): string {
  const links = edges.flatMap((edge) => edge.links);
  const marks = { solid: "───", bold: "━━━", dashed: "╌╌╌" } as Record<string, string>;
  const entries = [...KINDS, OTHER]
    .filter((kind) => links.some((link) => kindOf(link) === kind))
    .map(({ name, colour, style }) => [colour, `${marks[style]} ${name}`]);
  if (links.some(({ verdict }) => verdict && isFinding(verdict))) entries.push([FINDING, "━━━ finding"]);
  if (links.some(({ verdict }) => verdict === "doubtful")) entries.push([DOUBT, "─── doubtful"]);
  if (links.some(isDev)) entries.push(["#444444", "▷ dev output"]);
  if (nodes.some(({ hidden }) => hidden > 0)) entries.push(["#444444", "+N edges not drawn"]);
  return entries.map(([colour, text]) => `<td><font color="${colour}" point-size="10">${text}</font></td>`).join("");
}

/** Arrows lead from a package to its inputs, left to right. */
export function renderDot(graph: Graph, drawing: Drawing, { title, nodeSize = 0, edgeWidth = 1 }: Look): string {
  const side = Math.sqrt(nodeSize) / POINTS_AN_INCH;
  const width = Math.min(Math.max(edgeWidth, MIN_EDGE_WIDTH), MAX_EDGE_WIDTH);
  const { nodes, edges, choice } = drawing;
  const part = (shown: number, all: number) => (shown < all ? `${shown} of ${all}` : all);
  const counts = `nodes: ${part(nodes.length, graph.nodes.length)}, edges: ${part(edges.length, graph.edges.count)}`;
  const caption = `--mode ${graph.mode}; ${counts}${nodes.length < graph.nodes.length ? ` (${choice})` : ""}`;
  const key = legend(drawing);
  return [
    "digraph {",
    `  graph [rankdir=LR, fontname="${FONT}", fontsize=13, labelloc=t, label=${label(shortenTitle(title), caption, " ")}];`,
    "  graph [pad=0.25, nodesep=0.14, ranksep=0.5];",
    `  node [shape=box, style="rounded,filled", fillcolor="#f4f4f4", color="#999999"];`,
    `  node [width=${Math.max(0.75, side).toFixed(2)}, height=${Math.max(0.3, side).toFixed(2)}];`,
    `  node [fontname="${FONT}", fontsize=11];`,
    `  edge [fontname="${FONT}", fontsize=9, arrowsize=0.85];`,
    "  subgraph cluster {",
    `    graph [peripheries=0, labelloc=b, label=${key ? `<<table border="0" cellpadding="6"><tr>${key}</tr></table>>` : '""'}];`,
    ...nodes.map(({ node, isFocus, hidden }) => {
      const text = label(shorten(graph.node(node).id) + (hidden > 0 ? `  +${hidden}` : ""));
      return `    n${node} [label=${text}${isFocus ? ', fillcolor="#ffe9a8", color="#444444"' : ""}];`;
    }),
    ...edges.map(({ source, target, links }) => `    n${source} -> n${target} [${edgeLook(links, width)}];`),
    "  }",
    "}",
    "",
  ].join("\n");
}
