// The HTML report's page bundles this file, so it imports nothing from Node.
import type { InputResult, Position, Verdict } from "../verdicts/results.ts";

export const MEANINGS: Record<Verdict, string> = {
  unused: "Nothing that the input offers or propagates is needed",
  carrier: "Only something that the input propagates is needed",
  misplaced: "The input is needed, but in another list or through another output",
  overlinked: "The input is linked, but none of its symbols is used",
  doubtful: "The source can use the input, but the output shows no trace of it",
  unknown: "The input cannot be judged",
  used: "The build or an output relies on the input",
};

export const formatPosition = ({ file, line, column }: Position) => `${file}:${line}:${column}`;

/** `zlib.dev` */
export function inputLabel({ name, output }: InputResult): string {
  return output && output !== "out" ? `${name}.${output}` : name;
}
