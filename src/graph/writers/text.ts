import { formatBytes } from "../../formats/numbers.ts";
import { compareText } from "../../formats/text.ts";
import { printable } from "../../report/terminal.ts";
import type { Link } from "../catalogue.ts";
import type { Graph } from "../graph.ts";
import type { Finding } from "../verdicts.ts";

function describeLink({ list, output, verdict }: Link): string {
  return [list, output === "out" ? "" : `${output} output`, verdict === "used" ? "" : verdict]
    .filter(Boolean)
    .join(", ");
}

/** A chain is a paragraph, with a line for each step. */
export function renderChains(graph: Graph, chains: number[][]): string {
  const step = (chain: number[], node: number, i: number) => {
    const { id } = graph.node(node);
    const from = chain[i - 1];
    return from === undefined
      ? `${id}\n`
      : `  → ${id} (${graph.linksBetween(from, node).map(describeLink).join("; ")})\n`;
  };
  return chains.map((chain) => chain.map((node, i) => step(chain, node, i)).join("")).join("\n");
}

/** A tab parts the id from the attribute, which only a package of the set has. */
export function renderDependents(graph: Graph, nodes: number[]): string {
  return nodes
    .map((node) => graph.node(node))
    .sort((a, b) => compareText(a.id, b.id))
    .map(({ id, attribute }) => (attribute ? `${id}\t${attribute}\n` : `${id}\n`))
    .join("");
}

export function renderRanking(findings: Finding[]): string {
  if (findings.length === 0) return "";
  const heading = ["rebuilds", "size", "derivations", "verdict", "package", "input", "list"];
  const rows = findings.map(({ saves, verdict, input, list, ...finding }) => [
    ...(saves ? [String(saves.rebuilds), formatBytes(saves.bytes), String(saves.derivations)] : ["-", "-", "-"]),
    ...[verdict, finding.package, input, list].map(printable),
  ]);
  const table = [heading, ...rows];
  const widths = heading.map((_, column) => table.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0));
  const align = (text: string, i: number) => (i < 3 ? text.padStart(widths[i] ?? 0) : text.padEnd(widths[i] ?? 0));
  return table.map((row) => `${row.map(align).join("  ").trimEnd()}\n`).join("");
}
