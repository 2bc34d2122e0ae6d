import { wordSet } from "../../evidence/tables.ts";
import { parseShell, SHELL_BUILTINS, type ShellCommand, type ShellScript } from "../../formats/shell.ts";
import { captures, words } from "../../formats/text.ts";

export type Effect = { guard: string; slot: string } & (
  | { type: "replacesPhase" }
  /** Adds a step that runs programs. */
  | { type: "runs"; programs: string[] }
  /** Adds a step that only moves, edits or removes files in certain folders of the outputs. */
  | { type: "tidies"; folders: string[] }
  | { type: "unpacks"; suffixes: string[] }
  /** Gathers a folder of every input into a search path. The variable is empty where its name is computed. */
  | { type: "collects"; variable: string; folders: string[] }
  | { type: "sets"; variable: string }
  | { type: "links"; libraries: string[] }
  | { type: "actsWhenLoaded"; programs: string[] }
  | { type: "isInvalid" }
);

export interface Hook {
  script: ShellScript;
  effects: Effect[];
}

const PHASE = /^(unpack|patch|configure|build|check|install|fixup|installCheck|dist)Phase$/;
const SLOT = /(Hooks|Phases)$|^(pre|post)[A-Z]\w+$/;
/** They read, print or set variables, and change no file. */
const HARMLESS =
  wordSet(`addEnvHooks addToSearchPath addToSearchPathWithCustomDelimiter appendToVar prependToVar concatTo
  concatStringsSep echoCmd runHook getAllOutputNames stripHash basename dirname realpath readlink cat find grep ls wc
  head tail tr cut sort uniq getRole getHostRole getTargetRole getHostRoleEnvHook getTargetRoleEnvHook
  getTargetRoleWrapper nixLog nixInfoLog nixWarnLog nixErrorLog nixDebugLog nixTalkativeLog`);
const FILE_COMMANDS = wordSet("rm rmdir mv cp ln mkdir sed chmod moveToOutput");
const OUTPUT_FOLDER = /(?:\$\{?(?:out|prefix|!output\w+)(?::\?)?\}?"?\/|moveToOutput "?)([\w.+-]+\/[\w.+-]+)/g;
const INPUT_FOLDER =
  /\$\{?(?!out\b|prefix\b)\w+\}?"?\/((?:s?bin|etc|include|lib\w*|share|[xs]g?ml)(?:\/[\w.+-]+)*|(?<=\$\{?1\}?"?\/)[\w.+-]+(?:\/[\w.+-]+)*)/g;
/** `if TEST; then return; fi`, `TEST && return` and `TEST || return`, for a test of one variable. */
const EARLY_RETURN =
  /(?:\bif\s+)?\[\[?\s+(-[zn]\s+)?("?\$\{?\w+[^\s]*)(\s+==?\s+"?(?:1|true)"?)?\s+\]\]?\s*(;\s*then\s+(?:echo [^\n;]*[;\n]\s*)?|&&\s*|\|\|\s*)return\b/g;

const isLocal = (declaration: string | undefined) => declaration === "local" || declaration === "declare";
/** `PKG_CONFIG_PATH` for `PKG_CONFIG_PATH${role_post}`. */
const variableName = (text = "") => /^\w*/.exec(text)?.[0] ?? "";

/** The folders of an input that a hook's code looks into. `share` tells nothing beside `share/gir-1.0`. */
function inputFolders(code: string): string[] {
  const folders = [...new Set(captures(code, INPUT_FOLDER))];
  return folders.filter((folder) => !folders.some((other) => other.startsWith(`${folder}/`)));
}

/** What must hold for a function to get past the returns at its start, written as a guard. */
function entryGuard(opening: string): string {
  return Array.from(opening.matchAll(EARLY_RETURN), ([, test, variable, , link = ""]) => {
    const returnsIfEmpty = test?.startsWith("-z") === true;
    return ` ${returnsIfEmpty === link.startsWith("||") ? "-z" : "-n"} ${variable} `;
  }).join("");
}

/** Works out what sourcing a setup hook does to a build, without running it. */
export function analyseHook(text: string): Hook {
  const script = parseShell(text);
  const effects: Effect[] = [];
  const entered = new Set<string>();

  /** The functions that running `start` enters. Undefined stands for the top level. */
  function reachedFrom(start: string | undefined): Set<string | undefined> {
    const reached = new Set([start]);
    for (const name of reached) {
      for (const command of script.commands) {
        if (command.within === name && script.functions.has(command.name)) reached.add(command.name);
      }
    }
    return reached;
  }

  function acts(command: ShellCommand): boolean {
    if (command.writesTo.some((file) => !file.startsWith("/dev/"))) return true;
    if (/^(eval|source|\.)$/.test(command.name) || command.args.some((word) => /^-(exec|delete)$/.test(word)))
      return true;
    return !SHELL_BUILTINS.has(command.name) && !HARMLESS.has(command.name) && !script.functions.has(command.name);
  }

  function register(slot: string, value: string, guard: string): void {
    const steps = words(value).filter((word) => !/^\$/.test(word));
    const known = [...script.functions.keys()].filter((name) => value.split(/[^\w-]+/).includes(name));
    if (known.length === 0 && steps.length > 0)
      effects.push({ type: "runs", slot, guard, programs: steps.slice(0, 1) });
    for (const name of known) {
      if (slot !== "unpackCmdHooks") analyse(name, slot, guard);
      else {
        const suffixes = captures(script.functions.get(name) ?? "", /(?:\\|\*(?:\.tar)?)\.(\w+)(?![\w\\]|\.\w)/g);
        effects.push({ type: "unpacks", slot, guard, suffixes });
      }
    }
  }

  function assign(name: string, value: string, slot: string, guard: string, code: string): void {
    const flagKeys = captures(value, /(?:^|\s)(?:-D)?(\w+)=/g);
    const libraries = captures(value, /(?:^|\s)-l(\S+)/g);
    const folders = inputFolders(code);
    if (PHASE.test(name)) effects.push({ type: "replacesPhase", slot: name, guard });
    else if (SLOT.test(name)) register(name, value, guard);
    else if (name.startsWith("NIX_LDFLAGS") && libraries.length > 0)
      effects.push({ type: "links", slot, guard, libraries });
    else if (folders.length > 0 || /\$\{?(1|input)\b/.test(value))
      effects.push({ type: "collects", slot, guard, variable: name, folders });
    else {
      const variables = /Flags(Array)?$/.test(name) && flagKeys.length > 0 ? flagKeys : [name];
      for (const variable of variables) effects.push({ type: "sets", slot, guard, variable });
    }
  }

  /** The guard of a step: its registration's, and that of the returns before its first action. */
  function guardOfStep(start: string | undefined, registration: string): string {
    const body = script.functions.get(start ?? "");
    if (body === undefined) return registration;
    const bodyStart = text.indexOf(body);
    const own = script.commands.filter(({ within }) => within === start);
    const working = own.filter(
      (command) => acts(command) || script.functions.has(command.name) || command.name === "export",
    );
    const assigned = script.assignments.filter(({ within, name }) => within === start && /^[A-Z]/.test(name));
    const first = Math.min(...[...working, ...assigned].map(({ offset }) => offset));
    const [guard = "", ...others] = new Set([...working, ...assigned].map((step) => step.guard));
    // A return inside another `if` is not always reached.
    const opening = body.slice(0, first - bodyStart);
    const isNested = own.some(
      (command) => command.name === "return" && command.offset < first && /\]\]? \[/.test(command.guard),
    );
    return registration + (isNested ? "" : entryGuard(opening)) + (others.length === 0 ? guard : "");
  }

  function analyse(start: string | undefined, slot: string, registration: string): void {
    if (entered.has(`${start} ${slot}`)) return;
    entered.add(`${start} ${slot}`);
    const outerGuard = guardOfStep(start, registration);
    const effectsBefore = effects.length;
    const reached = reachedFrom(start);
    const code = [...reached].map((name) => script.functions.get(name ?? "") ?? "").join("\n");
    const commands = script.commands.filter((command) => reached.has(command.within));
    const assignments = script.assignments.filter((assignment) => reached.has(assignment.within));
    const locals = new Set([
      ...assignments
        .filter(({ within, declaration }) => within !== undefined && isLocal(declaration))
        .map(({ name }) => name),
      ...commands.filter(({ name }) => name === "local").flatMap(({ args }) => args),
    ]);
    const gathers = /^env\w+Hooks$/.test(slot) ? code : "";

    for (const { name, value, guard, declaration } of assignments) {
      // A lower-case variable that is not exported is the hook's own, unless stdenv reads it.
      const isRead =
        declaration === "export" ||
        /^[A-Z]|Flags|^dont[A-Z]|^do[A-Z]/.test(name) ||
        PHASE.test(name) ||
        SLOT.test(name);
      if (isRead && !locals.has(name)) assign(name, value, slot, outerGuard + guard, gathers);
    }
    for (const { name, args, guard } of commands) {
      const [first, ...rest] = name === "addToSearchPathWithCustomDelimiter" ? args.slice(1) : args;
      const value = rest.join(" ");
      if (name === "addEnvHooks") register("envHostHooks", value, outerGuard + guard);
      else if (/^addTo\w*SearchPath|^(append|prepend)ToVar$/.test(name) && !locals.has(variableName(first))) {
        assign(variableName(first), value, slot, outerGuard + guard, gathers || value);
      } else if (name === "export") {
        // Names with an expansion in them are no assignments to the parser.
        for (const [, variable = "", assigned = ""] of args.flatMap((word) => [
          ...word.matchAll(/^(\w+)\$[^=]*=(.*)/gs),
        ])) {
          assign(variable, assigned, slot, outerGuard + guard, gathers);
        }
      } else if (name === "unset" && /^[A-Z]/.test(args.at(-1) ?? "")) {
        effects.push({ type: "sets", slot, guard: outerGuard + guard, variable: args.at(-1) ?? "" });
      } else if (name === "exit" && start !== undefined) {
        effects.push({ type: "runs", slot, guard: outerGuard, programs: [start] });
      }
    }

    if (gathers && effects.length === effectsBefore) {
      // The hook's own array, by which an ecosystem can declare that it follows the path.
      const variable = assignments.findLast(({ name }) => !locals.has(name) && /[a-z][A-Z]/.test(name))?.name ?? "";
      effects.push({ type: "collects", slot, guard: outerGuard, variable, folders: inputFolders(gathers) });
    }

    const actions = commands.filter(acts);
    if (actions.length === 0) return;
    const programs = [...new Set(actions.map((command) => command.name))];
    const folders = [...new Set(captures(code, OUTPUT_FOLDER))];
    if (start === undefined) {
      effects.push({ type: "actsWhenLoaded", slot, guard: "", programs });
    } else if (folders.length > 0 && programs.every((program) => FILE_COMMANDS.has(program))) {
      effects.push({ type: "tidies", slot, guard: outerGuard, folders });
    } else effects.push({ type: "runs", slot, guard: outerGuard, programs });
  }

  analyse(undefined, "", "");
  if (script.hasErrors) effects.push({ type: "isInvalid", slot: "", guard: "" });
  return { script, effects };
}
