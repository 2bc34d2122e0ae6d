import { type CheckReport, type InputResult, type PackageResult, VERDICTS, type Verdict } from "../check/results.ts";
import { nameOf } from "../nix/store-path.ts";
import { paint, printable, type Style, type Terminal, wrap } from "./terminal.ts";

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
  const name = input.output && input.output !== "out" ? `${input.name}.${input.output}` : input.name;
  const title = `${paint(terminal, "bold", printable(name))} ${paint(terminal, "dim", `in ${input.list}`)}`;
  return [
    heading(terminal, input, title),
    ...input.evidence.slice(0, evidenceShown).flatMap(({ place, detail }) => details(terminal, `${place} ${detail}`)),
    ...(input.advice ? details(terminal, `→ ${input.advice}`, "cyan") : []),
  ];
}

function titleOf(terminal: Terminal, { drvPath }: PackageResult): string {
  return paint(terminal, "bold", printable(nameOf(drvPath).replace(/\.drv$/, "")));
}

function renderPackage(terminal: Terminal, result: PackageResult): string[] {
  const { inputs, usedHeaders = [] } = result;
  const open = VERDICTS.flatMap((verdict) =>
    verdict === "used" ? [] : inputs.filter((input) => input.verdict === verdict),
  );
  // Inputs that are unknown for one reason share an entry.
  const blocked = open.filter((input) => input.evidence[0]?.kind === "blindSpot");
  const [first] = blocked;
  const reason = result.error ?? `${first?.evidence[0]?.place} ${first?.evidence[0]?.detail}`;
  const used = inputs.length - open.length;
  const tally =
    inputs.length === 0
      ? "no inputs judged"
      : open.length === 0
        ? `all ${used} inputs used`
        : `${used} of ${inputs.length} inputs used`;
  const names = wrap([...new Set(blocked.map((input) => input.name))].join(", "), terminal.columns - MARGIN.length);
  return [
    `${titleOf(terminal, result)} ${paint(terminal, "dim", `(${inputs.length === 1 && used === 1 ? "its one input is used" : tally})`)}`,
    ...open
      .filter((input) => !blocked.includes(input))
      .flatMap((input) => renderInput(terminal, input, input.verdict === "unused" ? 3 : 2)),
    ...(first
      ? [
          heading(terminal, first, names.map((line) => paint(terminal, "bold", line)).join(`\n${MARGIN}`)),
          ...details(terminal, reason),
          ...(first.advice ? details(terminal, `→ ${first.advice}`, "cyan") : []),
        ]
      : []),
    ...(usedHeaders.length > 0
      ? wrap(`headers: ${usedHeaders.join(" ")}`, terminal.columns - 2).map((line) => `  ${line}`)
      : []),
  ];
}

/** In a large batch, packages with nothing to say are left to the summary. */
const MAX_CLEAN_PACKAGES = 10;

export function renderPretty({ packages }: CheckReport, terminal: Terminal): string {
  const isClean = (it: PackageResult) =>
    it.inputs.every((input) => input.verdict === "used") && !it.usedHeaders?.length;
  const shown = packages.filter(isClean).length > MAX_CLEAN_PACKAGES ? packages.filter((it) => !isClean(it)) : packages;
  return shown.map((it) => `${renderPackage(terminal, it).join("\n")}\n\n`).join("");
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
