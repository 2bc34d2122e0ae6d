import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import {
  type CheckReport,
  compareSavings,
  findingsOf,
  type InputResult,
  type PackageResult,
} from "../verdicts/results.ts";
import { fixCommand } from "./fix-command.ts";
import { BLOCK_SIZE, type Detail, type InputDetail, STATUSES, type Status, type Summary } from "./html/data.ts";
import style from "./html/page.css?inline";
import body from "./html/page.html?inline";
import script from "./html/page.ts?inline";
import { formatPosition, inputLabel } from "./labels.ts";
import { addSavings, NO_SAVINGS } from "./savings.ts";

const statusOf = (input: InputResult): Status => (input.suppressed ? "suppressed" : input.verdict);

function inputDetail(result: PackageResult, input: InputResult): InputDetail {
  const { list, verdict, evidence, advice, position, saves, suppressed } = input;
  return {
    name: inputLabel(input),
    list,
    status: statusOf(input),
    evidence: evidence.map(({ place, detail }) => [place, detail]),
    advice: suppressed
      ? `The verdict is ${verdict}, but the ${suppressed.by} accepts it: ${suppressed.reason}`
      : advice,
    position: position && formatPosition(position),
    saves,
    command: fixCommand(result, input),
  };
}

function ranked({ inputs }: PackageResult): InputResult[] {
  return inputs.toSorted(
    (a, b) => STATUSES.indexOf(statusOf(a)) - STATUSES.indexOf(statusOf(b)) || compareSavings(a.saves, b.saves),
  );
}

/** Without the flake and the system, which every package shares and every search for "linux" would match. */
function shortAttribute({ name, attribute }: PackageResult): string | undefined {
  const path = attribute?.installable.replace(/^[^#]*#((legacyPackages|packages)\.\w+-\w+\.)?/, "");
  return path === name ? undefined : path;
}

function* summariesOf({ packages, errors }: CheckReport): Iterable<Summary> {
  for (const { target } of errors) yield { name: target, inputs: {}, failed: true };
  for (const result of packages) {
    const { name, version, maintainers, error } = result;
    const names: Summary["inputs"] = {};
    for (const input of ranked(result)) {
      const [status, line] = [statusOf(input), input.name.replaceAll("\n", " ")];
      names[status] = status in names ? `${names[status]}\n${line}` : line;
    }
    const saved = findingsOf(result).flatMap((input) => input.saves ?? []);
    yield {
      name,
      version,
      attribute: shortAttribute(result),
      maintainers,
      inputs: names,
      saves: saved.length > 0 ? saved.reduce(addSavings, NO_SAVINGS) : undefined,
      failed: error !== undefined || undefined,
      notJudged: result.notJudged && true,
    };
  }
}

function* detailsOf({ packages, errors }: CheckReport): Iterable<Detail> {
  for (const { message } of errors) yield { error: message, inputs: [] };
  for (const result of packages) {
    const { drvPath, position, error } = result;
    const inputs = ranked(result).map((input) => inputDetail(result, input));
    yield { drvPath, position: position && formatPosition(position), error, inputs };
  }
}

/** Base64 holds no character that HTML reads as markup, whatever the packages say. */
function* packed(kind: "summary" | "detail", parts: Iterable<Summary | Detail>): Iterable<string> {
  const block: string[] = [];
  const flush = () =>
    `<script type="text/plain" class="${kind}">${gzipSync(`[${block.splice(0).join(",")}]`).toString("base64")}</script>\n`;
  for (const part of parts) if (block.push(JSON.stringify(part)) === BLOCK_SIZE) yield flush();
  if (block.length > 0) yield flush();
}

const hashSource = (text: string) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

/** `--format html`: one file that loads nothing else. */
export function* renderHtml(report: CheckReport): Iterable<string> {
  const policy = `default-src 'none'; script-src ${hashSource(script)}; style-src ${hashSource(style)}`;
  yield `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>nix-check-deps report</title>
<style>${style}</style>
${body}`;
  yield* packed("summary", summariesOf(report));
  // The list works while the browser still reads the evidence, which is most of the file.
  yield `<script>${script}</script>\n`;
  yield* packed("detail", detailsOf(report));
  yield "</html>\n";
}
