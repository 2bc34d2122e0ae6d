import { Consumers } from "../check/consumers.ts";
import { RankedPackages, sortErrors } from "../check/ranking.ts";
import { Spool } from "../check/spool.ts";
import { ExpectedError } from "../formats/errors.ts";
import type { CheckReport, PackageResult, Shard, TargetError } from "../verdicts/results.ts";
import { StoredReport } from "./read-report.ts";

const MAX_SHARDS_NAMED = 100;

function missingShards(shards: Map<string, Shard>): TargetError[] {
  const [[firstFile, first] = []] = shards;
  if (!first) return [];
  for (const [file, { count }] of shards) {
    if (count === first.count) continue;
    throw new ExpectedError(`${firstFile} is one of ${first.count} shards and ${file} one of ${count}: not of one run`);
  }
  const present = new Set([...shards.values()].map((shard) => shard.index));
  const missing: TargetError[] = [];
  for (let index = 1; index <= first.count && missing.length < MAX_SHARDS_NAMED; index++) {
    if (!present.has(index))
      missing.push({ target: `shard ${index}/${first.count}`, message: "its report is missing" });
  }
  return missing;
}

/** One report from several. Of two results for a derivation, the later counts, unless only it is incomplete. */
export function mergeReports(files: string[]): CheckReport {
  const spool = new Spool<PackageResult>();
  const chosen = new Map<string, { number: number; isComplete: boolean }>();
  const consumers = new Consumers();
  const errors = new Map<string, TargetError>();
  const shards = new Map<string, Shard>();
  for (const file of files) {
    const stored = new StoredReport(file);
    for (const { reliesOn = [], ...result } of stored.packages()) {
      consumers.note(result.name, reliesOn);
      const isComplete = result.error === undefined;
      if (!isComplete && chosen.get(result.drvPath)?.isComplete) continue;
      chosen.set(result.drvPath, { number: spool.add(result), isComplete });
    }
    const { errors: theirs, shard } = stored.fields();
    for (const error of theirs) errors.set(`${error.target}\n${error.message}`, error);
    if (shard) shards.set(file, shard as Shard);
  }

  const packages = new RankedPackages();
  for (const { number } of chosen.values()) {
    const result = spool.get(number);
    consumers.honour(result);
    // A single run would not have looked these up.
    const { position: _position, maintainers: _maintainers, ...clean } = result;
    packages.add(result.inputs.every((input) => input.verdict === "used") ? clean : result);
  }
  return { packages, errors: [...missingShards(shards), ...sortErrors([...errors.values()])] };
}
