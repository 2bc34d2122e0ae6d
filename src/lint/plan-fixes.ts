import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { messageOf } from "../formats/errors.ts";
import type { Range } from "../formats/nix-language/ast.ts";
import { parseNix } from "../formats/nix-language/parse.ts";
import { checkReferences } from "./by-name.ts";
import { CallIndex } from "./call-index.ts";
import { tryParse } from "./call-sites.ts";
import { type Caller, describeCaller, findCallers } from "./callers.ts";
import { compareFindings, type Finding } from "./findings.ts";
import type { LintReport } from "./lint.ts";
import { isInside, type NixFile, readNixFile, shownPath } from "./nix-file.ts";
import { rangesToRemove } from "./removal.ts";
import { findUnused, type Unused, unusedFinding } from "./unused.ts";
import { listEntries, repositoryOf } from "./walk.ts";

export interface PlannedFix {
  path: string;
  before: string;
  after: string;
  removed: { arguments: number; bindings: number };
  /** What the file is still found to have afterwards, each argument with why it stays. */
  remaining: Finding[];
}

type RemoveRanges = (source: string, ranges: Range[]) => string;

/** Where callers are looked for: the Git repository, else the working folder if it holds the path, else the path. */
export function treeOf(given: string): string {
  const path = realpathSync(given);
  const folder = statSync(path).isDirectory() ? path : dirname(path);
  return repositoryOf(folder) ?? (isInside(".", folder) ? resolve() : folder);
}

/** Every Nix file of the trees around some paths. One that cannot be read is named in `errors`. */
export function readTrees(paths: string[], errors: string[]): NixFile[] {
  const existing = paths.filter((path) => existsSync(path));
  return listEntries([...new Set([...existing.map(treeOf), ...existing])], errors).flatMap(({ path, isNix }) => {
    try {
      return isNix ? [{ path, source: readNixFile(path) }] : [];
    } catch (error) {
      errors.push(messageOf(error));
      return [];
    }
  });
}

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
