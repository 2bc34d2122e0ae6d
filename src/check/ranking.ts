import { compareText } from "../formats/text.ts";
import { compareSavings, findingsOf, type PackageResult, type Savings, type TargetError } from "../verdicts/results.ts";
import { Spool } from "./spool.ts";

/** The packages of a report: first the one whose best finding saves most, then by name. */
export class RankedPackages implements Iterable<PackageResult> {
  private readonly spool = new Spool<PackageResult>();
  private readonly index: { number: number; name: string; drvPath: string; best: Savings | undefined }[] = [];

  add(result: PackageResult): void {
    const [best] = findingsOf(result)
      .flatMap((input) => input.saves ?? [])
      .sort(compareSavings);
    this.index.push({ number: this.spool.add(result), name: result.name, drvPath: result.drvPath, best });
  }

  *[Symbol.iterator](): Generator<PackageResult> {
    this.index.sort(
      (a, b) => compareSavings(a.best, b.best) || compareText(a.name, b.name) || compareText(a.drvPath, b.drvPath),
    );
    for (const { number } of this.index) yield this.spool.get(number);
  }
}

export function sortErrors(errors: TargetError[]): TargetError[] {
  return errors.toSorted((a, b) => compareText(a.target, b.target));
}
