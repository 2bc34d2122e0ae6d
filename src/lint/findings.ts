import type { Unused } from "../bindings/unused.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { readable } from "../formats/nix-language/position.ts";
import { compareText } from "../formats/text.ts";

export const RULES = {
  "unused-argument": "An argument in a pattern is unused",
  "unused-binding": "A name in a let is unused",
  "by-name-shard": "A package in pkgs/by-name is not in the shard that its name calls for",
  "by-name-name": "A name in pkgs/by-name is invalid, or differs from another only in case",
  "by-name-package-file": "A package in pkgs/by-name is not a folder with a package.nix",
  "by-name-reference": "A path or symlink leaves the package's folder, or leads to nothing",
  "by-name-attribute": "A package's attribute is missing, fails to evaluate or is not a derivation",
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

export function compareFindings(a: Finding, b: Finding): number {
  return compareText(a.file, b.file) || a.line - b.line || a.column - b.column;
}

export function unusedFinding(file: string, { positionOf }: ParsedNix, binder: Unused): Finding {
  const name = readable(binder.name);
  const noun = binder.kind === "formal" ? "argument" : "binding";
  return { rule: `unused-${noun}`, file, ...positionOf(binder.at.start), name, message: `${noun} '${name}' is unused` };
}
