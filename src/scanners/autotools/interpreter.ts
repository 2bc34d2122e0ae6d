import type { Switch } from "../../evidence/model.ts";
import { all, any, not, switchIn, type Truth } from "../../evidence/switches.ts";
import { type MacroCall, macroCallAt } from "../../formats/m4.ts";
import { captures } from "../../formats/text.ts";
import {
  evaluateCondition,
  expand,
  matchesPattern,
  merge,
  type Possible,
  startsEmpty,
  union,
  type Variables,
  WORD,
} from "./shell-values.ts";

// Follows the shell variables of a configure.ac, as far as options and constants decide them. Nothing is run.

export interface Setup {
  /** The value of `enable_x` or `with_x`: undefined when no flag gives one, null when that cannot be told. */
  option(variable: string): Possible | undefined;
  /** Variables that other code may set at any time. */
  isVolatile(variable: string): boolean;
  /** Whether all that a macro can set is either named in its arguments or volatile. */
  isKnownMacro(name: string): boolean;
}

export interface Outcome {
  /** Every arm that was met, with the switch that keeps it from running. */
  arms: { start: number; end: number; off: Switch | undefined }[];
  /** Automake's conditionals. */
  conditionals: Map<string, Truth>;
}

/** An `if` or a `case` whose arms are being gone through. */
interface Choice {
  before: Variables;
  /** Whether an earlier arm was taken. */
  taken: Truth;
  results: Variables[];
  arm?: { start: number; truth: Truth };
  subject?: Possible;
  /** The option that decided between the arms. */
  because?: Switch | undefined;
}

const STATEMENT = new RegExp(
  [
    String.raw`(?<=(?:^|[;&|(){[]|\b(?:then|else|do))[ \t]*)(?:(if|elif)\s([\s\S]{0,1000}?)[;\n]\s*(?::\s*)?then\b|(else|fi|esac)\b|case\s+(${WORD})\s+in\b|(?:for|read|unset)\s+(\w+)|(eval)\s.*)`,
    "(;;)",
    String.raw`(?<![\w$-])(\w+)=(${WORD})?`,
    String.raw`\$\{(\w+):?=`,
    String.raw`\b([A-Z]\w*_\w+|m4_\w+|[a-z]+_[A-Z]\w+)\b`,
  ].join("|"),
  "gm",
);
const CASE_PATTERN = /\s*\(?((?:[^\s()]|[ \t]*\|\s*)+)[ \t]*\)/y;
const ASSIGNED = /(?<![\w$-])(\w+)=/g;
const MAX_DEPTH = 40;
const FALSE: Truth = { value: false };

class Interpreter {
  readonly outcome: Outcome = { arms: [], conditionals: new Map() };
  private readonly code: string;
  private readonly setup: Setup;
  private variables: Variables = new Map();
  private depth = 0;

  constructor(code: string, setup: Setup) {
    this.code = code;
    this.setup = setup;
    // The flags are parsed before anything else runs.
    for (const name of new Set(captures(code, /\b((?:enable|with)_\w+)/g))) {
      const given = setup.option(name);
      if (given !== undefined) this.set(name, given);
    }
  }

  run(start: number, end: number): void {
    if (++this.depth > MAX_DEPTH) this.variables = new Map();
    else this.runStatements(start, end);
    this.depth--;
  }

  private runStatements(start: number, end: number): void {
    const choices: Choice[] = [];
    const pattern = new RegExp(STATEMENT);
    const text = this.code.slice(start, end);
    for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
      const { 0: whole, 1: opener, 2: condition = "", 3: closer, 4: subject, 5: loopVariable, 6: isEval } = match;
      const { 7: caseEnd, 8: name, 9: value = "", 10: defaulted, 11: macro } = match;
      const from = start + match.index;
      const to = start + pattern.lastIndex;
      if (opener === "if" || subject !== undefined)
        choices.push({ ...this.newChoice(), subject: subject ? expand(subject, this.variables) : undefined });
      const choice = choices.at(-1);
      if (choice && (opener || closer === "else"))
        this.openArm(choice, from, to, () => (opener ? evaluateCondition(condition, this.variables) : { value: true }));
      else if (choice && closer) this.close(choices.pop() ?? choice, from);
      else if (choice?.subject !== undefined && (subject || caseEnd))
        pattern.lastIndex = this.openCaseArm(choice, from, to) - start;
      else if (name) this.assign(name, value, text.slice(Math.max(0, match.index - 12), match.index));
      else if (isEval) this.forget(/enable|with/.test(whole));
      else if (macro) pattern.lastIndex = Math.min(end, this.call(macroCallAt(this.code, macro, from))) - start;
      else if (loopVariable ?? defaulted) this.set(loopVariable ?? defaulted ?? "", null);
      // A loop's body runs again with what it has set.
      if (whole.startsWith("for"))
        this.forgetAssigned(text.slice(match.index, match.index + 4000).split(/\bdone\b/, 1)[0] ?? "");
    }
    // What is left open was no shell, or is closed by another macro.
    for (const choice of choices.reverse()) this.variables = merge([choice.before, ...choice.results, this.variables]);
  }

  private set(name: string, value: Possible): void {
    if (!this.setup.isVolatile(name)) this.variables.set(name, value);
  }

  /** `test … && x=yes` may or may not happen. */
  private assign(name: string, word: string, before: string): void {
    if (this.setup.isVolatile(name)) return;
    const value = expand(word, this.variables);
    this.set(name, /(&&|\|\|)\s*\{?\s*$/.test(before) ? union([this.variables.get(name) ?? null, value]) : value);
  }

  private forgetAssigned(text: string): void {
    for (const name of captures(text, ASSIGNED)) this.set(name, null);
  }

  private forget(optionsToo: boolean): void {
    for (const name of this.variables.keys())
      if (optionsToo || !/^(enable|with)_/.test(name)) this.variables.set(name, null);
  }

  private newChoice(): Choice {
    return { before: this.variables, taken: FALSE, results: [] };
  }

  private closeArm(choice: Choice, end: number): void {
    if (!choice.arm) return;
    const { start, truth } = choice.arm;
    const off = switchIn(truth);
    this.outcome.arms.push({ start, end, off });
    if (truth?.value !== false) choice.results.push(this.variables);
    // What only this arm would have set keeps its value because of the switch.
    for (const name of off ? captures(this.code.slice(start, end), ASSIGNED) : []) {
      const known = choice.before.has(name) || !startsEmpty(name) ? choice.before.get(name) : { value: [""] };
      if (known && !this.setup.isVolatile(name)) choice.before.set(name, { ...known, because: known.because ?? off });
    }
    choice.arm = undefined;
  }

  private openArm(choice: Choice, end: number, start: number, test: () => Truth): void {
    this.closeArm(choice, end);
    this.variables = new Map(choice.before);
    const holds = test();
    choice.because ??= holds?.because;
    choice.arm = { start, truth: all([not(choice.taken), holds]) };
    choice.taken = any([choice.taken, holds]);
  }

  /** Returns where the arm's commands start. */
  private openCaseArm(choice: Choice, end: number, start: number): number {
    CASE_PATTERN.lastIndex = start;
    const pattern = /^\s*esac\b/.test(this.code.slice(start, start + 200)) ? undefined : CASE_PATTERN.exec(this.code);
    const next = pattern ? CASE_PATTERN.lastIndex : start;
    if (pattern !== undefined)
      this.openArm(choice, end, next, () =>
        pattern ? matchesPattern(choice.subject ?? null, pattern[1] ?? "") : undefined,
      );
    return next;
  }

  private close(choice: Choice, end: number): void {
    this.closeArm(choice, end);
    const results =
      choice.taken?.value && choice.results.length > 0 ? choice.results : [...choice.results, choice.before];
    this.variables = merge(results);
    const { because } = choice;
    for (const [name, known] of because ? this.variables : []) {
      if (known && !known.because && known !== choice.before.get(name)) this.variables.set(name, { ...known, because });
    }
  }

  /** Runs those of a macro's arguments that hold commands, as the arms of one choice. */
  private choose({ spans, end }: MacroCall, arms: [argument: number, test: () => Truth][]): void {
    const choice = this.newChoice();
    for (const [argument, test] of arms) {
      const [start, stop] = spans[argument] ?? [end, end];
      this.openArm(choice, start, start, test);
      this.run(start, stop);
      this.closeArm(choice, stop);
    }
    this.close(choice, end);
  }

  /** `AC_ARG_ENABLE(name, help, if-given, if-not-given)`, as in lib/autoconf/general.m4. */
  private declareOption(call: MacroCall, prefix: string, name: string): void {
    const variable = `${prefix}_${name.replace(/[-+.]/g, "_")}`;
    const given = /^[\w+.-]+$/.test(name) ? this.setup.option(variable) : null;
    const absent = { value: [""], because: { flag: `--${prefix}-${name}`, isDefault: true } };
    const isPreset = given === undefined && this.variables.has(variable);
    if (!this.variables.has(variable)) this.set(variable, given === undefined ? absent : given);
    this.variables.set(`${prefix}val`, this.variables.get(variable) ?? null);
    const isGiven: Truth =
      given === null || isPreset ? undefined : { value: given !== undefined, because: (given ?? absent).because };
    this.choose(call, [
      [2, () => isGiven],
      [3, () => ({ value: true })],
    ]);
  }

  /** automake's m4/maintainer.m4 */
  private declareMaintainerMode(initial: string): void {
    const given = this.setup.option("enable_maintainer_mode");
    const fallback = {
      value: [initial === "enable" ? "yes" : "no"],
      because: { flag: "--enable-maintainer-mode", isDefault: true },
    };
    this.variables.set("USE_MAINTAINER_MODE", given === undefined ? fallback : given);
    this.outcome.conditionals.set(
      "MAINTAINER_MODE",
      evaluateCondition("test $USE_MAINTAINER_MODE = yes", this.variables),
    );
  }

  /** Returns where the call ends. */
  private call(call: MacroCall): number {
    const { name, args } = call;
    const [first = "", second = ""] = args;
    const always = (): Truth => ({ value: true });
    const pairs = (from: number, test: (text: string) => Truth): [number, () => Truth][] =>
      args.flatMap((arg, at) => {
        if (at < from || (at - from) % 2 === 1) return [];
        return [at + 1 < args.length ? [at + 1, () => test(arg)] : [at, always]];
      });
    const subject = name === "AS_CASE" ? expand(first, this.variables) : null;

    if (name === "AS_IF")
      this.choose(
        call,
        pairs(0, (condition) => evaluateCondition(condition, this.variables)),
      );
    else if (name === "AS_CASE")
      this.choose(
        call,
        pairs(1, (pattern) => matchesPattern(subject, pattern)),
      );
    else if (/^AC_ARG_(ENABLE|WITH)$/.test(name))
      this.declareOption(call, name.slice("AC_ARG_".length).toLowerCase(), first.trim());
    else if (name === "AM_MAINTAINER_MODE") this.declareMaintainerMode(first);
    else if (name === "AM_CONDITIONAL") {
      const isRepeated = this.outcome.conditionals.has(first);
      this.outcome.conditionals.set(first, isRepeated ? undefined : evaluateCondition(second, this.variables));
    } else if (!/^(A[CS]_HELP_STRING|AC_MSG_\w+|AC_DEFINE\w*|AC_SUBST|AH_\w+)$/.test(name)) this.callOther(call);
    return call.end;
  }

  /** Any argument may run or not, and one that is a bare name may be set. */
  private callOther({ name, args, spans }: MacroCall): void {
    if (!this.setup.isKnownMacro(name)) this.forget(false);
    for (const [at, [start, end]] of spans.entries()) {
      const arg = args[at] ?? "";
      if (/^\w+$/.test(arg) && (this.variables.has(arg) || startsEmpty(arg))) this.set(arg, null);
      if (!/=|_\w+\(/.test(arg)) continue;
      const before = this.variables;
      this.variables = new Map(before);
      this.run(start, end);
      this.variables = merge([before, this.variables]);
    }
  }
}

export function interpret(code: string, setup: Setup): Outcome {
  const interpreter = new Interpreter(code, setup);
  interpreter.run(0, code.length);
  return interpreter.outcome;
}

export const assignedVariables = (code: string) => captures(code, ASSIGNED);
