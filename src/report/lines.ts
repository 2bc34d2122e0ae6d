import type { CheckReport, PackageResult } from "../verdicts/results.ts";
import { printable } from "./terminal.ts";

/** The derivations that a package can drop altogether: one that is still needed in another list is not among them. */
export function unusedDerivations({ inputs }: PackageResult): string[] {
  const idOf = (input: PackageResult["inputs"][number]) => input.drvPath ?? input.path ?? input.name;
  const kept = new Set(inputs.filter((input) => input.verdict !== "unused" || input.suppressed).map(idOf));
  return [...new Set(inputs.map(idOf))].filter((id) => !kept.has(id)).sort();
}

export function headerLines({ drvPath, usedHeaders = [] }: PackageResult): string[] {
  return usedHeaders.map((header) => printable(`${drvPath} uses header: ${header}\n`));
}

export function renderLines({ packages }: CheckReport): Iterable<string> {
  const lines: string[] = [];
  for (const result of packages) {
    for (const input of unusedDerivations(result)) {
      lines.push(printable(`${result.drvPath} has unused dependency: ${input}\n`));
    }
    for (const line of headerLines(result)) lines.push(line);
  }
  return lines.sort();
}
