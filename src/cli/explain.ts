import type { Command } from "commander";
import { ExpectedError } from "../formats/errors.ts";
import { nameOf } from "../nix/store-path.ts";
import { renderExplanation } from "../report/pretty.ts";
import { renderErrors, tally } from "../report/summary.ts";
import type { InputResult } from "../verdicts/results.ts";
import { Exit, outputTerminal, runCheck, type TargetFlags, withTargetOptions } from "./run-check.ts";

/** Attribute names often differ from package names: `makeWrapper` is `make-shell-wrapper-hook`. */
function select(inputs: InputResult[], wanted: string): InputResult[] {
  const exact = inputs.filter(({ name, output, drvPath, path }) =>
    [name, `${name}.${output}`, drvPath, path, path && nameOf(path)].includes(wanted),
  );
  const parts = wanted
    .replace(/^\w+Packages\./, "")
    .replace(/([a-z])([A-Z])/g, "$1-$2")
    .toLowerCase()
    .split(/[-_.]/);
  const close = inputs.filter(({ name }) => parts.every((part) => name.toLowerCase().split(/[-_.]/).includes(part)));
  return exact.length > 0 ? exact : close;
}

export function defineExplain(program: Command, nixFlags: () => string[]): void {
  withTargetOptions(program.command("explain"))
    .description("print all the evidence for one input")
    .argument("<target>", "an attribute, a recipe's path, a flake reference, a .drv or an output path")
    .argument("<input>", "the input's name, derivation or store path")
    .action(async (target: string, wanted: string, flags: TargetFlags) => {
      const scan = { ignored: [], listHeaders: false, skipVerdicts: false, allEvidence: true };
      const report = await runCheck(
        {
          targets: [target],
          file: flags.file,
          build: flags.build,
          fromCache: flags.fromCache,
          scan,
          threads: 1,
          cache: false,
        },
        nixFlags(),
      );
      for (const result of report.packages) {
        const inputs = select(result.inputs, wanted);
        const names = [...new Set(result.inputs.map((input) => input.name))].join(", ") || "none";
        if (inputs.length === 0) throw new ExpectedError(`${result.name} has no input ${wanted}. Its inputs: ${names}`);
        process.stdout.write(renderExplanation(result, inputs, outputTerminal()));
      }
      const errors = renderErrors(tally(report), true);
      process.stderr.write(errors);
      process.exitCode = errors ? Exit.error : Exit.ran;
    });
}
