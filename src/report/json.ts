import type { CheckReport } from "../check/results.ts";
import { compareText } from "../formats/text.ts";
import { unusedDerivations } from "./lines.ts";

/** `--format json`, as described by schema/report.schema.json. */
export function renderJson({ packages, errors }: CheckReport): string {
  return `${JSON.stringify({ schemaVersion: 1, packages, errors }, null, 2)}\n`;
}

/** `--json`. */
export function renderUnusedMap({ packages }: CheckReport): string {
  const entries = packages
    .map((it) => [it.drvPath, unusedDerivations(it)] as const)
    .filter(([, unused]) => unused.length > 0);
  return `${JSON.stringify(Object.fromEntries(entries.sort(([a], [b]) => compareText(a, b))))}\n`;
}
