import { count } from "../formats/numbers.ts";
import { derivationNameOf } from "../nix/store-path.ts";
import {
  type CheckReport,
  compareSavings,
  type InputResult,
  isFinding,
  type PackageResult,
  VERDICTS,
  type Verdict,
} from "../verdicts/results.ts";
import { formatPosition, inputLabel } from "./labels.ts";
import { savingsParts } from "./savings.ts";
import { paint, printable, type Style, type Terminal, wrap } from "./terminal.ts";
import { verificationLines } from "./verification.ts";

const STYLES: Record<Verdict, Style> = {
  unused: "red",
  carrier: "magenta",
  misplaced: "magenta",
  overlinked: "magenta",
  doubtful: "yellow",
  unknown: "cyan",
  used: "green",
};
const VERDICT_WIDTH = Math.max(...VERDICTS.map((verdict) => verdict.length));
const MARGIN = " ".repeat(VERDICT_WIDTH + 4);

function details(terminal: Terminal, text: string, style?: Style): string[] {
  const lines = wrap(text, Math.max(30, terminal.columns - MARGIN.length - 2));
  return lines.map((line, i) => MARGIN + (i > 0 ? "  " : "") + (style ? paint(terminal, style, line) : line));
}

function heading(terminal: Terminal, { verdict }: InputResult, title: string): string {
  return `  ${paint(terminal, STYLES[verdict], verdict.padEnd(VERDICT_WIDTH))}  ${title}`;
}

function renderInput(terminal: Terminal, input: InputResult, evidenceShown: number): string[] {
  const { position, writtenIn = input.list, advice } = input;
  const where = printable(`in ${writtenIn}${position ? ` at ${formatPosition(position)}` : ""}`);
  const saved = isFinding(input.verdict) ? savingsParts(input.saves).join(", ") : "";
  const title = `${paint(terminal, "bold", printable(inputLabel(input)))} ${paint(terminal, "dim", where)}`;
  return [
    heading(terminal, input, title),
    ...input.evidence.slice(0, evidenceShown).flatMap(({ place, detail }) => details(terminal, `${place} ${detail}`)),
    ...(advice ? details(terminal, `→ ${advice}`, "cyan") : []),
    ...(saved ? details(terminal, `saves ${saved}`, "dim") : []),
  ];
}

function titleOf(terminal: Terminal, { drvPath }: PackageResult): string {
  return paint(terminal, "bold", printable(derivationNameOf(drvPath)));
}

const isOpen = (input: InputResult) => input.verdict !== "used" && !input.suppressed;

function tallyOf({ inputs, notJudged }: PackageResult): string {
  if (notJudged) return "not judged: it is a development shell";
  const used = inputs.filter((input) => input.verdict === "used").length;
  const accepted = inputs.filter((input) => input.suppressed).length;
  if (inputs.length === 0) return "no inputs judged";
  if (used === inputs.length) return used === 1 ? "its one input is used" : `all ${used} inputs used`;
  return `${used} of ${count(inputs.length, "input")} used${accepted > 0 ? `, ${accepted} suppressed` : ""}`;
}

const MAX_UNDECLARED_NAMED = 3;

/** One line, however many there are: they are no finding, and the JSON has them all. */
function undeclaredLine(terminal: Terminal, { undeclared = [] }: PackageResult): string[] {
  const names = [...new Set(undeclared.map(({ name, through }) => `${name} (through ${through})`))];
  const more = names.length > MAX_UNDECLARED_NAMED ? ` and ${names.length - MAX_UNDECLARED_NAMED} more` : "";
  const text = `  ${"undeclared".padEnd(VERDICT_WIDTH)}  ${names.slice(0, MAX_UNDECLARED_NAMED).join(", ")}${more}`;
  return names.length > 0 ? [paint(terminal, "dim", printable(text))] : [];
}

function renderPackage(terminal: Terminal, result: PackageResult): string[] {
  const { inputs, usedHeaders = [] } = result;
  const open = VERDICTS.flatMap((verdict) =>
    inputs
      .filter((input) => input.verdict === verdict && isOpen(input))
      .sort((a, b) => compareSavings(a.saves, b.saves)),
  );
  // Inputs that are unknown for one reason share an entry.
  const blocked = open.filter((input) => input.evidence[0]?.kind === "blindSpot");
  const [first] = blocked;
  const reason = result.error ?? `${first?.evidence[0]?.place} ${first?.evidence[0]?.detail}`;
  const names = wrap([...new Set(blocked.map((input) => input.name))].join(", "), terminal.columns - MARGIN.length);
  return [
    `${titleOf(terminal, result)} ${paint(terminal, "dim", `(${tallyOf(result)})`)}`,
    ...open
      .filter((input) => !blocked.includes(input))
      .map((input) => ({ ...input, evidence: input.evidence.filter(({ kind }) => kind !== "inconclusive") }))
      .flatMap((input) => renderInput(terminal, input, input.verdict === "unused" ? 3 : 2)),
    ...(first
      ? [
          heading(terminal, first, names.map((line) => paint(terminal, "bold", line)).join(`\n${MARGIN}`)),
          ...details(terminal, reason),
          ...(first.advice ? details(terminal, `→ ${first.advice}`, "cyan") : []),
        ]
      : []),
    ...undeclaredLine(terminal, result),
    ...verificationLines(result, terminal),
    ...(usedHeaders.length > 0
      ? wrap(`headers: ${usedHeaders.join(" ")}`, terminal.columns - 2).map((line) => `  ${line}`)
      : []),
  ];
}

/** In a large batch, packages with nothing to say are left to the summary. */
const MAX_CLEAN_PACKAGES = 10;

export function* renderPretty({ packages }: CheckReport, terminal: Terminal): Iterable<string> {
  const isClean = ({ inputs, usedHeaders, undeclared, error }: PackageResult) =>
    !inputs.some(isOpen) && !usedHeaders?.length && !undeclared?.length && !error;
  let clean = 0;
  for (const result of packages) if (isClean(result) && ++clean > MAX_CLEAN_PACKAGES) break;
  for (const result of packages) {
    if (clean <= MAX_CLEAN_PACKAGES || !isClean(result)) yield `${renderPackage(terminal, result).join("\n")}\n\n`;
  }
}

/** All that is known about some inputs of a package. */
export function renderExplanation(result: PackageResult, inputs: InputResult[], terminal: Terminal): string {
  const lines = inputs.flatMap((input) => {
    const [title = "", ...rest] = renderInput(terminal, input, Number.POSITIVE_INFINITY);
    const uses = input.usedOutputs.length > 0 ? `, and uses its output ${input.usedOutputs.join(" and ")}` : "";
    return [
      title,
      ...details(terminal, `receives ${input.path ?? "an output that is not built"}${uses}`, "dim"),
      ...rest,
    ];
  });
  return `${[titleOf(terminal, result), ...lines].join("\n")}\n`;
}
