import { compareText } from "../formats/text.ts";
import type { CheckReport } from "../verdicts/results.ts";
import { unusedDerivations } from "./lines.ts";

const indented = (value: unknown, margin: string) => JSON.stringify(value, null, 2).replaceAll("\n", `\n${margin}`);

/** `--format json`, as described by schema/report.schema.json. */
export function* renderJson({ packages, errors, shard }: CheckReport): Iterable<string> {
  yield `{\n  "schemaVersion": 1,\n${shard ? `  "shard": ${indented(shard, "  ")},\n` : ""}  "packages": [`;
  let isFirst = true;
  for (const result of packages) {
    yield `${isFirst ? "" : ","}\n    ${indented(result, "    ")}`;
    isFirst = false;
  }
  yield `${isFirst ? "" : "\n  "}],\n  "errors": ${indented(errors, "  ")}\n}\n`;
}

/** `--json`. */
export function* renderUnusedMap({ packages }: CheckReport): Iterable<string> {
  const entries: [string, string[]][] = [];
  for (const result of packages) {
    const unused = unusedDerivations(result);
    if (unused.length > 0) entries.push([result.drvPath, unused]);
  }
  yield `${JSON.stringify(Object.fromEntries(entries.sort(([a], [b]) => compareText(a, b))))}\n`;
}
