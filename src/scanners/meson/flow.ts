import type { Document } from "../../evidence/document.ts";
import { EnteredFolders } from "../../evidence/folders.ts";
import type { Guard } from "../../evidence/model.ts";
import {
  all,
  any,
  bestReason,
  firstSwitch,
  type Known,
  lazily,
  not,
  switchIn,
  type Truth,
  truthOfArm,
} from "../../evidence/switches.ts";
import { type Arm, Arms } from "../../formats/arms.ts";
import { append } from "../../formats/collections.ts";
import { unquote } from "../../formats/meson.ts";
import {
  closingBracket,
  keywordArgument,
  type MesonToken,
  mesonStatements,
  splitAt,
} from "../../formats/meson-statements.ts";
import type { MesonOptions, MesonValue } from "./options.ts";

type Tokens = MesonToken[];
type Value = Known<MesonValue> | undefined;

const PROBES = new Set([
  "dependency",
  "find_program",
  "find_library",
  "find_installation",
  "has_header",
  "check_header",
  "subproject",
]);
/** Longer expressions are lists of sources, and no conditions. */
const MAX_TOKENS = 400;

const featureOf = (value: MesonValue | undefined) =>
  typeof value === "object" && "feature" in value ? value.feature : undefined;
const asTruth = (known: Value): Truth =>
  typeof known?.value === "boolean" ? { ...known, value: known.value } : undefined;

/** What a method gives for a feature that is enabled, disabled and auto. `auto` may be made `enabled` from outside. */
const FEATURE_METHODS: Record<string, Record<string, boolean | undefined>> = {
  enabled: { enabled: true, disabled: false },
  disabled: { enabled: false, disabled: true, auto: false },
  allowed: { enabled: true, disabled: false, auto: true },
  auto: { enabled: false, disabled: false },
};

/**
 * Which branches of a Meson project the options switch off. A variable has a value only when all its assignments
 * that can run agree, so their order does not matter.
 */
export class MesonFlow {
  readonly folders = new EnteredFolders();
  private readonly options: MesonOptions;
  private readonly assignments = new Map<string, { value: Tokens | undefined; guards: Guard[] }[]>();
  private readonly variables = new Map<string, () => Value>();
  private hasComputedVariables = false;

  constructor(options: MesonOptions) {
    this.options = options;
  }

  read(document: Document): void {
    const arms = new Arms<Tokens>();
    const guards = new Map<Arm<Tokens>, Guard>();
    const guardOf = (arm: Arm<Tokens>) => {
      const guard = guards.get(arm) ?? lazily(() => switchIn(this.truthOf(arm)));
      guards.set(arm, guard);
      return guard;
    };
    for (const tokens of mesonStatements(document.text)) {
      const [{ text: first, offset } = { text: "", offset: 0 }] = tokens;
      const end = (tokens.at(-1)?.offset ?? 0) + 1;
      if (first === "if") arms.enter(tokens.slice(1), end);
      else if (first === "elif" || first === "else")
        arms.next(first === "elif" ? tokens.slice(1) : undefined, offset, end);
      else if (first === "endif") arms.leave(offset);
      else if (first === "subdir_done") this.guardRest(document, arms.current, end);
      else if (first === "project") this.options.noteDefaultOptions(document.text.slice(offset, end));
      else this.noteAssignments(tokens, arms.current.map(guardOf));
      this.readCalls(document, tokens);
    }
    for (const arm of arms.closed) document.branch(arm.start, arm.end, { guards: [guardOf(arm)] });
  }

  private truthOf(arm: Arm<Tokens>): Truth {
    return truthOfArm(arm, (test) => asTruth(this.evaluate(test)));
  }

  private guardRest(document: Document, around: Arm<Tokens>[], start: number): void {
    const guard = lazily(() => switchIn(not(all(around.map((arm) => this.truthOf(arm))))));
    document.branch(start, document.text.length, { guards: [guard] });
  }

  private noteAssignments(tokens: Tokens, guards: Guard[]): void {
    const [first, second] = tokens;
    if (first?.text === "foreach") {
      for (const { text } of splitAt(tokens.slice(1), ":")[0] ?? [])
        append(this.assignments, text, { value: undefined, guards });
    } else if (first?.text === "set_variable") this.hasComputedVariables = true;
    else if (first && (second?.text === "=" || second?.text === "+")) {
      const isPlain = second.text === "=" && tokens.length < MAX_TOKENS;
      append(this.assignments, first.text, { value: isPlain ? tokens.slice(2) : undefined, guards });
    }
  }

  /** A probe that a disabled feature requires is skipped. */
  private readCalls(document: Document, tokens: Tokens): void {
    for (const [at, { text: name, offset }] of tokens.entries()) {
      if (tokens[at + 1]?.text !== "(" || !(PROBES.has(name) || name === "subdir")) continue;
      const close = closingBracket(tokens, at + 1);
      const args = tokens.slice(at + 2, close);
      if (name === "subdir")
        this.folders.enter(
          document,
          offset,
          splitAt(args, ",")[0]?.length === 1 ? unquote(args[0]?.text ?? "") : undefined,
        );
      if (!keywordArgument(args, "required")) continue;
      const guard = lazily(() => this.skippedProbe(args)?.because);
      document.branch(offset, (tokens[close]?.offset ?? offset) + 1, { guards: [guard] });
    }
  }

  private skippedProbe(args: Tokens): Value {
    if (args[0]?.text === "''" || (args[0]?.text === "[" && args[1]?.text === "]"))
      return { value: { notFound: true } };
    const required = this.evaluate(keywordArgument(args, "required") ?? []);
    return featureOf(required?.value) === "disabled"
      ? { value: { notFound: true }, because: required?.because }
      : undefined;
  }

  private variable(name: string): Value {
    const known = this.variables.get(name) ?? lazily(() => this.agreedValue(name));
    this.variables.set(name, known);
    return known();
  }

  private agreedValue(name: string): Value {
    const assignments = (this.assignments.get(name) ?? []).map(({ value, guards }) => ({
      value,
      off: firstSwitch(guards),
    }));
    const values = assignments.filter(({ off }) => !off).map(({ value }) => value && this.evaluate(value));
    const [first] = values;
    if (!first || values.some((other) => JSON.stringify(other?.value) !== JSON.stringify(first.value)))
      return undefined;
    const because = bestReason([...values, ...assignments.map(({ off }) => ({ value: false, because: off }))]);
    // `set_variable` often fills in what was first set to a constant.
    return this.hasComputedVariables && !first.because ? undefined : { value: first.value, because };
  }

  private evaluate(tokens: Tokens): Value {
    if (tokens.length > MAX_TOKENS || splitAt(tokens, "?").length > 1) return undefined;
    for (const [operator, combine] of [
      ["or", any],
      ["and", all],
    ] as const) {
      const parts = splitAt(tokens, operator);
      if (parts.length > 1) return combine(parts.map((part) => asTruth(this.evaluate(part))));
    }
    const sides = splitAt(tokens, "=");
    if (sides.length > 1) return this.compare(sides);
    return tokens[0]?.text === "not" ? not(asTruth(this.evaluate(tokens.slice(1)))) : this.chain(tokens);
  }

  /** `a == b` splits into three parts at `=`, and `a != b` into two. */
  private compare(sides: Tokens[]): Truth {
    const [left = [], ...rest] = sides;
    const isUnequal = left.at(-1)?.text === "!";
    if (sides.length !== (isUnequal ? 2 : 3)) return undefined;
    const [a, b] = [this.chain(isUnequal ? left.slice(0, -1) : left), this.chain(rest.at(-1) ?? [])];
    if (!a || !b || typeof a.value === "object" || typeof a.value !== typeof b.value) return undefined;
    return { value: (a.value === b.value) !== isUnequal, because: bestReason([a, b]) };
  }

  /** A value and the methods that are called on it. */
  private chain(tokens: Tokens): Value {
    let value: Value;
    for (const [position, link] of splitAt(tokens, ".").entries()) {
      const [first, second] = link;
      const open = first?.text === "(" ? 0 : 1;
      if (!first || (second && (link[open]?.text !== "(" || closingBracket(link, open) !== link.length - 1)))
        return undefined;
      const args = link.slice(open + 1, -1);
      if (second && PROBES.has(first.text)) value = first.text.includes("header") ? undefined : this.skippedProbe(args);
      else if (position > 0) value = value && this.method(value, first.text);
      else if (first.text === "get_option")
        value = args.length === 1 ? this.options.valueOf(unquote(args[0]?.text ?? "") ?? "") : undefined;
      else if (open === 0) value = this.evaluate(args);
      else value = second ? undefined : this.atom(first.text);
    }
    return value;
  }

  private atom(text: string): Value {
    const value = text === "true" || text === "false" ? text === "true" : unquote(text);
    return value === undefined ? this.variable(text) : { value };
  }

  private method({ value, because }: Known<MesonValue>, name: string): Value {
    const feature = featureOf(value);
    if (feature === undefined)
      return typeof value === "object" && name === "found" ? { value: false, because } : undefined;
    if (feature === "disabled" && /^(require|disable_if|disable_auto_if|enable_auto_if)$/.test(name))
      return { value, because };
    const result = FEATURE_METHODS[name]?.[feature];
    return result === undefined ? undefined : { value: result, because };
  }
}
