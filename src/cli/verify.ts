import { type Command, InvalidArgumentError, Option } from "commander";
import type { Step } from "../check/check.ts";
import { ExpectedError } from "../formats/errors.ts";
import type { TargetFlags } from "./run-check.ts";

export interface VerifyFlags {
  /** Empty for a bare `--verify`. */
  verify?: "" | "all";
  tests?: boolean;
  consumers?: string[];
  verifyTimeout?: number;
}

function parseScope(text: string): string {
  if (text !== "" && text !== "all") throw new InvalidArgumentError("Write --verify or --verify=all.");
  return text;
}

function parseSeconds(text: string): number {
  if (!/^0*[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("Give a whole number of seconds, above 0.");
  return Number(text);
}

function parseConsumers(text: string, earlier: string[] = []): string[] {
  const names = text.split(",").flatMap((name) => name.trim() || []);
  if (names.length === 0) throw new InvalidArgumentError("Name at least one attribute.");
  return [...new Set([...earlier, ...names])];
}

export function withVerifyOptions(command: Command): Command {
  const verify = new Option(
    "--verify [all]",
    "rebuild without the unused, doubtful and unknown inputs, and compare; =all also tries those that only the source uses",
  ).argParser(parseScope);
  // Commander has no notation for a value that only `=` can give.
  verify.flags = "--verify[=all]";
  return command
    .addOption(verify)
    .option("--tests", "with --verify: also build passthru.tests against the changed package")
    .option(
      "--consumers <attributes>",
      "with --verify: also rebuild these dependents (comma-separated)",
      parseConsumers,
    )
    .option("--verify-timeout <seconds>", "with --verify: the time limit for each build", parseSeconds);
}

/** The step that the flags ask for, or none. It changes verdicts, so it goes before those that build on them. */
export function verifyStep(flags: VerifyFlags & TargetFlags & { skipDepUsageCheck?: boolean }): Step | undefined {
  const { verify: scope, tests = false, consumers = [], verifyTimeout: timeout, file } = flags;
  if (scope === undefined) {
    const given = { "--tests": tests, "--consumers": consumers.length > 0, "--verify-timeout": timeout !== undefined };
    const [stray] = Object.entries(given).find(([, isGiven]) => isGiven) ?? [];
    if (stray) throw new ExpectedError(`${stray} needs --verify`);
    return undefined;
  }
  if (!flags.build) throw new ExpectedError("--verify has to build, so it cannot go with --no-build or --from-cache");
  if (flags.skipDepUsageCheck) throw new ExpectedError("--verify needs the verdicts that --skip-dep-usage-check skips");
  return async (batch, { session, progress }) => {
    const { verify } = await import("../verify/verify.ts");
    await verify(session, batch, { all: scope === "all", tests, consumers, timeout, file }, progress);
  };
}
