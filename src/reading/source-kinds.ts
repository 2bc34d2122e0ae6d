import { posix } from "node:path";
import type { PackageScanner } from "../evidence/ecosystem.ts";
import {
  FOREIGN_AUTOMATION,
  FOREIGN_RECIPE,
  isBuildFile,
  LOCK_FILE,
  MAKEFILE,
  PROSE,
  SHOWCASE,
  TESTS,
} from "../evidence/layout.ts";
import { C_FAMILY } from "../evidence/syntax.ts";
import type { Dormancy } from "./liveness.ts";

/** Git's own data, and translations. */
export const NEVER_RUN = /(^|\/)\.git\/|\.pot?$/;

export interface Placed {
  /** As scanners see it. */
  path: string;
  label?: string;
  isOutside?: boolean | undefined;
  unit?: string;
  /** The derivation names this very file, so it is never dormant. */
  isGiven?: boolean;
}

/** A script says so by its first line, and a name that ends in a digit is a manual's only in roff. */
function isNoProse(path: string, head: string): boolean {
  return (
    head.startsWith("#!") ||
    MAKEFILE.test(path) ||
    (/\.\d\w*(\.in)?$/.test(path) &&
      !/^[.']|^\s*(?:NAME|%|# |=)|^\w+\(\d/m.test(head) &&
      !/^([A-Z]+|Change[Ll]og)[.-]/.test(posix.basename(path)))
  );
}

const matchesAny = (patterns: RegExp[], path: string) => patterns.some((pattern) => pattern.test(path));

/** What the path and the first bytes of a source file say about whether the build runs it. */
export class SourceKinds {
  private readonly testsRun: boolean;
  private readonly inert: RegExp[];
  private readonly awake: RegExp[];
  private readonly dormant: RegExp[];
  private readonly knowBoilerplate: PackageScanner[];

  constructor(scanners: PackageScanner[], testsRun: boolean) {
    this.testsRun = testsRun;
    this.inert = [NEVER_RUN, LOCK_FILE, ...scanners.flatMap(({ inert }) => inert ?? [])];
    this.awake = scanners.flatMap(({ awake }) => awake ?? []);
    this.dormant = scanners.flatMap(({ dormant }) => dormant ?? []);
    this.knowBoilerplate = scanners.filter(({ isBoilerplate }) => isBoilerplate);
  }

  isInert(path: string, head?: () => string): boolean {
    if (matchesAny(this.inert, path)) return true;
    return head !== undefined && this.knowBoilerplate.some((scanner) => scanner.isBoilerplate?.(path, head));
  }

  dormancyOf({ path, isGiven, unit }: Placed, head?: () => string): Dormancy | undefined {
    if (isGiven || matchesAny(this.awake, path)) return undefined;
    if (PROSE.test(path)) return head && isNoProse(path, head()) ? undefined : "prose";
    if (FOREIGN_RECIPE.test(path)) return "prose";
    if (matchesAny(this.dormant, path)) return "unnamed";
    if (unit !== undefined && (TESTS.test(path) || SHOWCASE.test(path))) return "unnamed";
    // A build often enters these folders, and compiles what it finds there.
    if (C_FAMILY.test(path) || isBuildFile(path)) return undefined;
    const isIdleTest =
      !this.testsRun && !/^lib\/.*\.(pm|rb|lua)$/.test(path) && (TESTS.test(path) || SHOWCASE.test(path));
    return isIdleTest || FOREIGN_AUTOMATION.test(path) ? "unnamed" : undefined;
  }
}
