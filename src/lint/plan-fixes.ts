import { CallIndex, type ParsedFile } from "../bindings/call-index.ts";
import { tryParse } from "../bindings/call-sites.ts";
import { describeCaller, findCallers } from "../bindings/callers.ts";
import { readTrees } from "../bindings/trees.ts";
import type { Unused } from "../bindings/unused.ts";
import { parseNix } from "../formats/nix-language/parse.ts";
import { faultsIn, unusedIn } from "./file-rules.ts";
import { compareFindings, type PlacedFinding, type Rule, unusedFinding } from "./findings.ts";
import type { LintReport } from "./lint.ts";
import { withoutUnused } from "./tidy.ts";

export interface PlannedFix {
  path: string;
  before: string;
  after: string;
  removed: { arguments: number; bindings: number };
  /** What the file is still found to have afterwards, each argument with why it stays. */
  remaining: PlacedFinding[];
}

const FIXABLE = new Set<Rule>(["unused-argument", "unused-binding"]);

type WhyKept = (file: ParsedFile, binder: Unused) => string | undefined;

function keeperFor(index: CallIndex, isTreeWhole: boolean): WhyKept {
  return (file, binder) => {
    if (binder.kind !== "formal") return undefined;
    const [caller] = findCallers(index, file, binder.owner, binder.name);
    if (caller) return describeCaller(caller);
    return isTreeWhole || binder.owner.pattern?.ellipsis ? undefined : "a file that could not be read may pass it";
  };
}

/** One round on one file. What it removes can leave more unused. */
function fixOnce(fix: PlannedFix, whyKept: WhyKept, nixpkgsRoots: string[]): boolean {
  const file = { ...parseNix(fix.after), path: fix.path };
  const reasons = new Map(unusedIn(file).map((binder) => [binder, whyKept(file, binder)]));
  const removable = unusedIn(file, (binder) => reasons.get(binder) !== undefined);
  const after = withoutUnused(file, removable);
  if (after !== file.source && tryParse(after)) {
    fix.after = after;
    for (const { kind } of removable) fix.removed[kind === "formal" ? "arguments" : "bindings"]++;
    return true;
  }
  const otherwise = removable.length > 0 ? "the file would not parse without it" : "a kept argument's default uses it";
  const kept = [...reasons].map(([binder, reason = otherwise]) => {
    const finding = unusedFinding(file, binder);
    return { ...finding, message: `${finding.message}, but is kept: ${reason}` };
  });
  fix.remaining = [...kept, ...faultsIn(file, nixpkgsRoots)].sort(compareFindings);
  return false;
}

/** Works out in memory what is left of each file once nothing more can go, so that a second run changes nothing. */
export function planFixes(paths: string[], report: LintReport): PlannedFix[] {
  const flagged = new Set(report.findings.filter(({ rule }) => FIXABLE.has(rule)).map(({ path }) => path));
  if (flagged.size === 0) return [];
  const unread: string[] = [];
  const files = new Map(readTrees(paths, unread).map((file) => [file.path, file]));
  report.errors.push(...unread);
  const fixes = [...flagged].flatMap((path): PlannedFix[] => {
    const before = files.get(path)?.source;
    return before ? [{ path, before, after: before, removed: { arguments: 0, bindings: 0 }, remaining: [] }] : [];
  });
  for (let open = fixes, hasChanged = true; hasChanged; ) {
    const whyKept = keeperFor(new CallIndex(files.values()), unread.length === 0);
    const changed = new Set(open.filter((fix) => fixOnce(fix, whyKept, report.nixpkgsRoots)));
    for (const { path, after } of changed) files.set(path, { ...files.get(path), path, source: after });
    // A kept argument is looked at again, as its caller may just have gone.
    open = open.filter((fix) => changed.has(fix) || fix.remaining.length > 0);
    hasChanged = changed.size > 0;
  }
  return fixes;
}
