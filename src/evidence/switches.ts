import type { Arm } from "../formats/arms.ts";
import type { Derivation } from "../nix/derivation.ts";
import type { Guard, Switch } from "./model.ts";

// Build options are evaluated in three values. Undefined stands for "cannot be told", and counts as on.

export interface Known<T> {
  value: T;
  /** The option that it rests on. A constant has none. */
  because?: Switch | undefined;
}

export type Truth = Known<boolean> | undefined;

export const not = (truth: Truth): Truth => truth && { ...truth, value: !truth.value };

/** The recipe's own flag tells more than a default. */
export function bestReason(knowns: (Known<unknown> | undefined)[]): Switch | undefined {
  return (knowns.find((known) => known?.because?.isDefault === false) ?? knowns.find((known) => known?.because))
    ?.because;
}

export function all(truths: Truth[]): Truth {
  const failing = truths.filter((truth) => truth?.value === false);
  if (failing.length > 0) return { value: false, because: bestReason(failing) };
  return truths.includes(undefined) ? undefined : { value: true, because: bestReason(truths) };
}

export const any = (truths: Truth[]): Truth => not(all(truths.map(not)));

/** Only an option switches something off: a branch that a constant closes is left alone. */
export const switchIn = (truth: Truth): Switch | undefined => (truth?.value === false ? truth.because : undefined);

export function truthOfArm<Test>({ test, earlier }: Arm<Test>, evaluate: (test: Test) => Truth): Truth {
  return all([...earlier.map((before) => not(evaluate(before))), ...(test === undefined ? [] : [evaluate(test)])]);
}

/** Computes once, and gives undefined to a computation that needs its own result. */
export function lazily<T>(compute: () => T | undefined): () => T | undefined {
  let state: { value: T | undefined } | undefined;
  return () => {
    if (!state) {
      state = { value: undefined };
      state.value = compute();
    }
    return state.value;
  };
}

export function firstSwitch(guards: Guard[] | undefined): Switch | undefined {
  for (const guard of guards ?? []) {
    const off = guard();
    if (off) return off;
  }
  return undefined;
}

const phaseWords = new WeakMap<Derivation, Map<string, string>>();

/** Whether the recipe speaks of an option anywhere but in its list of flags, so that a phase may set or patch it. */
export function isTouchedByPhases(derivation: Derivation, option: string, flagList: string): boolean {
  const plain = (text: string) =>
    ` ${text
      .replace(/\/[0-9a-z]{32}-\S+|-D/g, " ")
      .toLowerCase()
      .replace(/[^a-z\d]+/g, " ")} `;
  const isCode = (name: string) => /Phase$|^(pre|post)[A-Z]|Flags(Array)?$|FLAGS$|ARGS$|^buildCommand$/.test(name);
  const texts =
    phaseWords.get(derivation) ??
    new Map([...derivation.attrs].flatMap(([name, text]) => (text && isCode(name) ? [[name, plain(text)]] : [])));
  phaseWords.set(derivation, texts);
  const wanted = plain(option);
  return [...texts].some(([name, text]) => name !== flagList && text.includes(wanted));
}

/** Whether a phase computes flags, or runs the build system by hand, so that its list of flags is not the whole truth. */
export function configuresByHand({ attrs }: Derivation, flagList: string): boolean {
  const computes = new RegExp(
    `${flagList}\\w*\\s*(?:\\+?=)?[^\\n]*(?:-D|--\\w+-|[("\\s])\\$(?!\\{?(?:${flagList}|out\\b))`,
  );
  return (
    ["configurePhase", "buildCommand"].some((name) => attrs.get(name)) ||
    [...attrs].some(([name, text]) => name !== flagList && computes.test(text))
  );
}

/** Whether a phase edits a build file, so that the defaults which it states may no longer hold. */
export function editsBuildFile({ attrs }: Derivation, fileName: RegExp): boolean {
  const edits = [...attrs.values()].flatMap(
    (text) => text.match(/\b(?:sed|perl|patch|substitute\w*|awk|ed|cp|echo|cat)\b(?:.*\\\n)*.*/g) ?? [],
  );
  return edits.some(
    (command) =>
      fileName.test(command) &&
      /(?<![a-wyz])(on|off|true|false|yes|no|(en|dis)abled?|auto)(?![a-z])|\b(cp|patch)\b|[/'"]d\b/i.test(command),
  );
}
