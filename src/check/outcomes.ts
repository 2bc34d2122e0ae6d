import type { Job } from "../reading/job.ts";
import { baseResult } from "../verdicts/describe.ts";
import type { PackageOutcome } from "../verdicts/results.ts";

export function identityOf({ derivation: { drvPath, pname, name, attrs }, outputs }: Job) {
  const version = attrs.get("version") || (name.startsWith(`${pname}-`) ? name.slice(pname.length + 1) : "");
  return { drvPath, name: pname, ...(version && { version }), outputs: outputs.flatMap(({ path }) => path ?? []) };
}

export function failedOutcome(job: Job, error: string): PackageOutcome {
  const evidence = [{ kind: "blindSpot", place: "the package", detail: `cannot be checked: ${error}` }];
  const inputs = job.inputs.map((input) => ({
    ...baseResult(input),
    verdict: "unknown" as const,
    usedOutputs: [],
    evidence,
  }));
  return { result: { ...identityOf(job), inputs, undeclared: [], error }, testOnly: [], reliesOn: [] };
}
