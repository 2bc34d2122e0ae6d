import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import { EnteredFolders } from "../../evidence/folders.ts";
import type { Guard } from "../../evidence/model.ts";
import {
  all,
  any,
  bestReason,
  editsBuildFile,
  firstSwitch,
  isTouchedByPhases,
  type Known,
  lazily,
  not,
  switchIn,
  type Truth,
  truthOfArm,
} from "../../evidence/switches.ts";
import { once } from "../../evidence/tables.ts";
import { type Arm, Arms } from "../../formats/arms.ts";
import type { CMakeCommand } from "../../formats/cmake.ts";
import { append } from "../../formats/collections.ts";
import { captures, escapeRegExp } from "../../formats/text.ts";
import { hookTexts } from "../stdenv/configurer.ts";

// https://cmake.org/cmake/help/latest/command/if.html

type Value = Known<string> | undefined;

interface Setting {
  /** A default gives way to a flag. A probe's result is unknown, unless the probe is off. */
  kind: "default" | "assignment" | "probe";
  value: string | undefined;
  guards: Guard[];
}

const FALSE = /^(0|OFF|NO|FALSE|N|IGNORE|(.*-)?NOTFOUND|)$/i;
const TRUE = /^([1-9]\d*|ON|YES|TRUE|Y)$/i;
/** They read the variables that they are given by name, and set none. */
const ONLY_READS =
  /^(if|elseif|else|endif|while|message|mark_as_advanced|add_feature_info|(target|add)_(compile_)?definitions|cmake_dependent_option|option)$/;

/** Splits at an operator outside parentheses. */
function splitAt(args: string[], operator: string): string[][] {
  const parts: string[][] = [[]];
  let depth = 0;
  for (const arg of args) {
    depth += Number(arg === "(") - Number(arg === ")");
    if (depth === 0 && arg === operator) parts.push([]);
    else parts.at(-1)?.push(arg);
  }
  return parts;
}

/**
 * Which branches of a CMake project the options switch off. A variable has a value only when all that can set it
 * agree, so their order does not matter.
 */
export class CMakeFlow {
  readonly folders = new EnteredFolders();
  private readonly scan: Scan;
  private readonly flags: Map<string, string>;
  private readonly hooks: string;
  /** Something that is not read here may set the variables that no flag does. */
  private hasOtherDefaults: boolean;
  private readonly settings = new Map<string, Setting[]>();
  /** Names that are handed to a command which may set them. */
  private readonly handedOn = new Set<string>();
  private readonly computedNames = new Set<string>();
  private readonly variables = new Map<string, () => Value>();

  constructor(scan: Scan) {
    const flags = (scan.derivation.attrs.get("cmakeFlags") ?? "").matchAll(/(?:^|\s)-D\s*([\w.+-]+)(?::\w+)?=(\S*)/g);
    this.scan = scan;
    this.flags = new Map(Array.from(flags, ([, name = "", value = ""]) => [name, value.replace(/^["']|["']$/g, "")]));
    const loadsCache = /(^|\s)(-C|--preset)|TOOLCHAIN_FILE/.test(scan.derivation.attrs.get("cmakeFlags") ?? "");
    this.hasOtherDefaults = loadsCache || editsBuildFile(scan.derivation, /CMakeLists|\.cmake/);
    this.hooks = hookTexts(scan).join("\n");
  }

  read(document: Document, commands: CMakeCommand[]): void {
    const arms = new Arms<string[]>();
    const guards = new Map<Arm<string[]>, Guard>();
    const guardOf = (arm: Arm<string[]>) => {
      const guard = guards.get(arm) ?? lazily(() => switchIn(this.truthOf(arm)));
      guards.set(arm, guard);
      return guard;
    };
    let functions = 0;
    for (const command of commands) {
      const { name, args, offset, end } = command;
      functions +=
        Number(/^(function|macro|foreach|while)$/.test(name)) -
        Number(/^end(function|macro|foreach|while)$/.test(name));
      if (name === "if") arms.enter(args, end);
      else if (name === "elseif" || name === "else") arms.next(name === "else" ? undefined : args, offset, end);
      else if (name === "endif") arms.leave(offset);
      else if (name === "return" && functions === 0) this.guardRest(document, arms.current, end);
      else this.readCommand(document, command, arms.current.map(guardOf));
    }
    for (const arm of arms.closed) document.branch(arm.start, arm.end, { guards: [guardOf(arm)] });
  }

  private truthOf(arm: Arm<string[]>): Truth {
    return truthOfArm(arm, (test) => this.evaluate(test));
  }

  private guardRest(document: Document, around: Arm<string[]>[], start: number): void {
    const guard = lazily(() => switchIn(not(all(around.map((arm) => this.truthOf(arm))))));
    document.branch(start, document.text.length, { guards: [guard] });
  }

  private readCommand(document: Document, { name, args, offset, end }: CMakeCommand, guards: Guard[]): void {
    const [first = "", second, third] = args;
    const note = (variable: string, kind: Setting["kind"], value?: string, around = guards) => {
      if (variable.includes("${")) this.computedNames.add(variable);
      else append(this.settings, variable, { kind, value, guards: around });
    };
    if (name === "option") note(first, "default", third ?? "OFF");
    // When its condition fails it takes its last argument, so only OFF in both places is certain.
    else if (name === "cmake_dependent_option") {
      note(first, "default", third);
      note(first, "assignment", args[4]);
    } else if (name === "set") {
      // A list of names may be gone through, and each of them set.
      for (const value of args.slice(1)) this.handedOn.add(value.replace(/^-D(\w+).*/s, "$1"));
      const isDefault = third === "CACHE" && !args.includes("FORCE") && !args.includes("INTERNAL");
      const isSingle = third === undefined || third === "CACHE" || third === "PARENT_SCOPE";
      note(first, isDefault ? "default" : "assignment", isSingle ? (second ?? "") : undefined);
    } else if (name === "unset") note(first, "assignment", "");
    else if (name === "add_subdirectory") {
      // An included file's paths are relative to whichever file includes it.
      const isLiteral = !first.includes("$") && document.name === "CMakeLists.txt";
      if (isLiteral || !/^\$\{\w+_(BINARY|SOURCE)_DIR\}$/.test(first))
        this.folders.enter(document, offset, isLiteral ? first : undefined);
    } else if (/^(find_package|pkg_(check_modules|search_module))$/.test(name)) {
      const disabled: Guard = () => switchIn(not(this.truthOfWord(`CMAKE_DISABLE_FIND_PACKAGE_${first}`)));
      if (name === "find_package") document.branch(offset, end, { guards: [disabled] });
      for (const prefix of new Set([first, first.toUpperCase()]))
        note(`${prefix}_FOUND`, "probe", undefined, [...guards, disabled]);
    } else if (!ONLY_READS.test(name)) {
      // A project's own `my_option(NAME …)` declares a default, which a flag overrides.
      for (const arg of args)
        if (!(name.includes("option") && this.flags.has(arg))) this.handedOn.add(arg.replace(/^-D(\w+).*/s, "$1"));
      this.hasOtherDefaults ||= name === "include" && /\.(?!cmake$)\w+$/.test(first);
    }
  }

  private variable(name: string): Value {
    const known =
      this.variables.get(name) ?? lazily(() => (this.isVolatile(name) ? undefined : this.agreedValue(name)));
    this.variables.set(name, known);
    return known();
  }

  private readonly setByInputs = once(() => {
    const files = this.scan.providers.flatMap(({ offers }) =>
      offers.flatMap((offer) => (offer.kind === "cmakePackage" ? (offer.code?.() ?? []) : [])),
    );
    return new Set(
      [...new Set(files)].flatMap((file) =>
        captures(this.scan.store.readText(file) ?? "", /\bset\s*\(\s*(\w+)\s+(?:ON|TRUE|1)\b/gi),
      ),
    );
  });

  private isVolatile(name: string): boolean {
    const mayBeComputed = (pattern: string) => {
      const literals = pattern.split(/\$\{[^}]*\}+/);
      return literals.join("").length >= 3 && new RegExp(`^${literals.map(escapeRegExp).join(".*")}$`).test(name);
    };
    return (
      this.handedOn.has(name) ||
      this.setByInputs().has(name) ||
      [...this.computedNames].some(mayBeComputed) ||
      isTouchedByPhases(this.scan.derivation, name, "cmakeFlags")
    );
  }

  /** Nixpkgs' hook switches `BUILD_TESTING` off without `doCheck` (pkgs/by-name/cm/cmake/setup-hook.sh). */
  private flag(name: string): Value {
    const isTestingOff =
      name === "BUILD_TESTING" &&
      !this.scan.derivation.attrs.get("doCheck") &&
      this.hooks.includes("-DBUILD_TESTING=OFF");
    const value = this.flags.get(name) ?? (isTestingOff ? "OFF" : undefined);
    return value === undefined ? undefined : { value, because: { flag: `-D${name}=${value}`, isDefault: false } };
  }

  private agreedValue(name: string): Value {
    const flag = this.flag(name);
    const settings = (this.settings.get(name) ?? []).map((setting) => ({
      ...setting,
      off: firstSwitch(setting.guards),
    }));
    const hasDefault = settings.some(({ kind }) => kind === "default");
    // CMake's own modules and other hooks set variables too.
    const isOurs =
      settings.length > 0 && !name.startsWith("CMAKE_") && !this.hooks.includes(`-D${name}`) && !this.hasOtherDefaults;
    if (!flag && !isOurs) return undefined;
    const values = settings.flatMap(({ kind, value, off, guards }): Value[] => {
      if (off || (kind === "default" && flag)) return [];
      const known = value === undefined ? undefined : this.expand(value);
      if (kind !== "default" || !known) return [known];
      const initial = {
        value: known.value,
        because: known.because ?? { flag: `-D${name}=${known.value}`, isDefault: true },
      };
      return guards.length > 0 ? [initial, { value: "" }] : [initial];
    });
    // Without a flag or a default, it is unset until something sets it.
    const reasons = settings.map(({ off }) => ({ value: "", because: off }));
    const start = flag ?? (hasDefault && values.length > 0 ? values[0] : { value: "" });
    const isSame = (other: Value) =>
      other &&
      start &&
      (other.value === start.value || [FALSE, TRUE].some((set) => set.test(other.value) && set.test(start.value)));
    return start && values.every(isSame)
      ? { value: start.value, because: bestReason([start, ...values, ...reasons]) }
      : undefined;
  }

  private expand(word: string): Value {
    const name = /^\$\{([\w.+-]+)\}$/.exec(word)?.[1];
    if (name) return this.variable(name);
    return word.includes("$") ? undefined : { value: word };
  }

  private truthOfWord(word: string): Truth {
    const known = word.includes("$") || FALSE.test(word) || TRUE.test(word) ? this.expand(word) : this.variable(word);
    // An expanded word that is no constant names another variable.
    if (!known || (word.includes("$") && !FALSE.test(known.value) && !TRUE.test(known.value))) return undefined;
    return { value: !FALSE.test(known.value), because: known.because };
  }

  private evaluate(args: string[]): Truth {
    const [alternatives, factors] = [splitAt(args, "OR"), splitAt(args, "AND")];
    // CMake takes AND and OR from left to right, which most authors do not expect.
    if (args.length > 200 || (alternatives.length > 1 && factors.length > 1)) return undefined;
    if (alternatives.length > 1) return any(alternatives.map((part) => this.evaluate(part)));
    if (factors.length > 1) return all(factors.map((part) => this.evaluate(part)));
    const [first = "", operator, right = ""] = args;
    if (first === "NOT") return not(this.evaluate(args.slice(1)));
    if (first === "(" && args.at(-1) === ")") return this.evaluate(args.slice(1, -1));
    if (args.length === 1) return this.truthOfWord(first);
    if (args.length !== 3 || operator !== "STREQUAL" || right.includes("$") || this.settings.has(right))
      return undefined;
    const left = first.includes("$") ? this.expand(first) : this.variable(first);
    const isBoolean = left && (FALSE.test(left.value) || TRUE.test(left.value));
    return left && !isBoolean ? { value: left.value === right, because: left.because } : undefined;
  }
}
