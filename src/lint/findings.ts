import type { ParsedFile } from "../bindings/call-index.ts";
import { shownPath } from "../bindings/nix-file.ts";
import type { Unused } from "../bindings/unused.ts";
import { type Position, readable } from "../formats/nix-language/position.ts";
import { compareText } from "../formats/text.ts";

export const RULES = {
  "unused-argument": "An argument in a pattern is unused",
  "unused-binding": "A name in a let is unused",
  "unused-flake-input": "Nothing uses or follows an input of a flake",
  "by-name-shard": "A package in pkgs/by-name is not in the shard that its name calls for",
  "by-name-name": "A name in pkgs/by-name is invalid, or differs from another only in case",
  "by-name-package-file": "A package in pkgs/by-name is not a folder with a package.nix",
  "by-name-reference": "A path or symlink leaves the package's folder, or leads to nothing",
  "by-name-attribute": "A package's attribute is missing, fails to evaluate or is not a derivation",
  "file-mode": "A Nix file of a tree with pkgs/by-name is executable without a #! line, or the reverse",
  "useless-escape": "A string in a tree with pkgs/by-name has an escape that does nothing",
};
export type Rule = keyof typeof RULES;

export interface Finding {
  rule: Rule;
  file: string;
  line: number;
  column: number;
  name: string;
  message: string;
}

/** A finding with the real path of its file, which `file` only shows. */
export interface PlacedFinding extends Finding {
  path: string;
}

/** Without a position, it is about the whole file or folder. */
export function findingAt(path: string, rule: Rule, name: string, message: string, position?: Position): PlacedFinding {
  return { rule, file: shownPath(path), line: 1, column: 1, ...position, name, message, path };
}

export function compareFindings(a: Finding, b: Finding): number {
  return compareText(a.file, b.file) || a.line - b.line || a.column - b.column;
}

export function unusedFinding({ path, positionOf }: ParsedFile, binder: Unused): PlacedFinding {
  const name = readable(binder.name);
  const noun = binder.kind === "formal" ? "argument" : "binding";
  return findingAt(path, `unused-${noun}`, name, `${noun} '${name}' is unused`, positionOf(binder.at.start));
}
