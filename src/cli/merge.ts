import type { Command } from "commander";
import { conclude, type OutputFlags, printReport, withOutputOptions } from "./output.ts";

export function defineMerge(program: Command): void {
  withOutputOptions(program.command("merge"))
    .description("join reports of --format json, and print them in any format")
    .argument("<file...>", "the reports, such as one for each --shard")
    .action(async (files: string[], flags: OutputFlags) => {
      const { mergeReports } = await import("../report/merge.ts");
      const report = mergeReports(files);
      await printReport(report, flags);
      process.exitCode = conclude(report, flags);
    });
}
