import { all, any, bestReason, type Known, not, type Truth } from "../../evidence/switches.ts";
import { escapeRegExp } from "../../formats/text.ts";

/** What a shell word may expand to. Null stands for "anything". */
export type Possible = Known<string[]> | null;

/** A variable that is absent has not been touched yet. */
export type Variables = Map<string, Possible>;

const MAX_POSSIBILITIES = 8;
/** A word of shell, with its quotes. */
export const WORD = String.raw`(?:"[^"\n]*"|'[^'\n]*'|[^\s;&|"'()])+`;
const WORDS = new RegExp(WORD, "g");

export function union(some: Possible[]): Possible {
  if (some.includes(null)) return null;
  const value = [...new Set(some.flatMap((known) => known?.value ?? []))];
  if (value.length > MAX_POSSIBILITIES) return null;
  return { value, because: bestReason(some.map((known) => known ?? undefined)) };
}

/** Autoconf's results have `_cv_` in their names, and the environment's variables are in capitals. */
export const startsEmpty = (name: string) => /^[a-z]/.test(name) && !/_cv_|^(ac|as|am|lt)_|^(have|no)_x$/.test(name);

/** The variables after any one of several arms. */
export function merge(all: Variables[]): Variables {
  const { 0: only } = all;
  if (only && all.length === 1) return only;
  const merged: Variables = new Map();
  for (const variables of all) {
    variables.forEach((known, name) => {
      if (!merged.has(name)) merged.set(name, isSameInAll(all, name, known) ? known : unionOf(all, name));
    });
  }
  return merged;
}

function isSameInAll(all: Variables[], name: string, known: Possible): boolean {
  for (let at = 0; at < all.length; at++) if (all[at]?.get(name) !== known) return false;
  return true;
}

function unionOf(all: Variables[], name: string): Possible {
  const untouched = startsEmpty(name) ? { value: [""] } : null;
  return union(all.map((other) => (other.has(name) ? (other.get(name) ?? null) : untouched)));
}

/** m4's brackets are taken as quotes. */
export function expand(word: string, variables: Variables): Possible {
  if (/`|\$\(|\$[\d@*#]|\\|'.*\$/.test(word) || /^[A-Z_]{4,}$|m4_/.test(word)) return null;
  const unquoted = word.replace(/["'[\]]/g, "");
  if (!unquoted.includes("$")) return { value: [unquoted] };
  let result: Possible = { value: [""] };
  for (const [piece, plain, braced, ifSet] of unquoted.matchAll(/\$(\w+)|\$\{(\w+)(?::?\+(\w+))?\}|\$|[^$]+/g)) {
    const name = plain ?? braced;
    const known = name === undefined ? { value: [piece] } : variables.get(name);
    if (!known || !result || piece === "$") return null;
    const endings = known.value.map((text) => (ifSet !== undefined && text !== "" ? ifSet : text));
    const joined: string[] = result.value.flatMap((start) => endings.map((ending) => start + ending));
    result = union([{ value: joined, because: bestReason([result, known]) }]);
  }
  return result;
}

/** Known only when every possibility gives the same answer. */
function forAll(known: Possible, holds: (text: string) => boolean, other?: Known<unknown>): Truth {
  const [value, ...rest] = new Set(known?.value.map(holds));
  return value === undefined || rest.length > 0
    ? undefined
    : { value, because: bestReason([known ?? undefined, other]) };
}

function splitAt(words: string[], operator: string): string[][] {
  const parts: string[][] = [[]];
  for (const word of words) {
    if (word === operator) parts.push([]);
    else parts.at(-1)?.push(word);
  }
  return parts;
}

/** The arguments of `test`. */
function evaluateTest(words: string[], variables: Variables): Truth {
  for (const [operator, combine] of [
    ["-o", any],
    ["-a", all],
  ] as const) {
    const parts = splitAt(words, operator);
    if (parts.length > 1) return combine(parts.map((part) => evaluateTest(part, variables)));
  }
  const [first = "", second = "", third = ""] = words;
  if (first === "!") return not(evaluateTest(words.slice(1), variables));
  if (words.length === 2 && /^-[zn]$/.test(first))
    return forAll(expand(second, variables), (text) => (text === "") === (first === "-z"));
  if (words.length !== 3 || !/^(==?|!=)$/.test(second)) return undefined;
  const sides = [expand(first, variables), expand(third, variables)];
  const [one, other = null] = sides[0]?.value.length === 1 ? sides : sides.reverse();
  return one?.value.length === 1
    ? forAll(other, (text) => (text === one.value[0]) === (second !== "!="), one)
    : undefined;
}

function evaluateCommand(command: string, variables: Variables): Truth {
  const [first = "", ...rest] = command.match(WORDS) ?? [];
  if (first === "!") return not(evaluateCommand(command.replace("!", ""), variables));
  if (first === "test") return evaluateTest(rest, variables);
  const known = rest.length === 0 ? expand(first, variables) : null;
  return known?.value.every((text) => /^(true|false|:)$/.test(text))
    ? forAll(known, (text) => text !== "false")
    : undefined;
}

/** A condition of `test` commands. The shell takes `&&` and `||` from left to right. */
export function evaluateCondition(condition: string, variables: Variables): Truth {
  const text = condition.replaceAll("\\\n", " ").trim().replace(/;$/, "");
  if (/[(){;`]/.test(text.replace(/\$\{[^}]*\}/g, ""))) return undefined;
  const [first = "", ...rest] = text.split(/(&&|\|\|)/);
  let truth = evaluateCommand(first, variables);
  for (let at = 0; at < rest.length; at += 2) {
    truth = (rest[at] === "&&" ? all : any)([truth, evaluateCommand(rest[at + 1] ?? "", variables)]);
  }
  return truth;
}

/** One pattern of a `case`, with its alternatives. */
export function matchesPattern(subject: Possible, pattern: string): Truth {
  const plain = pattern.trim().replace(/^\[(.*)\]$/, "$1");
  if (plain === "*") return { value: true };
  if (/[$`[\\]|m4_/.test(plain)) return undefined;
  const globs = plain
    .split("|")
    .map((glob) => escapeRegExp(glob.trim().replace(/["']/g, "")).replaceAll("\\*", ".*").replaceAll("\\?", "."));
  const matcher = new RegExp(`^(?:${globs.join("|")})$`);
  return forAll(subject, (text) => matcher.test(text));
}
