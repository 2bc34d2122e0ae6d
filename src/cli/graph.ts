import { type Command, InvalidArgumentError, Option } from "commander";
import { MODES } from "../graph/modes.ts";
import type { GraphFlags } from "./graph-flags.ts";
import { withTargetOptions } from "./run-check.ts";

const EXAMPLES = `
Exit status: 0 when it ran, 1 when --why finds no chain, 2 on an error.

Examples:
  nix-check-deps graph nixpkgs#htop --check --output-folder graph
  nix-check-deps graph --why nixpkgs#htop perl
  nix-check-deps graph . --dependents zlib`;

const MAX_SIZE = 10_000;

function parseSize(text: string): number {
  const size = Number(text);
  if (!text.trim() || !(size >= 0 && size <= MAX_SIZE))
    throw new InvalidArgumentError(`Give a number from 0 to ${MAX_SIZE}.`);
  return size;
}

export function defineGraph(program: Command, nixFlags: () => string[]): void {
  withTargetOptions(program.command("graph"))
    .description("write, draw and query the dependency graph")
    .argument("[target...]", "a package, a set of packages or a whole flake")
    .addOption(new Option("--rev <revision>", "read this revision of Nixpkgs from GitHub").conflicts("file"))
    .option("--sha256 <hash>", "the hash of that revision, unpacked")
    .addOption(
      new Option("--input-file <file>", "read a nodes.json or an extract; - is standard input").conflicts([
        "file",
        "rev",
      ]),
    )
    .option("--output-folder <folder>", "write the graph, its figures and a picture there")
    .option("--output <file>", "write only the nodes.json, to this file; - is standard output")
    .addOption(
      new Option("--mode <mode>", "which edges to take (default: build for a question or --check, else both)").choices(
        MODES,
      ),
    )
    .option(
      "-t, --title <title>",
      "the picture's title, and the name of the graph files (default: the target, and first_graph)",
    )
    .option("-n, --node-size <area>", "the least area of a node in the picture, in square points", parseSize)
    .option("-e, --edge-width <points>", "the width of an edge in the picture", parseSize)
    .option("-a, --arrows", "accepted for nixpkgs-graph's sake; arrowheads are always drawn")
    .option("--around <package>", "draw this package with its nearest inputs and dependents")
    .addOption(new Option("--why <packages...>", "as --why A B: print the shortest chains from A to B"))
    .addOption(new Option("--dependents <package>", "list what a change to it rebuilds").conflicts("why"))
    .option("--check", "put verdicts on the edges, and rank findings by what removal saves")
    .addHelpText("after", EXAMPLES)
    .action(async (targets: string[], flags: GraphFlags) => {
      const { runGraph } = await import("./run-graph.ts");
      process.exitCode = await runGraph(targets, flags, nixFlags());
    });
}
