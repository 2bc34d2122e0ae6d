import { Command, CommanderError, Option } from "commander";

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
        .filter((word, i) => word !== "--" || i > 0)
        .flatMap(asFlags),
    });
    if (argument === "--") return forNix();
    const flag = argument.startsWith("--") ? argument.replace(/=.*/s, "") : argument.slice(0, 2);
    const option = options.find(({ long, short }) => long === flag || short === flag);
    const isFlag = argument.startsWith("-") && argument !== "-";
    if (isFlag && !option && sawTarget && !/^(-h|--help)$/.test(argument)) return forNix();
    // An optional value comes only after `=`, so that a target is never taken for it.
    own.push(option?.optional && argument === option.long ? `${argument}=` : argument);
    if (option?.required && argument === flag) own.push(...args.slice(at + 1, ++at + 1));
    sawTarget ||= !isFlag || ["--file", "--attr", "--changed"].includes(option?.long ?? "");
  }
  return { own, forNix: [] };
}

/** Commander suggests a flag only in the error for an unknown one. */
function similarFlags(command: Command, flag: string): string | undefined {
  const double = new Command().exitOverride().configureOutput({ outputError() {} });
  for (const { long } of command.options) if (long) double.addOption(new Option(long));
  try {
    double.parse([flag], { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) return /\((Did you mean.*)\)/.exec(error.message)?.[1];
  }
  return undefined;
}

/** Any flag may be one of Nix's, so only one that an error names is taken for a slip. */
export function adviceOnFlags(program: Command, { own, forNix }: SplitArguments, error: string): string | undefined {
  const command = program.commands.find((subcommand) => subcommand.name() === own[0]) ?? program;
  const named = new Set(error.split(/[\s'",]+/));
  const flag = forNix.find((word) => word.startsWith("-") && named.has(word))?.replace(/=.*/s, "");
  if (flag === undefined) return undefined;
  const isOurs = command.options.some(({ long, short }) => long === flag || short === flag);
  return isOurs ? `Put ${flag} before the flags for Nix.` : similarFlags(command, flag);
}

/** The older tool also takes Nix's flags as one quoted argument. */
function asFlags(argument: string): string[] {
  return /^--[\w-]+ /.test(argument) ? argument.trim().split(/ +/) : [argument];
}
