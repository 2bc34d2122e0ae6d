import { resolve } from "node:path";
import { CallIndex } from "../bindings/call-index.ts";
import { tryParse } from "../bindings/call-sites.ts";
import { type Caller, describeCaller, findCallers } from "../bindings/callers.ts";
import { shownPath } from "../bindings/nix-file.ts";
import { rangesToRemove } from "../bindings/removal.ts";
import { readTrees } from "../bindings/trees.ts";
import { findUnused, type Unused } from "../bindings/unused.ts";
import type { Range } from "../formats/nix-language/ast.ts";
import { parseNix } from "../formats/nix-language/parse.ts";
import { checkReferences } from "./by-name.ts";
import { compareFindings, type Finding, unusedFinding } from "./findings.ts";
import type { LintReport } from "./lint.ts";

export interface PlannedFix {
  path: string;
  before: string;
  after: string;
  removed: { arguments: number; bindings: number };
  /** What the file is still found to have afterwards, each argument with why it stays. */
  remaining: Finding[];
}

type RemoveRanges = (source: string, ranges: Range[]) => string;

/** One round on one file. What it removes can leave more unused. */
function fixOnce(fix: PlannedFix, index: CallIndex, removeRanges: RemoveRanges): boolean {
  const file = { ...parseNix(fix.after), path: fix.path };
  const unused = new Set(findUnused(file));
  const callers = new Map<Unused, Caller | undefined>();
  for (const binder of unused) {
    if (binder.kind === "formal") callers.set(binder, findCallers(index, file, binder.owner, binder.name)[0]);
  }
  const removable = findUnused(file, (binder) => callers.get(binder) !== undefined);
  const after = removeRanges(file.source, rangesToRemove(file, removable));
  if (after !== file.source && tryParse(after)) {
    fix.after = after;
    for (const { kind } of removable) fix.removed[kind === "formal" ? "arguments" : "bindings"]++;
    return true;
  }
  const kept = [...unused].map((binder) => {
    const caller = callers.get(binder);
    const otherwise =
      removable.length > 0 ? "the file would not parse without it" : "a kept argument's default uses it";
    const finding = unusedFinding(shownPath(fix.path), file, binder);
    return { ...finding, message: `${finding.message}, but is kept: ${caller ? describeCaller(caller) : otherwise}` };
  });
  fix.remaining = [...kept, ...checkReferences(fix.path, file)].sort(compareFindings);
  return false;
}

/** Works out in memory what is left of each file once nothing more can go, so that a second run changes nothing. */
export function planFixes(paths: string[], report: LintReport, removeRanges: RemoveRanges): PlannedFix[] {
  const flagged = new Set(report.findings.filter((it) => it.rule.startsWith("unused-")).map((it) => resolve(it.file)));
  if (flagged.size === 0) return [];
  const files = new Map(readTrees(paths, report.errors).map((file) => [file.path, file]));
  const fixes = [...flagged].flatMap((path): PlannedFix[] => {
    const before = files.get(path)?.source;
    return before ? [{ path, before, after: before, removed: { arguments: 0, bindings: 0 }, remaining: [] }] : [];
  });
  for (let open = fixes, hasChanged = true; hasChanged; ) {
    const index = new CallIndex(files.values());
    const changed = new Set(open.filter((fix) => fixOnce(fix, index, removeRanges)));
    for (const { path, after } of changed) files.set(path, { path, source: after });
    // A kept argument is looked at again, as its caller may just have gone.
    open = open.filter((fix) => changed.has(fix) || fix.remaining.length > 0);
    hasChanged = changed.size > 0;
  }
  return fixes;
}
