import { count } from "../formats/numbers.ts";
import type { CheckReport, Evidence, StrictDepsDoubt, StrictDepsMove } from "../verdicts/results.ts";
import { attributeName } from "./markdown-change.ts";
import { paint, printable, type Terminal, wrap } from "./terminal.ts";

const MARGIN = "      ";

function withEvidence(action: string, { place, detail }: Evidence, terminal: Terminal): string[] {
  const reason = wrap(`${place} ${detail}`, Math.max(30, terminal.columns - MARGIN.length));
  return [`  ${action}`, ...reason.map((line) => MARGIN + paint(terminal, "dim", line))];
}

function doubtLines({ name, list, evidence }: StrictDepsDoubt, terminal: Terminal): string[] {
  const shown = paint(terminal, "bold", printable(name));
  const detail = `${evidence.detail} is for the build platform, which takes it in nativeBuildInputs and pkg-config in depsBuildBuild`;
  return withEvidence(`check ${shown} in ${list}: no move is certain`, { ...evidence, detail }, terminal);
}

function moveLines({ name, list, to, keep, evidence }: StrictDepsMove, terminal: Terminal): string[] {
  const shown = paint(terminal, "bold", printable(name));
  const action = keep ? `add ${shown} to ${to}, and keep it in ${list}` : `move ${shown} from ${list} to ${to}`;
  return withEvidence(action, evidence, terminal);
}

/** `--strict-deps`, for people: what must move in each package that lacks the attribute. */
export function* renderStrictDeps({ packages }: CheckReport, terminal: Terminal): Iterable<string> {
  let lacking = 0;
  let ready = 0;
  for (const result of packages) {
    const { moves, doubts = [] } = result.strictDeps ?? {};
    if (!moves || result.error !== undefined) continue;
    lacking++;
    const lines = [
      ...moves.flatMap((move) => moveLines(move, terminal)),
      ...doubts.flatMap((doubt) => doubtLines(doubt, terminal)),
    ];
    if (lines.length === 0) ready++;
    const heading =
      lines.length > 0 ? "for strictDeps = true," : "nothing was found that must move for strictDeps = true";
    yield `${[`${paint(terminal, "bold", printable(attributeName(result)))}: ${heading}`, ...lines].join("\n")}\n`;
  }
  yield lacking === 0
    ? "No package that was checked in full lacks strictDeps.\n"
    : `strictDeps is not set in ${count(lacking, "package")}; ${ready} can take it without a move.\n`;
}
