import { compareText } from "../formats/text.ts";

export type Rule =
  | "unused-argument"
  | "unused-binding"
  | "by-name-shard"
  | "by-name-name"
  | "by-name-package-file"
  | "by-name-reference"
  | "by-name-attribute";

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
