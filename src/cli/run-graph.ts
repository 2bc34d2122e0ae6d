import { basename, dirname, resolve } from "node:path";
import { causeOf } from "../bindings/nix-file.ts";
import type { Step } from "../check/check.ts";
import { batches } from "../formats/collections.ts";
import { ExpectedError } from "../formats/errors.ts";
import { count } from "../formats/numbers.ts";
import type { Catalogue } from "../graph/catalogue.ts";
import { readRows } from "../graph/from-rows.ts";
import { Graph } from "../graph/graph.ts";
import { type Loaded, loadFromNix } from "../graph/load.ts";
import type { Mode } from "../graph/modes.ts";
import { type Drawing, drawAround, drawChains, drawDependents, drawOverview } from "../graph/neighbourhood.ts";
import { consequencesIn, findNodes, shortestChains } from "../graph/queries.ts";
import { applyVerdicts, type Finding } from "../graph/verdicts.ts";
import { isSameFile, makeFolder, writeFolder } from "../graph/writers/folder.ts";
import { renderNodesJson } from "../graph/writers/tables.ts";
import { renderChains, renderDependents, renderRanking } from "../graph/writers/text.ts";
import { Nix } from "../nix/nix.ts";
import { liftRefusals } from "../nix/refusals.ts";
import { renderError, renderErrors, renderSummary, tally } from "../report/summary.ts";
import { printable } from "../report/terminal.ts";
import { descriptorChunks, fileChunks } from "../tree/file-chunks.ts";
import { defaultThreads, savingsStep } from "./check.ts";
import type { GraphFlags } from "./graph-flags.ts";
import { Outfile } from "./outfile.ts";
import { StatusLine } from "./progress.ts";
import { Exit, runCheck } from "./run-check.ts";
import { loadSuppressStep } from "./suppress.ts";

const MAX_TARGETS_IN_TITLE = 3;
const NODES_A_WRITE = 200;

const say = (text: string) => process.stderr.write(`${printable(text)}\n`);

function refuseMisuse(targets: string[], flags: GraphFlags): void {
  const { file, rev, sha256, inputFile, outputFolder, output, title, around, why, dependents, check } = flags;
  const faults: [boolean, string][] = [
    [why?.length === 1, "--why takes two packages: --why A B"],
    [(rev === undefined) !== (sha256 === undefined), "--rev and --sha256 go together"],
    [inputFile !== undefined && targets.length > 0, "--input-file takes no targets. Use --around to draw one package."],
    [
      targets.length === 0 && (file ?? rev ?? inputFile) === undefined,
      "nothing to read. Give a target, a flake, --file, --rev or --input-file.",
    ],
    [
      (outputFolder ?? output ?? why ?? dependents ?? check) === undefined,
      "nothing to do. Give --output-folder, --output, --why, --dependents or --check.",
    ],
    [around !== undefined && outputFolder === undefined, "--around chooses the picture, so it needs --output-folder"],
    [
      output === "-" && (why ?? dependents ?? check) !== undefined,
      "--output - leaves no room for an answer on standard output",
    ],
    [
      output !== undefined && inputFile !== undefined && isSameFile(output, inputFile),
      "--output would write over --input-file",
    ],
    [
      title !== undefined && (!/^[^/\p{Cc}]+$/u.test(title) || Buffer.byteLength(title) > 200),
      "--title names files, so it takes 1 to 200 bytes, and no / or control character",
    ],
  ];
  for (const [isFault, message] of faults) if (isFault) throw new ExpectedError(message);
}

function loadFromFile(file: string, mode: Mode): Loaded {
  try {
    return {
      catalogue: readRows(file === "-" ? descriptorChunks(0) : fileChunks(file), mode),
      errors: [],
      skipped: [],
    };
  } catch (error) {
    throw new ExpectedError(`cannot read ${file === "-" ? "standard input" : file}: ${causeOf(error)}`);
  }
}

async function load(targets: string[], flags: GraphFlags, mode: Mode, nixFlags: string[]): Promise<Loaded> {
  const { file, build, fromCache, rev, sha256, inputFile } = flags;
  if (inputFile !== undefined) return loadFromFile(inputFile, mode);
  if (!build || !(flags.check || mode === "runtime")) liftRefusals();
  const nixpkgs = rev !== undefined && sha256 !== undefined ? { rev, sha256 } : undefined;
  const progress = new StatusLine();
  try {
    return await loadFromNix(
      new Nix(nixFlags, { build }),
      { targets, file, nixpkgs, mode, build, fromCache },
      progress,
    );
  } finally {
    progress.stop();
  }
}

async function checkRoots(catalogue: Catalogue, { build, fromCache }: GraphFlags, nixFlags: string[]) {
  const targets = catalogue.nodes.flatMap(({ isRoot, isBare, drvPath }) =>
    isRoot && !isBare && drvPath ? [drvPath] : [],
  );
  if (targets.length === 0) throw new ExpectedError("--check needs derivations, and the input names none");
  const scan = { ignored: [], listHeaders: false, skipVerdicts: false, allEvidence: false };
  const request = { targets, file: undefined, build, fromCache, threads: defaultThreads(), cache: true, scan };
  const suppress = await loadSuppressStep({});
  const ignore: Step = async (batch) => suppress?.apply(batch.map((outcome) => outcome.result));
  const report = await runCheck({ ...request, steps: [ignore, savingsStep()] }, nixFlags);
  const findings = applyVerdicts(catalogue, report.packages);
  process.stdout.write(renderRanking(findings));
  const sum = tally(report);
  const errors = renderErrors(sum, true);
  process.stderr.write((suppress?.finish() ?? "") + errors + renderSummary(sum));
  return { findings, hasFailed: errors !== "" };
}

interface Answer {
  drawing?: Drawing;
  isNegative?: boolean;
}

function answerWhy(graph: Graph, from: string, to: string): Answer {
  const { chains, total } = shortestChains(graph, findNodes(graph, from), findNodes(graph, to));
  if (total === 0) {
    say(`${from} does not depend on ${to} under --mode ${graph.mode}.`);
    return { isNegative: true };
  }
  process.stdout.write(renderChains(graph, chains));
  if (total > chains.length) say(`These are ${chains.length} of ${total} chains of that length.`);
  return { drawing: drawChains(graph, chains) };
}

function answerDependents(graph: Graph, name: string): Answer {
  const nodes = findNodes(graph, name);
  const consequences = consequencesIn(graph);
  const dependents = [...consequences.distancesFrom(nodes).keys()].slice(nodes.length);
  process.stdout.write(renderDependents(graph, dependents));
  const ids =
    nodes.length > 3
      ? `${nodes.length} derivations named ${name}`
      : nodes.map((node) => graph.node(node).id).join(", ");
  say(
    graph.mode === "build"
      ? `A change to ${ids} rebuilds ${count(dependents.length, "derivation")}.`
      : `Under --mode ${graph.mode}, ${ids || name} has ${count(dependents.length, "dependent")}.`,
  );
  return nodes.length > 0 ? { drawing: drawDependents(graph, nodes, consequences) } : {};
}

function chooseDrawing(graph: Graph, around: string | undefined, answer: Answer, findings: Finding[]): Drawing {
  if (around === undefined) {
    return (
      answer.drawing ??
      drawOverview(
        graph,
        findings.flatMap(({ edge }) => (edge ? [edge] : [])),
      )
    );
  }
  const nodes = findNodes(graph, around);
  if (nodes.length === 0) throw new ExpectedError(`${around} is not in the graph under --mode ${graph.mode}`);
  return drawAround(graph, nodes);
}

/** What the user asked to see, in the user's words. */
function subjectOf(targets: string[], { file, rev, inputFile, around, why, dependents }: GraphFlags): string {
  if (around !== undefined) return around;
  if (dependents !== undefined) return `dependents of ${dependents}`;
  if (why) return why.slice(0, 2).join(" → ");
  const named = (place: string) => (/^\.{1,2}\/?$/.test(place) ? basename(resolve(place)) : place);
  const [shown, others] = [targets.slice(0, MAX_TARGETS_IN_TITLE), targets.length - MAX_TARGETS_IN_TITLE];
  if (shown.length > 0) return shown.map(named).join(", ") + (others > 0 ? ` and ${others} more` : "");
  if (rev !== undefined) return `Nixpkgs ${rev}`;
  return inputFile === "-" ? "standard input" : named(file ?? inputFile ?? "");
}

async function writeNodes(graph: Graph, outfile: Outfile): Promise<void> {
  for (const pieces of batches(renderNodesJson(graph), NODES_A_WRITE)) await outfile.write(pieces.join(""));
  await outfile.close();
}

export async function runGraph(given: string[], flags: GraphFlags, nixFlags: string[]): Promise<number> {
  const { outputFolder, output, title, nodeSize, edgeWidth, inputFile, dependents } = flags;
  // The option swallows the targets that follow it. With nothing else to read, its first package is the target.
  const [from, to, ...swallowed] = flags.why ?? [];
  const targets = [...given, ...swallowed];
  if (from !== undefined && targets.length === 0 && (flags.file ?? flags.rev ?? inputFile) === undefined)
    targets.push(from);
  refuseMisuse(targets, flags);
  if (outputFolder !== undefined) makeFolder(outputFolder);
  if (output !== undefined) makeFolder(dirname(output));
  const outfile = output === undefined ? undefined : new Outfile(output);

  const mode = flags.mode ?? ((from ?? dependents ?? flags.check) === undefined ? "both" : "build");
  const { catalogue, errors, skipped } = await load(targets, flags, mode, nixFlags);
  for (const message of skipped) say(`warning: skipped ${message.split("\n")[0]}`);
  process.stderr.write(errors.map(renderError).join(""));
  if (catalogue.nodes.every((node) => node.isBare)) {
    if (errors.length === 0) throw new ExpectedError("found no package");
    return Exit.error;
  }

  const graph = new Graph(catalogue, mode);
  // A misspelt name is told before a check, which can take hours.
  for (const name of [from, to, dependents, flags.around])
    if (name !== undefined && flags.check) findNodes(graph, name);
  const checked = flags.check ? await checkRoots(catalogue, flags, nixFlags) : undefined;
  let answer: Answer = {};
  if (from !== undefined && to !== undefined) answer = answerWhy(graph, from, to);
  if (dependents !== undefined) answer = answerDependents(graph, dependents);
  if (outfile) await writeNodes(graph, outfile);
  if (outputFolder !== undefined) {
    const drawing = chooseDrawing(graph, flags.around, answer, checked?.findings ?? []);
    const look = { title: title ?? subjectOf(targets, flags), nodeSize, edgeWidth };
    await writeFolder(graph, drawing, { folder: outputFolder, name: title ?? "first_graph", look, inputFile });
    say(`Wrote ${count(graph.nodes.length, "node")} and ${count(graph.edges.count, "edge")} to ${outputFolder}.`);
  }
  if (errors.length > 0 || checked?.hasFailed) return Exit.error;
  return answer.isNegative ? Exit.findings : Exit.ran;
}
