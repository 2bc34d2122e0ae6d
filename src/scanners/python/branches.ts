import { compareVersions } from "../../formats/pep508.ts";
import { blockEnd, type Span, skeletonOf } from "./source.ts";

// Which blocks of a Python file cannot run. A condition that is not understood counts as true or false at will.

/** Nixpkgs builds one recipe for several interpreters, of which this is the oldest. Leaving it low errs towards doubt. */
const OLDEST_MINOR = 10;
const NEWER_MINORS = 3;

/** The version that brought a module, for those that projects have a fallback for ("What's New in Python"). */
const IN_STANDARD_LIBRARY_SINCE = new Map(
  Object.entries({
    json: 0,
    argparse: 2,
    "unittest.mock": 3,
    enum: 4,
    pathlib: 4,
    dataclasses: 7,
    "importlib.metadata": 8,
    zoneinfo: 9,
    tomllib: 11,
  }),
);

const MAY_BRANCH = /TYPE_CHECKING|version_info|except \(?(?:Import|ModuleNotFound)Error/;
const HEADER = /^([ \t]*)(if|elif|else|try|except)\b(.{0,300}?):(?=\s)(?![^\n[]{0,300}\])/gm;
const VERSION_TEST =
  /^(?:sys\.)?version_info(\[0\]|\.major|\[0?:2\])?\s*([<>]=?|[=!]=)\s*(?:\(\s*(\d+(?:\s*,\s*\d+)*)[\s,]*\)|(\d+))$/;
const ONE_IMPORT = /^(?:from ([\w.]+) )?import ([\w.]+)(?: as \w+)?$/;

/** Of Python 3, by its minor version, or of a type checker. Undefined where it cannot be told. */
type Test = (minor: number, checksTypes: boolean) => boolean | undefined;

export interface DeadBlock extends Span {
  /** Only a type checker enters it. */
  isForTypes: boolean;
  /** The versions that do enter it, where the recipe may be built for one of them. */
  onlyOn: string | undefined;
}

/** For something that does not hold here: the other versions of Nixpkgs for which it may. */
export function otherVersions(mayHold: (minor: number) => boolean, here: number): string | undefined {
  const oldest = Math.min(OLDEST_MINOR, here);
  const minors = Array.from({ length: here + NEWER_MINORS - oldest + 1 }, (_, step) => oldest + step).filter(mayHold);
  const [first] = minors;
  if (first === undefined) return undefined;
  return first > here
    ? `Python 3.${first} and later`
    : `Python 3.${minors.findLast((minor) => minor < here)} and older`;
}

function versionTest(condition: string): Test | undefined {
  const [, part, operator = "", tuple, number] = VERSION_TEST.exec(condition) ?? [];
  const wanted = (tuple ?? number)?.match(/\d+/g)?.map(Number);
  const isMajor = part === "[0]" || part === ".major";
  if (!wanted || isMajor !== (number !== undefined)) return undefined;
  return (minor) => {
    if (isMajor) return compareVersions([3], operator, wanted);
    if (wanted.length > 2 && wanted[0] === 3 && wanted[1] === minor) return undefined;
    // Of two tuples that start alike, the longer is the greater.
    const isLonger = part === undefined || wanted.length < 2;
    return compareVersions(isLonger ? [3, minor, 1] : [3, minor], operator, wanted);
  };
}

function testOf(header: string): Test {
  if (!MAY_BRANCH.test(header)) return () => undefined;
  const condition = header.trim();
  if (/^(not )?(\w+\.)?TYPE_CHECKING$/.test(condition))
    return (_, checksTypes) => checksTypes !== condition.startsWith("not ");
  if (/\bor\b|\bif\b/.test(condition)) return () => undefined;
  const [only, ...others] = condition.split(/\s+and\s+/).map(versionTest);
  if (others.length === 0) return only ?? (() => undefined);
  return (minor) => ([only, ...others].some((test) => test?.(minor, false) === false) ? false : undefined);
}

/** Whether a `try` block that only imports a module of the standard library gets through. */
function importTest(body: string): Test {
  const [, parent, name = ""] = ONE_IMPORT.exec(body.trim()) ?? [];
  const since = IN_STANDARD_LIBRARY_SINCE.get(parent ? `${parent}.${name}` : name);
  return (minor) => (since !== undefined && minor >= since ? true : undefined);
}

interface Arm extends Span {
  /** Its own condition. */
  test: Test;
  /** Those of the arms before it, of which none may hold. */
  earlier: Test[];
}

function armsOf(skeleton: string): Arm[] {
  const arms: Arm[] = [];
  const open = new Map<number, { end: number; tests: Test[]; isTry: boolean }>();
  for (const { 0: header, 1: indent = "", 2: keyword, 3: condition = "", index } of skeleton.matchAll(HEADER)) {
    const start = index + header.length;
    const end = blockEnd(skeleton, start, indent.length);
    const last = open.get(indent.length);
    const isTry = keyword === "try" || keyword === "except";
    const goesOn = keyword !== "if" && keyword !== "try" && last?.end === index - 1 && last.isTry === isTry;
    const earlier = goesOn ? last.tests : [];
    const isConditional = keyword === "if" || keyword === "elif";
    const test = isConditional ? testOf(condition) : () => undefined;
    const tests = keyword === "try" ? [importTest(skeleton.slice(start, end))] : [...earlier, test];
    open.set(indent.length, { end, tests, isTry });
    arms.push({ start, end, test, earlier });
  }
  return arms;
}

const mayRun = ({ test, earlier }: Arm, minor: number, checksTypes = false) =>
  test(minor, checksTypes) !== false && !earlier.some((other) => other(minor, checksTypes) === true);

/** The blocks that Python 3.`minor` does not enter. */
export function deadBlocks(text: string, minor: number | undefined): DeadBlock[] {
  if (minor === undefined || !MAY_BRANCH.test(text)) return [];
  let skeleton = skeletonOf(text);
  // A file may have its own idea of these names.
  if (/\bTYPE_CHECKING\s*=(?!\s*False\b)/.test(skeleton))
    skeleton = skeleton.replaceAll("TYPE_CHECKING", "_".repeat(13));
  if (!/^[ \t]*from sys import .*\bversion_info\b/m.test(skeleton))
    skeleton = skeleton.replace(/(?<!\bsys\.)\bversion_info/g, "_".repeat(12));
  return armsOf(skeleton).flatMap((arm) => {
    if (mayRun(arm, minor)) return [];
    const isForTypes = mayRun(arm, minor, true);
    return [
      { start: arm.start, end: arm.end, isForTypes, onlyOn: otherVersions((other) => mayRun(arm, other), minor) },
    ];
  });
}
