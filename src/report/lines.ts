import type { CheckReport, PackageResult } from "../check/results.ts";
import { printable } from "./terminal.ts";

/** The derivations that a package can drop altogether: one that is still needed in another list is not among them. */
export function unusedDerivations({ inputs }: PackageResult): string[] {
  const idOf = (input: PackageResult["inputs"][number]) => input.drvPath ?? input.path ?? input.name;
  const kept = new Set(inputs.filter((input) => input.verdict !== "unused").map(idOf));
  return [...new Set(inputs.map(idOf))].filter((id) => !kept.has(id)).sort();
}

export function headerLines({ packages }: CheckReport): string[] {
  return packages.flatMap(({ drvPath, usedHeaders = [] }) =>
    usedHeaders.map((header) => `${drvPath} uses header: ${printable(header)}\n`),
  );
}

export function renderLines(report: CheckReport): string {
  const findings = report.packages.flatMap((it) =>
    unusedDerivations(it).map((input) => `${it.drvPath} has unused dependency: ${input}\n`),
  );
  return [...findings, ...headerLines(report)].sort().join("");
}
