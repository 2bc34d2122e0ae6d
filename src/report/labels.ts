// The HTML report's page bundles this file, so it imports nothing from Node.
import type { InputResult, Position, Verdict } from "../check/results.ts";

export const MEANINGS: Record<Verdict, string> = {
  unused: "Nothing that the input offers or propagates is needed",
  carrier: "Only something that the input propagates is needed",
  misplaced: "The input is needed, but in another list or through another output",
  overlinked: "The input is linked, but none of its symbols is used",
  doubtful: "The source can use the input, but the output shows no trace of it",
  unknown: "The input cannot be judged",
  used: "The build or an output relies on the input",
};

/** `toLocaleString` would spend tens of milliseconds on loading its tables. */
export const formatNumber = (number: number) => String(number).replace(/\B(?=(\d{3})+$)/g, ",");

export const count = (number: number, noun: string) => `${formatNumber(number)} ${noun}${number === 1 ? "" : "s"}`;

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${"KMGT"[power - 1]}iB`;
}

export const formatPosition = ({ file, line, column }: Position) => `${file}:${line}:${column}`;

/** `zlib.dev` */
export function inputLabel({ name, output }: InputResult): string {
  return output && output !== "out" ? `${name}.${output}` : name;
}
