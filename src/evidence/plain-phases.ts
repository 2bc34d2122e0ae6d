import { parseShell, SHELL_BUILTINS } from "../formats/shell.ts";
import type { Derivation } from "../nix/derivation.ts";
import { wordSet } from "./tables.ts";

const PHASE = /Phase$|^(pre|post)[A-Z]|^buildCommand$/;
/** They move and edit files, and start no build of their own. */
const HOUSEKEEPING = wordSet(`basename cat chmod cp cut date dirname git grep gzip head install ln ls mkdir mktemp mv
  patch patchelf realpath rm rmdir sed sort tail tee touch tr runHook patchShebangs substitute substituteInPlace
  substituteAll moveToOutput makeWrapper wrapProgram wrapGApp wrapQtApp installManPage installShellCompletion`);
const RUNS_OTHERS = /^(eval|source|\.|exec|command)$/;
const INSTALLED_PROGRAM = /^"?\$\{?out\}?"?\/bin\//;

/** The shell code among a derivation's attributes. */
export function phasesOf({ attrs }: Derivation): Map<string, string> {
  return new Map([...attrs].filter(([name]) => PHASE.test(name)));
}

/** Whether shell code runs nothing but housekeeping, the installed programs and some further commands. */
export function isHousekeeping(code: string, further: RegExp = /(?!)/): boolean {
  const { commands, functions, hasErrors } = parseShell(code);
  const isPlain = (name: string) =>
    HOUSEKEEPING.has(name) || functions.has(name) || (SHELL_BUILTINS.has(name) && !RUNS_OTHERS.test(name));
  return (
    !hasErrors &&
    commands.every(
      ({ name, args }) => isPlain(name) || INSTALLED_PROGRAM.test(name) || further.test([name, ...args].join(" ")),
    )
  );
}
