import type { Command } from "commander";
import { MEANINGS } from "../report/labels.ts";
import { VERDICTS } from "../verdicts/results.ts";

/** One line of text. Unescaped, roff would turn the hyphens and quotes of a command into typographic ones. */
function roff(text: string): string {
  const names: Record<string, string> = { "\\": "\\e", "-": "\\-", "'": "\\(aq", '"': "\\(dq", "`": "\\(ga" };
  return text
    .replace(/[\\'"`-]/g, (character) => names[character] ?? character)
    .replace(
      /[^\n -~]/gu,
      (character) => `\\[u${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}]`,
    )
    .replace(/^\./gm, "\\&.");
}

const item = (term: string, text: string) => [".TP", `\\fB${roff(term)}\\fR`, roff(text)];
const section = (title: string, lines: string[]) => (lines.length > 0 ? [`.SH ${title}`, ...lines] : []);

/** What `addHelpText` added, which commander gives away only by printing it. */
function notesOf(command: Command): string[] {
  const output = command.configureOutput();
  let printed = "";
  command.configureOutput({ writeOut: (text) => (printed += text) }).outputHelp();
  command.configureOutput(output);
  const lines = printed.replace(command.helpInformation(), "").match(/^(?: +\S.*\n?)+|^\S.*/gm) ?? [];
  return lines.flatMap((text) =>
    text.startsWith(" ") ? [".PP", ".nf", roff(text.trimEnd()), ".fi"] : [".PP", roff(text)],
  );
}

function parametersOf(command: Command): string[] {
  const help = command.createHelp();
  // Every command has --help; once is enough.
  const options = help.visibleOptions(command).filter((option) => !command.parent || option.long !== "--help");
  return [
    ...help
      .visibleArguments(command)
      .flatMap((argument) => item(help.argumentTerm(argument), help.argumentDescription(argument))),
    ...options.flatMap((option) => item(help.optionTerm(option), help.optionDescription(option))),
  ];
}

const sentence = (text: string) => text.replace(/^./, (letter) => letter.toUpperCase()).replace(/\.?$/, ".");

export function manualPage(program: Command): string {
  const help = program.createHelp();
  const subcommands = help.visibleCommands(program);
  const name = roff(program.name());
  const lines = [
    `.TH ${name.toUpperCase()} 1 "" "${name} ${program.version()}"`,
    ".nh",
    ".ad l",
    ...section("NAME", [
      `${name} \\- ${roff(
        program
          .description()
          .replace(/^./, (letter) => letter.toLowerCase())
          .replace(/\.$/, ""),
      )}`,
    ]),
    ...section("SYNOPSIS", [
      ".nf",
      ...[program, ...subcommands].map((command) => roff(help.commandUsage(command).trim())),
      ".fi",
    ]),
    ...section("DESCRIPTION", [
      "Each input of a package gets one of these verdicts, with the evidence for it.",
      ...VERDICTS.flatMap((verdict) => item(verdict, sentence(MEANINGS[verdict]))),
      ...notesOf(program),
    ]),
    ...section("OPTIONS", parametersOf(program)),
    ...section(
      "COMMANDS",
      subcommands.flatMap((command) => [
        `.SS ${roff(command.name())}`,
        roff(sentence(command.description())),
        ...parametersOf(command),
        ...notesOf(command),
      ]),
    ),
    ...section('"SEE ALSO"', ["\\fBnix\\fR(1), \\fBnix\\-store\\fR(1)"]),
  ];
  return `${lines.filter(Boolean).join("\n")}\n`;
}
