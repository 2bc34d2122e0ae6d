import type { Command } from "commander";

export interface SplitArguments {
  own: string[];
  forNix: string[];
}

const RESPELT = new Map([["--no-check-shared_objects", "--no-check-shared-objects"]]);

/** Nix gets all that follows `--`, and all from the first unknown flag after a target. */
export function splitArguments(program: Command, args: string[]): SplitArguments {
  const subcommand = program.commands.find((command) => command.name() === args[0]);
  const { options } = subcommand ?? program;
  const own = args.slice(0, subcommand ? 1 : 0);
  let sawTarget = false;
  for (let at = own.length; at < args.length; at++) {
    const argument = RESPELT.get(args[at] ?? "") ?? args[at] ?? "";
    const forNix = () => ({
      own,
      forNix: args
        .slice(at)
        .filter((it, i) => it !== "--" || i > 0)
        .flatMap(asFlags),
    });
    if (argument === "--") return forNix();
    const flag = argument.startsWith("--") ? argument.replace(/=.*/s, "") : argument.slice(0, 2);
    const option = options.find((it) => it.long === flag || it.short === flag);
    const isFlag = argument.startsWith("-") && argument !== "-";
    if (isFlag && !option && sawTarget && !/^(-h|--help)$/.test(argument)) return forNix();
    // An optional value comes only after `=`, so that a target is never taken for it.
    own.push(option?.optional && argument === option.long ? `${argument}=` : argument);
    if (option?.required && argument === flag) own.push(...args.slice(at + 1, ++at + 1));
    sawTarget ||= !isFlag || option?.long === "--file";
  }
  return { own, forNix: [] };
}

/** The older tool also takes Nix's flags as one quoted argument. */
function asFlags(argument: string): string[] {
  return /^--[\w-]+ /.test(argument) ? argument.trim().split(/ +/) : [argument];
}
