import type { Argument, Command, Option } from "commander";
import { shellQuote } from "../formats/shell-quote.ts";
import type { Shell } from "./shells.ts";

/** What can be offered for a value. */
type Value = readonly string[] | "file" | "folder" | "text";

const optionsOf = (command: Command) => command.createHelp().visibleOptions(command);
const subcommandsOf = (command: Command) => command.createHelp().visibleCommands(command);
const flagsOf = (option: Option) => [option.short, option.long].flatMap((flag) => flag ?? []);
const functionName = (program: Command) => `_${program.name().replaceAll("-", "_")}`;
const quoted = (words: readonly string[]) => words.map(shellQuote).join(" ");
const oneLine = (text: string) => text.replace(/\s+/g, " ");

/** Without choices, the placeholder tells: `<file>`, `<dir>`. A target can be a path too. */
function offerFor(taker: Option | Argument): Value {
  if (taker.argChoices) return taker.argChoices;
  const placeholder = "flags" in taker ? taker.flags.replace(/^[^<[]*/, "") : taker.name();
  // `--flag[=word]` takes that very word.
  if (/^\[=\w/.test(placeholder)) return [placeholder.slice(2, -1)];
  if (/attr/.test(taker.name())) return "text";
  if (/dir|folder/i.test(placeholder)) return "folder";
  return /file|path|^target$/i.test(placeholder) ? "file" : "text";
}

/** A command's arguments are completed alike: by the first that has something to offer. */
function operandOf(command: Command): Value {
  return command.registeredArguments.map(offerFor).find((value) => value !== "text") ?? "text";
}

function bashOffer(value: Value): string {
  return typeof value === "string" ? `kind='${value}'` : `kind=text words=(${quoted(value)})`;
}

function bashCase(command: Command): string {
  const options = optionsOf(command);
  const values = options
    .filter((option) => option.required || option.optional)
    .map((option) => {
      const patterns = flagsOf(option).flatMap((flag) => (option.required ? [flag, `${flag}=`] : [`${flag}=`]));
      return `        ${patterns.map(shellQuote).join(" | ")}) ${bashOffer(offerFor(option))} ;;\n`;
    });
  return `    ${command.parent ? shellQuote(command.name()) : "*"})
      case $previous in
${values.join("")}        *)
          ${bashOffer(operandOf(command))}
          [[ $current != -* ]] || kind=text words=(${quoted(options.flatMap(flagsOf))})
          ;;
      esac
      ;;`;
}

function bash(program: Command): string {
  const subcommands = subcommandsOf(program);
  return `${functionName(program)}() {
  local current=$2 previous=$3 command='' kind word words=()
  COMPREPLY=()
  for word in "\${COMP_WORDS[@]:0:COMP_CWORD}"; do
    [[ $word != -- ]] || return 0
  done
  # Bash makes three words of --flag=value.
  if [[ \${COMP_WORDS[COMP_CWORD]} == = ]]; then
    previous+='=' current=''
  elif [[ $previous == = ]]; then
    previous=\${COMP_WORDS[COMP_CWORD - 2]}=
  fi
  ((COMP_CWORD == 1)) || command=\${COMP_WORDS[1]}
  case $command in
${[...subcommands, program].map(bashCase).join("\n")}
  esac
  ((COMP_CWORD > 1)) || words+=(${quoted(subcommands.map((subcommand) => subcommand.name()))})
  for word in "\${words[@]}"; do
    [[ $word != "$current"* ]] || COMPREPLY+=("$word")
  done
  if [[ $kind != text ]]; then
    compopt -o filenames 2>/dev/null
    [[ $kind == file ]] || kind=directory
    while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen -A "$kind" -- "$current")
  fi
}
complete -F ${functionName(program)} ${program.name()}
`;
}

function zshAction(value: Value): string {
  return typeof value === "string" ? { file: "_files", folder: "_files -/", text: " " }[value] : `(${quoted(value)})`;
}

function zshArguments(command: Command, ...more: string[]): string {
  const options = optionsOf(command).flatMap((option) =>
    flagsOf(option).map((flag) => {
      const description = `[${oneLine(option.description).replace(/[\\[\]:]/g, "\\$&")}]`;
      const value = `${option.name()}:${zshAction(offerFor(option))}`;
      const isLong = flag.startsWith("--");
      // Commander does not say which flags add up, so any that takes a value may come again.
      if (option.required) return `*${flag}${isLong ? "=" : "+"}${description}:${value}`;
      return option.optional && isLong ? `${flag}=-${description}::${value}` : flag + description;
    }),
  );
  const operands = command.registeredArguments.map(
    (argument) => `${argument.variadic ? "*" : ""}:${argument.name()}:${zshAction(offerFor(argument))}`,
  );
  return ["_arguments -s", ...[...options, ...operands, ...more].map(shellQuote)].join(" \\\n        ");
}

function zsh(program: Command): string {
  const name = functionName(program);
  const subcommands = subcommandsOf(program);
  const cases = subcommands.map(
    (subcommand) => `    ${shellQuote(subcommand.name())})
      shift words
      ((CURRENT--))
      ${zshArguments(subcommand)}
      ;;\n`,
  );
  return `#compdef ${program.name()}
${name}() {
  local found=1 command=
  local -a commands=(${quoted(subcommands.map((subcommand) => `${subcommand.name()}:${oneLine(subcommand.description())}`))})
  ((\${words[(i)--]} < CURRENT)) && return 1
  ((CURRENT == 2)) || command=$words[2]
  case $command in
${cases.join("")}    *)
      ((CURRENT == 2)) && _describe command commands && found=0
      ${zshArguments(program)} && found=0
      return found
      ;;
  esac
}
# From fpath, this file is the body of a function that is being called. Otherwise it was sourced.
if [[ $funcstack[1] == _${program.name()} ]]; then ${name} "$@"; else compdef ${name} ${program.name()}; fi
`;
}

function fishOffer(value: Value): string[] {
  if (typeof value !== "string") return ["-f", "-a", quoted(value)];
  return { file: ["-F"], folder: ["-f", "-a", "(__fish_complete_directories)"], text: ["-f"] }[value];
}

function fish(program: Command): string {
  const isIn = `${functionName(program)}_is_in`;
  const subcommands = subcommandsOf(program);
  const line = (condition: string, ...args: string[]) =>
    `complete ${quoted(["-c", program.name(), "-n", condition, ...args])}\n`;
  const lines = [program, ...subcommands].flatMap((command) => {
    const condition = `${isIn} ${command.name()}`;
    const operand = operandOf(command);
    const options = optionsOf(command).map((option) =>
      line(
        condition,
        ...flagsOf(option).flatMap((flag) => (flag.startsWith("--") ? ["-l", flag.slice(2)] : ["-s", flag.slice(1)])),
        ...(option.required ? ["-r"] : []),
        ...(option.required || option.optional ? fishOffer(offerFor(option)) : []),
        "-d",
        oneLine(option.description),
      ),
    );
    // Files are the default, and to force them would put them among every flag's choices.
    return operand === "file" ? options : [...options, line(condition, ...fishOffer(operand))];
  });
  const names = subcommands.map((subcommand) =>
    line("test (count (commandline -opc)) = 1", "-a", subcommand.name(), "-d", oneLine(subcommand.description())),
  );
  return `function ${isIn}
    set -l words (commandline -opc)
    contains -- -- $words; and return 1
    contains -- "$words[2]" ${quoted(subcommands.map((subcommand) => subcommand.name()))}; or set words[2] ${program.name()}
    test "$words[2]" = $argv[1]
end
${[...names, ...lines].join("")}`;
}

export function completionScript(program: Command, shell: Shell): string {
  return { bash, zsh, fish }[shell](program);
}
