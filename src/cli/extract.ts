import { statSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { ExpectedError } from "../formats/errors.ts";
import { count } from "../formats/numbers.ts";
import { Nix } from "../nix/nix.ts";
import { liftRefusals } from "../nix/refusals.ts";
import { renderError } from "../report/summary.ts";
import { Outfile } from "./outfile.ts";
import { StatusLine } from "./progress.ts";
import { Exit } from "./run-check.ts";

interface ExtractFlags {
  targetFlakeRef: string;
  file?: string;
  targetAttributePath?: string;
  targetSystem?: string;
  nWorkers?: number;
  maxMemory?: number;
  offline?: boolean;
  runtimeOnly?: boolean;
  includeNarInfo?: boolean;
  binaryCaches?: string[];
  pretty?: boolean;
  outputSchema?: boolean;
  verbose?: boolean;
  quiet?: boolean;
}

function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It must be a whole number above 0.");
  return Number(text);
}

function permissiveNix({ offline }: ExtractFlags, nixFlags: string[]): Nix {
  liftRefusals();
  return new Nix(["--impure", "--no-write-lock-file", ...(offline ? ["--offline"] : []), ...nixFlags], {
    onlyEvaluates: true,
  });
}

async function openItems(flags: ExtractFlags, nixFlags: string[], log: (line: string) => void) {
  const { file, targetFlakeRef: flake } = flags;
  if (flake.endsWith(".nix") && statSync(flake, { throwIfNoEntry: false })?.isFile()) {
    throw new ExpectedError(`${flake} is a file, and here -f names a flake. Use --file.`);
  }
  const nix = permissiveNix(flags, nixFlags);
  const { extract } = await import("../extract/extract.ts");
  const items = extract(nix, file === undefined ? { flake } : { file }, {
    attributePath: flags.targetAttributePath,
    system: flags.targetSystem,
    workers: flags.nWorkers,
    maxMemory: flags.maxMemory,
    runtimeOnly: flags.runtimeOnly,
    onLine: log,
    onBatch: flags.verbose ? log : undefined,
  });
  if (!flags.includeNarInfo) return items;
  if (file === undefined) nix.useFlake(flake);
  return (await import("../extract/nar-info.ts")).withNarInfo(nix, flags.binaryCaches, items);
}

async function run(outfile: string | undefined, flags: ExtractFlags, nixFlags: string[]): Promise<void> {
  const output = new Outfile(outfile);
  if (flags.outputSchema) {
    const schema = await import("../../schema/extract.schema.json", { with: { type: "json" } });
    await output.write(`${JSON.stringify(schema.default, null, 2)}\n`);
    return output.close();
  }

  const progress = new StatusLine();
  const log = (line: string) => flags.quiet || progress.line(line);
  // Rows on the terminal are their own sign of progress, and a status would end up among them.
  const showsStatus = !flags.quiet && (output.file !== undefined || !process.stdout.isTTY);
  let rows = 0;
  let failures = 0;
  const tally = () => `${count(rows, "row")}${failures > 0 ? `, ${count(failures, "failure")}` : ""}`;
  try {
    if (showsStatus) progress.status("evaluating");
    for await (const item of await openItems(flags, nixFlags, log)) {
      if ("error" in item) {
        failures++;
        const message = flags.verbose ? item.error : item.error.split("\n")[0];
        progress.line(renderError(`${item.attributePath || flags.file}: ${message}`).trimEnd());
        if (item.isOfCache) process.exitCode = Exit.error;
      } else {
        rows++;
        await output.write(`${toJson(item, flags.pretty)}\n`);
      }
      if (showsStatus) progress.status(`evaluating: ${tally()}`);
    }
  } finally {
    progress.stop();
  }
  if (rows === 0 && failures > 0) throw new ExpectedError("no package could be evaluated");
  await output.close();
  if (output.file !== undefined || failures > 0) log(`${tally()}.`);
}

/** JSON lets some characters through that steer a terminal. */
function toJson(value: unknown, isPretty: boolean | undefined): string {
  const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, isPretty ? 2 : 0).replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, escaped);
}

export function defineExtract(program: Command, nixFlags: () => string[]): void {
  program
    .command("extract")
    .description("write a line of JSON for each derivation of a flake, and for all their inputs")
    .version(manifest.version)
    .argument("[outfile]", "where to write; the default, -, is standard output")
    .option("-f, --target-flake-ref <flake>", "the flake to extract", "nixpkgs")
    .addOption(new Option("--file <file>", "extract a Nix file instead").conflicts("targetFlakeRef"))
    .option("-a, --target-attribute-path <path>", "only this package or set of packages")
    .option("-s, --target-system <system>", "the system to evaluate for; the default is this machine's")
    .option("-r, --runtime-only", "follow only buildInputs and propagatedBuildInputs")
    .option("-n, --include-nar-info", "add what a binary cache says of each output")
    .option(
      "-b, --binary-caches <url>",
      "with -n, ask this cache instead of Nix's substituters; can be repeated",
      (url, urls: string[] = []) => [...urls, url],
    )
    .option("--n-workers <count>", "how many Nix processes evaluate at once", positiveInteger)
    .option("--max-memory <MiB>", "restart a worker past this size (default: 2048)", positiveInteger)
    .option("--offline", "evaluate without the network")
    .option("--pretty", "indent each row")
    .option("--output-schema", "write the JSON schema of a row, and nothing else")
    .option("-v, --verbose", "show whole error messages, and what each worker did")
    .option("-q, --quiet", "show only failures")
    .addHelpText("after", "\nExit status: 0 when it finished, even if some attributes failed; 2 on any other error.")
    .action((outfile: string | undefined, flags: ExtractFlags) => run(outfile, flags, nixFlags()));
}
