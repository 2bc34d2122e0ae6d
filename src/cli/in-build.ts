// The builder of lib.checkDeps. It is private to nix/check-deps.nix, and changes along with it.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { markStrayTestInputs } from "../check/check-lists.ts";
import { PackageChecker } from "../check/check-package.ts";
import { messageOf } from "../formats/errors.ts";
import { renderJson } from "../report/json.ts";
import { renderPretty } from "../report/pretty.ts";
import { renderError, renderErrors, renderSummary, tally } from "../report/summary.ts";
import { StoreFiles } from "../tree/store-files.ts";
import { findingsOf } from "../verdicts/results.ts";
import { type BuildAttributes, jobInBuild } from "./in-build-job.ts";
import { Exit } from "./run-check.ts";
import { suppressStepOf } from "./suppress.ts";

const LOG = { colour: false, columns: 100 };

async function build(attributes: BuildAttributes, storeDir: string): Promise<number> {
  const { request, outputs } = attributes;
  const suppress = await suppressStepOf(request.config ?? undefined, request.baseline ?? undefined);
  const location = { storeDir, realDir: storeDir };
  const options = { ignored: [], listHeaders: false, skipVerdicts: false, allEvidence: false };
  const outcome = await new PackageChecker(location, options).check(jobInBuild(new StoreFiles(location), attributes));
  markStrayTestInputs(outcome, new Map(Object.entries(request.inputsWithoutTests)));
  const { result } = outcome;
  suppress?.apply([result]);

  const report = { packages: [result], errors: [] };
  mkdirSync(outputs.out);
  writeFileSync(join(outputs.out, "report.json"), [...renderJson(report)].join(""));
  const sum = tally(report);
  const log = [...renderPretty(report, LOG), suppress?.finish(), renderErrors(sum, true), renderSummary(sum)];
  process.stderr.write(log.join(""));

  if (result.error !== undefined) return Exit.error;
  const findings = findingsOf(result);
  if (!request.fail || findings.length === 0) return Exit.ran;
  // Nix shows only the end of the log.
  const named = findings.map(({ name, verdict }) => `${name} is ${verdict === "carrier" ? "a carrier" : verdict}`);
  process.stderr.write(renderError(`in ${result.name}, ${[...new Set(named)].join(", ")}`));
  return Exit.findings;
}

async function main(): Promise<void> {
  try {
    const attributes = JSON.parse(readFileSync(".attrs.json", "utf8")) as BuildAttributes;
    process.exitCode = await build(attributes, process.env.NIX_STORE ?? "/nix/store");
  } catch (error) {
    process.stderr.write(renderError(messageOf(error)));
    process.exitCode = Exit.error;
  }
}

main();
