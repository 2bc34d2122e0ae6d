import { posix } from "node:path";
import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import type { Guard, Switch } from "../../evidence/model.ts";
import {
  configuresByHand,
  editsBuildFile,
  isTouchedByPhases,
  lazily,
  not,
  switchIn,
  type Truth,
  truthOfArm,
} from "../../evidence/switches.ts";
import { Arms } from "../../formats/arms.ts";
import { captures, withoutHashComments } from "../../formats/text.ts";
import { configurerOf, hookTexts } from "../stdenv/configurer.ts";
import { assignedVariables, interpret, type Outcome, type Setup } from "./interpreter.ts";
import type { Possible } from "./shell-values.ts";

/** stdenv passes these by itself, where configure has them (pkgs/stdenv/generic/setup.sh, `configurePhase`). */
const SET_BY_STDENV = /^enable_(static|shared|dependency_tracking)$/;
const STANDARD_MACRO =
  /^(A[CMSHU]|LT|PKG_CHECK|PKG_PROG|m4)_|^[A-Z\d_]+_(CFLAGS|LIBS|LDFLAGS|CPPFLAGS)$|^(HAVE|USE|WITH|ENABLE)_/;
/** Past this length, following the variables takes longer than it is worth. */
const MAX_LENGTH = 600_000;

const NOTHING_KNOWN: Setup = { option: () => null, isVolatile: () => true, isKnownMacro: () => true };

/** Which branches of the top `configure` and its `Makefile.am`s the options switch off. */
export class AutotoolsFlow {
  private readonly scan: Scan;
  private readonly flags = new Map<string, Possible>();
  private readonly isConfigured: boolean;
  /** The bodies of the project's macros that run, by name. */
  private readonly macros = new Map<string, string>();
  private main: (() => Outcome | undefined) | undefined;

  constructor(scan: Scan) {
    const { derivation } = scan;
    this.scan = scan;
    this.isConfigured =
      configurerOf(scan) === "stdenv" &&
      !derivation.attrs.get("configureScript") &&
      !configuresByHand(derivation, "configureFlags");
    const given = (derivation.attrs.get("configureFlags") ?? "").matchAll(
      /(?<=^|\s)--(enable|disable|with|without)-([\w+.-]+)(?:=(\S*))?/g,
    );
    for (const [flag, verb = "", name = "", value] of given) {
      const variable = `${verb.startsWith("with") ? "with" : "enable"}_${name.replace(/[-+.]/g, "_")}`;
      const text = /^(disable|without)$/.test(verb) ? "no" : (value ?? "yes");
      this.flags.set(variable, { value: [text], because: { flag, isDefault: false } });
    }
  }

  noteMacro(name: string, body: string): void {
    this.macros.set(name, `${this.macros.get(name) ?? ""}\n${body}`);
  }

  /** Marks the arms of the main script or of a macro's body. Returns the guards around an offset. */
  read(document: Document, code: string, macro?: string): (offset: number) => Guard[] {
    if (!this.isConfigured || code.length > MAX_LENGTH || !/\b(enable|with)_|AC_ARG_|MAINTAINER/.test(code))
      return () => [];
    // The arms are the same whatever the values, which are known only once all macros are read.
    const outcome = lazily(() => interpret(code, this.setupOf(macro)));
    const switches = lazily(
      () => new Map<number, Switch | undefined>(outcome()?.arms.map(({ start, off }) => [start, off])),
    );
    if (macro === undefined) this.main ??= outcome;
    const arms = interpret(code, NOTHING_KNOWN).arms.map(({ start, end }) => ({
      start,
      end,
      guard: () => switches()?.get(start),
    }));
    for (const { start, end, guard } of arms) document.branch(start, end, { guards: [guard] });
    if (macro === undefined) this.macros.set("", code);
    return (offset) => arms.filter(({ start, end }) => start <= offset && offset < end).map(({ guard }) => guard);
  }

  /** `if NAME`, `else` and `endif`, and the folders of `SUBDIRS`. */
  readAutomake(document: Document, subprojects: ReadonlySet<string>): void {
    if (!this.isConfigured) return;
    const code = withoutHashComments(document.text);
    const isInSubproject = () => [...subprojects].some((folder) => document.path.startsWith(`${folder}/`));
    const arms = new Arms<string>();
    for (const { 0: line, 1: keyword, 2: test = "", index } of code.matchAll(/^(if|else|endif)\b[ \t]*(\S*).*/gm)) {
      if (keyword === "if") arms.enter(test, index + line.length);
      else if (keyword === "else") arms.next(undefined, index, index + line.length);
      else arms.leave(index);
    }
    for (const arm of arms.closed) {
      const guard = () => (isInSubproject() ? undefined : switchIn(truthOfArm(arm, (test) => this.conditional(test))));
      document.branch(arm.start, arm.end, { guards: [guard] });
    }
    const assignments = [...code.matchAll(/^[ \t]*(\w+)[ \t]*\+?=((?:.*\\\n)*.*)/gm)];
    const lists = new Set(["SUBDIRS"]);
    for (const list of lists)
      for (const [, name, value = ""] of assignments)
        if (name === list) for (const inner of captures(value, /\$[({](\w+)/g)) lists.add(inner);
    // A list that configure fills in may hold any folder.
    const isWhole = [...lists].every((list) =>
      assignments.some(([, name, value = ""]) => name === list && !value.includes("@")),
    );
    for (const { 2: value = "", index } of isWhole ? assignments.filter(([, name = ""]) => lists.has(name)) : []) {
      for (const folder of captures(value, /(?<=^|\s)(\w[\w./+-]*)/g)) {
        document.names(`${posix.join(posix.dirname(document.path), folder)}/`.replace(/\/+$/, "/"), index, "enters");
      }
    }
  }

  private conditional(test: string): Truth {
    const truth = this.main?.()?.conditionals.get(test.replace(/^!/, ""));
    return test.startsWith("!") ? not(truth) : truth;
  }

  private setupOf(macro = ""): Setup {
    const { derivation } = this.scan;
    // What this reads of Automake's own macro is followed, and is no surprise.
    const others = [...this.macros].filter(([name]) => name !== macro && name !== "AM_MAINTAINER_MODE");
    const volatile = new Set(others.flatMap(([, body]) => assignedVariables(body)));
    const flagsOfHooks = captures(hookTexts(this.scan).join("\n"), /--(?:enable|disable|with|without)-([\w-]+)/g);
    const inHooks = new Set(flagsOfHooks.map((name) => name.replaceAll("-", "_")));
    const hasOddFlags = /(^|\s)(-(en|dis)able|-with|(enable|with)_\w+=)/.test(
      derivation.attrs.get("configureFlags") ?? "",
    );
    const sourcesFile = /^[ \t]*(\.|source)[ \t]+\S/m.test(this.macros.get("") ?? "");
    const hasOtherDefaults = hasOddFlags || sourcesFile || editsBuildFile(derivation, /configure|\.m4/);
    return {
      option: (variable) => {
        const name = variable.replace(/^[a-z]+_/, "");
        const isInHook = inHooks.has(name);
        if (derivation.attrs.has(variable) || isInHook || isTouchedByPhases(derivation, name, "configureFlags"))
          return null;
        return this.flags.get(variable) ?? (hasOtherDefaults || SET_BY_STDENV.test(variable) ? null : undefined);
      },
      isVolatile: (variable) =>
        (sourcesFile && !this.flags.has(variable)) || volatile.has(variable) || derivation.attrs.has(variable),
      isKnownMacro: (name) => STANDARD_MACRO.test(name) || this.macros.has(name) || !this.scan.has("macro", name),
    };
  }
}
