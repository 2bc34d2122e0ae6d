import { stripVTControlCharacters } from "node:util";
import type { BuildFailures } from "../nix/build-failures.ts";
import type { Nix } from "../nix/nix.ts";
import { logTail } from "../nix/realise.ts";
import { derivationNameOf } from "../nix/store-path.ts";
import type { Setback } from "./bisect.ts";

/** Why one of these derivations was not built. */
export async function explainFailure(nix: Nix, failures: BuildFailures, drvPaths: string[]): Promise<Setback> {
  const place = "the rebuild";
  const failure = drvPaths.map((drvPath) => failures.of(drvPath)).find(Boolean);
  if (!failure?.isBuilders) {
    const reason = failure?.reason ?? failures.firstCause();
    const brief = reason.replace(/'(\/[^']+\.drv)'/g, (_, drvPath: string) => derivationNameOf(drvPath));
    return { kind: "aborted", place, detail: `did not finish: ${brief}` };
  }
  const log = await logTail(nix, failure.drvPath);
  const lines = log.length > 0 ? log.map((line) => `> ${stripVTControlCharacters(line).trimEnd()}`) : [failure.reason];
  return { kind: "refuted", place, detail: `fails (${failure.drvPath}):\n${lines.join("\n")}` };
}
