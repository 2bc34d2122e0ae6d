import {
  type CheckReport,
  compareSavings,
  type InputResult,
  isFinding,
  type PackageResult,
  type Position,
  VERDICTS,
} from "../verdicts/results.ts";
import { fixCommand } from "./fix-command.ts";
import { inputLabel, MEANINGS } from "./labels.ts";
import { savingsParts } from "./savings.ts";

export type Level = "error" | "warning" | "note";

export interface Remark {
  level: Level;
  message: string;
  position?: Position | undefined;
}

export interface Annotation extends Remark {
  rule: string;
  /** The file that stands for the finding when it has no position. */
  file: string;
  /** Names that tell the finding again after an edit or a version bump. */
  identity?: string[];
  suppression?: string | undefined;
  properties?: Record<string, unknown>;
}

/** What the formats for CI say, of a check and of `lint` alike. */
export interface Annotated {
  rules: { id: string; level: Level; description: string }[];
  findings: Iterable<Annotation>;
  /** What could not be checked. */
  gaps: Iterable<Remark>;
}

const MAX_EVIDENCE = 3;
const RULES = VERDICTS.filter((verdict) => isFinding(verdict) || verdict === "doubtful");
const levelOf = (verdict: InputResult["verdict"]): Level => (isFinding(verdict) ? "warning" : "note");

function annotate(result: PackageResult, input: InputResult): Annotation {
  const { verdict, list, evidence, advice, saves, suppressed } = input;
  const saved = savingsParts(saves).join(", ");
  const command = fixCommand(result, input);
  const predicate = verdict === "carrier" ? "a carrier" : verdict;
  const lines = [
    `${result.name}: ${inputLabel(input)} in ${list} is ${predicate}.${advice ? ` ${advice}` : ""}`,
    ...evidence.slice(0, MAX_EVIDENCE).map(({ place, detail }) => `- ${place} ${detail}`),
    ...(saved ? [`Saves ${saved}.`] : []),
    ...(command ? [`Run: ${command}`] : []),
  ];
  return {
    rule: verdict,
    level: levelOf(verdict),
    message: lines.join("\n"),
    position: input.position ?? result.position,
    file: result.drvPath,
    identity: [result.name, list, inputLabel(input)],
    suppression: suppressed && `${suppressed.by}: ${suppressed.reason}`,
    properties: { package: result.name, input: input.name, list, maintainers: result.maintainers, saves },
  };
}

function* annotationsOf({ packages }: CheckReport): Iterable<Annotation> {
  for (const result of packages) {
    const inputs = RULES.flatMap((rule) => result.inputs.filter((input) => input.verdict === rule));
    for (const input of inputs.sort((a, b) => compareSavings(a.saves, b.saves))) yield annotate(result, input);
  }
}

function* gapsOf({ packages, errors }: CheckReport): Iterable<Remark> {
  for (const { target, message } of errors) yield { level: "error", message: `${target}: ${message}` };
  for (const { name, error, inputs, position } of packages) {
    const unknown = inputs.filter((input) => input.verdict === "unknown" && !input.suppressed);
    if (error !== undefined) yield { level: "error", message: `${name}: ${error}`, position };
    else if (unknown.length > 0) {
      const reasons = new Set(
        unknown.flatMap(({ evidence: [first] }) => (first ? [`- ${first.place} ${first.detail}`] : [])),
      );
      const heading = `${name}: cannot judge ${[...new Set(unknown.map(inputLabel))].join(", ")}.`;
      yield { level: "note", message: [heading, ...reasons].join("\n"), position };
    }
  }
}

export function annotateCheck(report: CheckReport): Annotated {
  return {
    rules: RULES.map((id) => ({ id, level: levelOf(id), description: MEANINGS[id] })),
    findings: annotationsOf(report),
    gaps: gapsOf(report),
  };
}
