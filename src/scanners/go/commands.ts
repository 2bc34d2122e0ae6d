import type { GoSource, GoString } from "../../formats/go-source.ts";
import { escapeRegExp } from "../../formats/text.ts";

/** os/exec and its like, or the system calls below it. */
const STARTER = /(^|\/)(\w*exec\w*|cmds?|command|shell|sh|script|pty|run|runner|subprocess|proc(ess)?|C)$/;
const SYSTEM_CALL = /\b(?:syscall|unix)\.(?:Fork)?Exec\b|\bStartProcess\b/;
const CALL =
  /\b(\w+)\.((?:Command|CommandContext|LookPath|Exec|ForkExec|StartProcess)\b|Cmd\s*\{)|\bnew\((\w+)\.Cmd\)/g;
/** At the start of a string, or of a command in it. */
const COMMAND_WORD =
  /(?:^|[|;&(`\n/=,]|\\n|\b(?:exec|xargs|sudo|env|then|do|-c) )[ \t]*([\w.+-]+)(?=[\s;|)&,"]|\\n|$)/g;
const LITERAL = /^(?:"([\w/.+-]+)"|(?:\w+\.)?LookPath\("([\w/.+-]+)"\))\s*(?:[,;){\n]|$)/;

/** Whether a file can start a program, by itself or through a package that is there for it. */
export function startsPrograms({ imports, code }: GoSource): boolean {
  return imports.some((path) => STARTER.test(path)) || SYSTEM_CALL.test(code);
}

/** The words in a file's strings that stand where a command would. */
export function* commandWords({ strings }: GoSource): Generator<GoString> {
  for (const { value, offset } of strings) {
    for (const { 1: word = "", index } of value.matchAll(COMMAND_WORD)) yield { value: word, offset: offset + index };
  }
}

/** The one value of a name that the file declares, and that nothing else can set. */
function fixedValueOf(name: string, code: string): string | undefined {
  const word = escapeRegExp(name);
  const assignments = [...code.matchAll(new RegExp(String.raw`(?<![\w.])${word}(?:, \w+)*\s*[:+]?=(?!=)\s*(.*)`, "g"))];
  const isFixed = new RegExp(String.raw`\b${word}(?:, \w+)*\s*:=|\bconst (?:\([^()]*)?\b${word}\s*=`).test(code);
  const isOpen = new RegExp(String.raw`&${word}\b|\b${word}(?:, \w+)* (?:\.\.\.)?string\b|, ${word}\s*:?=`).test(code);
  if (assignments.length !== 1 || !isFixed || isOpen) return undefined;
  const [, direct, found] = LITERAL.exec(assignments[0]?.[1] ?? "") ?? [];
  return direct ?? found;
}

interface StartedProgram {
  /** Undefined where the name is computed. */
  value: string | undefined;
  offset: number;
  /** It takes the place of the running program. */
  isExec?: boolean;
}

/** Each place where the file starts or looks for a program. */
export function* startedPrograms({ code, imports }: GoSource): Generator<StartedProgram> {
  const packages = new Set(["os", "syscall", "unix", "exec", "execabs", "safeexec"]);
  const alias = /([\w.]+)\s+"os\/exec"/.exec(code)?.[1];
  if (alias === ".") yield { value: undefined, offset: 0 };
  if (alias) packages.add(alias);
  if (!imports.some((path) => /exec|^(os|syscall)$|\/unix$/.test(path))) return;
  for (const { 0: callee, 1: caller, 2: action = "", 3: made, index } of code.matchAll(CALL)) {
    const rest = code.slice(index + callee.length, index + callee.length + 300);
    if (!packages.has(caller ?? made ?? "") || isReturnType(action, code, index)) continue;
    const opening = action === "CommandContext" ? /^\(\s*[\w.]+(?:\(\))?,\s*/ : /^\(\s*/;
    const argument = opening.test(rest) ? rest.replace(opening, "") : "";
    const [, direct] = LITERAL.exec(argument) ?? [];
    const [, name] = /^(\w+)\s*[,)]/.exec(argument) ?? [];
    yield {
      value: direct ?? (name === undefined ? undefined : fixedValueOf(name, code)),
      offset: index,
      isExec: action === "Exec",
    };
  }
}

/** `func command() *exec.Cmd {` makes none. */
const isReturnType = (action: string, code: string, offset: number) => action.endsWith("{") && code[offset - 1] === "*";
