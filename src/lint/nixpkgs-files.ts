// The rules that nixpkgs-vet has for every Nix file (its src/files.rs): NPV-145, NPV-146 and NPV-170.
import { statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { ParsedFile } from "../bindings/call-index.ts";
import { exists, onDisk, shownName } from "../bindings/file-names.ts";
import { type Text, walk } from "../formats/nix-language/ast.ts";
import { readable } from "../formats/nix-language/position.ts";
import { findingAt, type PlacedFinding } from "./findings.ts";

const ANY_EXECUTE_BIT = 0o111;
/** The first alternative of each takes the escapes that mean something, so that the group holds the others. */
const QUOTED_ESCAPE = /\\(?:[\\$"nrt]|(.[\x80-\xbf]*))/gs;
const INDENTED_ESCAPE = /''(?:['$]|\\[nrt']|\\(.[\x80-\xbf]*))/gs;

const verdicts = new Map<string, boolean>();

/** These are Nixpkgs' house rules, and hold only in a tree that is laid out like it. */
function isInNixpkgs(folder: string): boolean {
  const verdict =
    verdicts.get(folder) ??
    ((dirname(folder) !== folder && isInNixpkgs(dirname(folder))) || exists(join(folder, "pkgs/by-name")));
  verdicts.set(folder, verdict);
  return verdict;
}

function checkMode({ path, source }: ParsedFile): PlacedFinding[] {
  const isExecutable = (statSync(onDisk(path)).mode & ANY_EXECUTE_BIT) !== 0;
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

export function checkNixpkgsFile(file: ParsedFile): PlacedFinding[] {
  if (!isInNixpkgs(dirname(file.path))) return [];
  const findings = checkMode(file);
  if (!file.source.includes("\\")) return findings;
  walk(file.root, (node) => {
    if (node.kind === "string") for (const finding of uselessEscapesIn(file, node)) findings.push(finding);
  });
  return findings;
}
