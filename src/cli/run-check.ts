import { type Command, Option } from "commander";
import type { CheckRequest } from "../check/check.ts";
import { Nix } from "../nix/nix.ts";
import { usualStore } from "../nix/usual-store.ts";
import type { Terminal } from "../report/terminal.ts";
import type { CheckReport } from "../verdicts/results.ts";
import { StatusLine } from "./progress.ts";

export const Exit = { ran: 0, findings: 1, error: 2 } as const;

export const NO_BUILD_OUTPUT = "--no-build-output";

export interface TargetFlags {
  file?: string;
  build: boolean;
  fromCache?: string[];
}

export function withTargetOptions(command: Command): Command {
  return command
    .option("-f, --file <file>", "take targets as attributes of this Nix file")
    .option("-L, --print-build-logs", "show the logs of builds, and all that Nix says")
    .option("--no-build", "build and fetch nothing; judge from what is in the store")
    .addOption(
      new Option("--from-cache <url>", "read what the store lacks from this binary cache; build nothing (may repeat)")
        .argParser((url, earlier: string[] = []) => [...earlier, url])
        .implies({ build: false }),
    );
}

export function outputTerminal(): Terminal {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const isForced = FORCE_COLOR !== undefined && !/^(0|false)$/.test(FORCE_COLOR);
  const colour = !NO_COLOR && (isForced || (Boolean(process.stdout.isTTY) && TERM !== "dumb"));
  return { colour, columns: Math.min(process.stdout.columns || 100, 120) };
}

export async function runCheck(request: CheckRequest, nixFlags: string[]): Promise<CheckReport> {
  const nix = new Nix(nixFlags, { build: request.build });
  const progress = new StatusLine();
  try {
    const usual = nixFlags.every((flag) => flag === NO_BUILD_OUTPUT) ? usualStore(process.env) : undefined;
    // The analysis loads while Nix starts.
    const [location, { check }] = await Promise.all([usual ?? nix.locateStore(), import("../check/check.ts")]);
    return await check(nix, location, request, progress);
  } finally {
    progress.stop();
  }
}
