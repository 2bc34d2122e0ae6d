import { relative } from "node:path";
import { isInside } from "../bindings/nix-file.ts";
import { treeOf } from "../bindings/trees.ts";
import { refuseStoreFile, unifiedDiff, writeNixFile } from "../fix/files.ts";
import { messageOf } from "../formats/errors.ts";
import { exists, pathsMeantBy, workingFolder } from "../formats/file-names.ts";
import { compareFindings } from "./findings.ts";
import type { LintReport } from "./lint.ts";
import { type PlannedFix, planFixes } from "./plan-fixes.ts";

function diffOf({ path, before, after }: PlannedFix, trees: string[]): Buffer {
  refuseStoreFile(path);
  // `git apply` takes no path with `..` in it.
  const base = [workingFolder(), ...trees].find((folder) => isInside(folder, path)) ?? "/";
  return unifiedDiff({ before, after, path: relative(base, path) });
}

/** Writes the fixes, or only hands their diffs to `show`. It leaves in the report what is still to be done. */
export async function applyFixes(
  paths: string[],
  report: LintReport,
  show: ((diff: Buffer) => void) | undefined,
): Promise<PlannedFix[]> {
  const trees = paths.flatMap(pathsMeantBy).filter(exists).map(treeOf);
  const done = new Map<string, PlannedFix>();
  for (const planned of planFixes(paths, report)) {
    try {
      if (planned.after !== planned.before && show) show(diffOf(planned, trees));
      else if (planned.after !== planned.before) await writeNixFile(planned);
      done.set(planned.path, planned);
    } catch (error) {
      report.errors.push(messageOf(error));
    }
  }
  const fixes = [...done.values()];
  const untouched = report.findings.filter((finding) => !done.has(finding.path));
  report.findings = [...untouched, ...fixes.flatMap((fix) => fix.remaining)].sort(compareFindings);
  return fixes.filter((fix) => fix.after !== fix.before);
}
