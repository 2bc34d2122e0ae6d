import { applyPatch, parsePatch, type StructuredPatch } from "diff";

export interface FilePatch {
  /** Relative to the folder that `patch` runs in. */
  path: string;
  change: "create" | "delete" | "edit";
  /** When the hunks do not fit, nothing is removed and their new lines go at the end: that errs towards "used". */
  apply(text: string): string;
}

/** Undefined when the text is not a unified diff that we can read. */
export function parseUnifiedDiff(text: string, strip: number): FilePatch[] | undefined {
  let files: StructuredPatch[];
  try {
    // The signature of `git format-patch` looks like a removed line.
    files = parsePatch(text.replace(/^-- \n\d.*\n/gm, "")).filter((file) => file.hunks.length > 0);
  } catch {
    return undefined;
  }
  if (files.length === 0 || files.some((file) => !file.oldFileName || !file.newFileName)) return undefined;
  return files.map((file) => {
    const isDeleted = file.newFileName === "/dev/null";
    const isNew = file.oldFileName === "/dev/null" || file.hunks.every((hunk) => hunk.oldLines === 0);
    const change = isNew ? "create" : "edit";
    const name = (isDeleted ? file.oldFileName : file.newFileName) ?? "";
    return {
      path: name.split(/\/+/).slice(strip).join("/").replace(/^\.\//, ""),
      change: isDeleted ? "delete" : change,
      apply(original) {
        const patched = applyPatch(original, file, { fuzzFactor: 2 });
        return patched === false ? `${original}\n${addedLines(file.hunks.flatMap((hunk) => hunk.lines))}` : patched;
      },
    };
  });
}

/** The lines that a unified, context or normal diff adds. */
export function addedLines(lines: string[]): string {
  return lines.flatMap((line) => (/^[+!>](?![+])/.test(line) ? [line.slice(1)] : [])).join("\n");
}
