import { append } from "../formats/collections.ts";
import { derivationNameOf, withoutVersion } from "../nix/store-path.ts";
import type { InputResult, PackageResult } from "../verdicts/results.ts";
import type { Config, IgnoreEntry } from "./config.ts";
import { isSuppressible, isSurelyUsed, type Suppressor } from "./suppressor.ts";

/** The pname, and the name that heads the report, such as `python3.11-rich`. */
function namesOf({ name, drvPath }: PackageResult): Set<string> {
  return new Set([name, withoutVersion(derivationNameOf(drvPath))]);
}

/** Undefined when the entry is of use, or when this result cannot tell. */
function whyStale(entry: IgnoreEntry, result: PackageResult, matched: InputResult[]): string | undefined {
  if (result.error !== undefined || !matched.every(isSurelyUsed)) return undefined;
  if (matched.length > 0) return `${entry.package} uses ${entry.input}, so the entry can go`;
  const open = new Set(result.inputs.flatMap((input) => (input.verdict === "used" ? [] : [input.name])));
  const hint = open.size > 0 ? ` (it could ignore ${[...open].join(", ")})` : "";
  return `${entry.package} has no input ${entry.input}${hint}`;
}

/** The `[[ignore]]` entries of a config file. */
export class Ignores implements Suppressor {
  private readonly byPackage = new Map<string, IgnoreEntry[]>();
  /** For each entry, why it is stale in each derivation of its name. */
  private readonly staleness = new Map<IgnoreEntry, Map<string, string | undefined>>();
  private readonly fileWarnings: string[];

  constructor({ entries, warnings }: Config) {
    this.fileWarnings = warnings;
    for (const entry of entries) {
      append(this.byPackage, entry.package, entry);
      this.staleness.set(entry, new Map());
    }
  }

  apply(result: PackageResult): void {
    for (const entry of [...namesOf(result)].flatMap((name) => this.byPackage.get(name) ?? [])) {
      const matched = result.inputs.filter(({ name, output }) => [name, `${name}.${output}`].includes(entry.input));
      for (const input of matched) {
        if (isSuppressible(result, input)) input.suppressed = { by: "config", reason: entry.reason };
      }
      this.staleness.get(entry)?.set(result.drvPath, whyStale(entry, result, matched));
    }
  }

  warnings(sawAll: boolean): string[] {
    const stale = [...this.staleness].flatMap(([entry, byDerivation]) => {
      const causes = [...byDerivation.values()];
      if (causes.length === 0 && sawAll) causes.push(`there is no package ${entry.package}`);
      return causes.length > 0 && causes.every(Boolean) ? [`${entry.place}: stale entry: ${causes[0]}`] : [];
    });
    return [...this.fileWarnings, ...stale];
  }
}
