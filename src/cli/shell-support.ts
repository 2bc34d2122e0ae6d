import { Argument, type Command } from "commander";
import { SHELLS, type Shell } from "./shells.ts";

/** Both commands read the program when they run, so they know every command and flag that it has. */
export function defineShellSupport(program: Command): void {
  program
    .command("completions")
    .description("print a shell's completion script")
    .addArgument(new Argument("<shell>", "the shell").choices(SHELLS))
    .action(async (shell: Shell) => {
      const { completionScript } = await import("./completions.ts");
      process.stdout.write(completionScript(program, shell));
    });
  // Not `man` or `manual`: those are attributes of Nixpkgs, which `--file . man` must still reach.
  program
    .command("manual-page")
    .description("print the manual page, for man")
    .action(async () => {
      const { manualPage } = await import("./manual-page.ts");
      process.stdout.write(manualPage(program));
    });
}
