import { formatBytes } from "../formats/numbers.ts";
import type { PackageResult, Verification } from "../verdicts/results.ts";
import { paint, type Style, type Terminal, wrap } from "./terminal.ts";

/** As wide as the longest verdict, so that these rows line up with the inputs above them. */
const LABEL_WIDTH = 10;
const MARGIN = " ".repeat(LABEL_WIDTH + 4);

type Row = [label: string, style: Style, text: string];

const together = (names: string[]) => `${names.join(", ")}${names.length > 1 ? " together" : ""}`;

function closureNote(saved: number | undefined): string {
  if (saved === undefined) return "";
  return ` The run-time closure ${saved > 0 ? `shrinks by ${formatBytes(saved)}` : "keeps its size"}.`;
}

function summaryOf({ inputs }: PackageResult, { removed, reproducible, closureBytesSaved }: Verification): Row[] {
  if (removed.length === 0) return [];
  const isProved = (name: string) =>
    inputs.every(
      (input) =>
        input.name !== name || input.verdict !== "unused" || input.evidence.some(({ kind }) => kind === "proof"),
    );
  const proved = removed.filter(isProved);
  const closure = closureNote(closureBytesSaved);
  const proof = `The output is the same without ${together(proved)}.`;
  if (proved.length === removed.length) return [["proved", "green", proof + closure]];
  const flaw = reproducible ? "" : ", but it is not reproducible";
  const rebuilt: Row = ["rebuilt", "yellow", `It builds without ${together(removed)}${flaw}.${closure}`];
  return proved.length > 0 ? [["proved", "green", proof], rebuilt] : [rebuilt];
}

function runRows(label: string, runs: Verification["tests"]): Row[] {
  const outcomes = [true, false].flatMap((passed) => {
    const names = runs.filter((run) => run.passed === passed).map(({ name }) => name);
    return names.length > 0 ? [`${passed ? "passed" : "failed"}: ${names.join(", ")}`] : [];
  });
  return runs.length > 0 ? [[label, runs.every((run) => run.passed) ? "green" : "red", outcomes.join("\n")]] : [];
}

/** Inputs with the same story share a row. */
function evidenceRows({ inputs }: PackageResult, kind: string, label: string, style: Style): Row[] {
  const names = new Map<string, Set<string>>();
  for (const { name, evidence } of inputs) {
    for (const { place, detail } of evidence.filter((fact) => fact.kind === kind)) {
      const text = `${place} ${detail}`;
      names.set(text, (names.get(text) ?? new Set<string>()).add(name));
    }
  }
  return [...names].map(([text, group]) => [label, style, `${[...group].join(", ")}: ${text}`]);
}

/** What `--verify` found, to follow a package's inputs in the pretty report. Empty without `--verify`. */
export function verificationLines(result: PackageResult, terminal: Terminal): string[] {
  const { verification } = result;
  const rows = [
    ...evidenceRows(result, "refutation", "needed", "green"),
    ...evidenceRows(result, "inconclusive", "unproved", "yellow"),
    ...(verification ? summaryOf(result, verification) : []),
    ...runRows("tests", verification?.tests ?? []),
    ...runRows("consumers", verification?.consumers ?? []),
  ];
  return rows.flatMap(([label, style, text]) =>
    wrap(text, Math.max(30, terminal.columns - MARGIN.length)).map((line, i) =>
      i === 0 ? `  ${paint(terminal, style, label.padEnd(LABEL_WIDTH))}  ${line}` : MARGIN + line,
    ),
  );
}
