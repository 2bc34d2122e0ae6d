// The rules that nixpkgs-vet has for every Nix file (its src/files.rs): NPV-145, NPV-146 and NPV-170.
import { statSync } from "node:fs";
import { basename, join } from "node:path";
import type { ParsedFile } from "../bindings/call-index.ts";
import { foldersAbove } from "../bindings/nix-file.ts";
import type { Entry } from "../bindings/walk.ts";
import { exists, shownName, systemPath } from "../formats/file-names.ts";
import { type Text, walk } from "../formats/nix-language/ast.ts";
import { readable } from "../formats/nix-language/position.ts";
import { findingAt, type PlacedFinding } from "./findings.ts";

const ANY_EXECUTE_BIT = 0o111;
/** The first alternative of each takes the escapes that mean something, so that the group holds the others. */
const QUOTED_ESCAPE = /\\(?:[\\$"nrt]|(.[\x80-\xbf]*))/gs;
const INDENTED_ESCAPE = /''(?:['$]|\\[nrt']|\\(.[\x80-\xbf]*))/gs;

const MARK = "/pkgs/by-name";

/** These are Nixpkgs' house rules, and hold only below the folders that are laid out like it. Each ends in a slash. */
export function nixpkgsRootsOf(entries: Entry[]): string[] {
  const above = new Set(entries.filter(({ isGiven }) => isGiven).flatMap(({ path }) => foldersAbove(path)));
  const marks = [...entries.map(({ path }) => path), ...[...above].map((folder) => join(folder, MARK)).filter(exists)];
  return marks.filter((path) => path.endsWith(MARK)).map((path) => `${path.slice(0, -MARK.length)}/`);
}

function checkMode({ path, source }: ParsedFile): PlacedFinding[] {
  const isExecutable = (statSync(systemPath(path)).mode & ANY_EXECUTE_BIT) !== 0;
  if (isExecutable === source.startsWith("#!")) return [];
  const fault = isExecutable ? "is executable but has no #! line" : "has a #! line but is not executable";
  return [findingAt(path, "file-mode", shownName(basename(path)), `the file ${fault}`)];
}

function uselessEscapesIn(file: ParsedFile, { start, indented, parts }: Text): PlacedFinding[] {
  let offset = start;
  return parts.flatMap((part) => {
    offset = typeof part === "string" ? file.source.indexOf(part, offset) : part.end;
    if (typeof part !== "string") return [];
    return [...part.matchAll(indented ? INDENTED_ESCAPE : QUOTED_ESCAPE)].flatMap(({ 0: whole, 1: meant, index }) => {
      if (meant === undefined) return [];
      const [written, plain] = [readable(whole), readable(meant)];
      const advice = indented ? "" : `, or \\${written} to keep the backslash`;
      const message = /[\r\n]/.test(plain)
        ? "the backslash before this line break does nothing"
        : `the escape ${written} does nothing; write ${plain}${advice}`;
      return [findingAt(file.path, "useless-escape", written, message, file.positionOf(offset + index))];
    });
  });
}

export function checkNixpkgsFile(file: ParsedFile, roots: string[]): PlacedFinding[] {
  if (!roots.some((root) => file.path.startsWith(root))) return [];
  const findings = checkMode(file);
  if (!file.source.includes("\\")) return findings;
  walk(file.root, (node) => {
    if (node.kind === "string") for (const finding of uselessEscapesIn(file, node)) findings.push(finding);
  });
  return findings;
}
