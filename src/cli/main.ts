import { Command, CommanderError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { stopNix } from "../nix/run.ts";
import { renderError } from "../report/summary.ts";
import { adviceOnFlags, splitArguments } from "./arguments.ts";
import { defineCheck } from "./check.ts";
import { defineExplain } from "./explain.ts";
import { defineExtract } from "./extract.ts";
import { defineGraph } from "./graph.ts";
import { defineLint } from "./lint.ts";
import { defineMerge } from "./merge.ts";
import { showBuildLogs } from "./progress.ts";
import { Exit, NO_BUILD_OUTPUT } from "./run-check.ts";
import { defineShellSupport } from "./shell-support.ts";

const EXAMPLES = `
Flags after -- go to Nix, such as --impure, --offline or --store DIR.
Exit status: 0 when the check ran, 1 on findings under --fail, 2 when something could not be checked.

Examples:
  nix-check-deps htop                    # in a checkout; or the path of its recipe
  nix-check-deps --changed --fail
  nix-check-deps nixpkgs#htop
  nix-check-deps --file default.nix foo bar
  nix-check-deps explain .#foo zlib
  nix-check-deps --verify --fix --format markdown .#foo
  nix-check-deps --all --format html > report.html`;

/** Ends at once and in silence, as soon as Nix has stopped its builds. */
async function abandon(status: number): Promise<void> {
  await stopNix();
  process.exit(status);
}

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? Exit.ran : Exit.error;
    return;
  }
  const message = error instanceof ExpectedError ? error.message : `unexpected failure: ${messageOf(error)}`;
  const advice = adviceOnFlags(program, { own, forNix }, message);
  process.stderr.write(renderError(advice ? `${message}\n${advice}` : message));
  process.exitCode = Exit.error;
}

for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") {
      if (stream === process.stdout) fail(new ExpectedError(`cannot write the report: ${error.message}`));
      abandon(Exit.error);
    }
    // The status must not depend on the reader, so the run goes on. Only `extract` has no result beside its rows.
    else if (own[0] === "extract") abandon(Exit.ran);
  });
}

/** The flags for a command that may build. */
function forBuilds(): string[] {
  const isAsked = [program, ...program.commands].some((command) => command.opts().printBuildLogs);
  if (!isAsked && !forNix.some((flag) => /^(-L|--print-build-logs)$/.test(flag))) return [NO_BUILD_OUTPUT, ...forNix];
  showBuildLogs();
  return isAsked ? ["--print-build-logs", ...forNix] : forNix;
}

const program = new Command("nix-check-deps")
  .description(`${manifest.description}.`)
  .usage("[options] [target...] [-- <nix flag...>]")
  .version(manifest.version)
  .helpCommand(false)
  .enablePositionalOptions()
  .addHelpText("after", EXAMPLES)
  .exitOverride();
defineCheck(program, forBuilds);
defineExplain(program, forBuilds);
defineGraph(program, forBuilds);
defineLint(program, () => forNix);
defineMerge(program);
defineShellSupport(program);
defineExtract(program, () => forNix);

// Once nothing is left to do or to write, taking the heap apart would only cost time.
process.once("beforeExit", () => process.exit());

const { own, forNix } = splitArguments(program, process.argv.slice(2));
program.parseAsync(own, { from: "user" }).catch(fail);
