import type { InputResult, PackageResult } from "../verdicts/results.ts";

/** One source of reasons not to report an input. */
export interface Suppressor {
  /** Marks the inputs that are not marked yet. It may see a package again, and then the later verdicts count. */
  apply(result: PackageResult): void;
  /** `sawAll` says that the run took in every package of the project. */
  warnings(sawAll: boolean): string[];
}

/** What could not be read is never hidden. */
export function isSuppressible({ error }: PackageResult, { verdict, suppressed }: InputResult): boolean {
  return !suppressed && verdict !== "used" && !(verdict === "unknown" && error !== undefined);
}

/** Whether every run would call it used: a consumer counts only when it is checked along with the package. */
export function isSurelyUsed({ verdict, evidence }: InputResult): boolean {
  return verdict === "used" && evidence[0]?.kind !== "consumer";
}
