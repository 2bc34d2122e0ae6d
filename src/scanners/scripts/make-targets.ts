import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import { lazily, not, switchIn, type Truth, truthOfArm } from "../../evidence/switches.ts";
import { Arms } from "../../formats/arms.ts";
import { append } from "../../formats/collections.ts";
import { platformNamed } from "../../formats/platform.ts";
import { withoutHashComments, words } from "../../formats/text.ts";
import { withoutStorePaths } from "../../nix/store-path.ts";
import { hookTexts } from "../stdenv/configurer.ts";
import { type PlainRule, WordFlow } from "./word-flow.ts";

/** A rule whose targets are all plain words, with its commands. */
const PLAIN_RULE = /^([a-z][\w-]*(?:[ \t]+[a-z][\w-]*)*)[ \t]*::?(?!=)(?:.*\\\n)*.*(?:\n+\t(?:.*\\\n)*.*)*/gm;
/** A rule that can be the default goal: not a special target, a pattern or a call of a function. */
const GOAL_RULE = /^(?!\$\(\w+ )[^\s.#%][^\n=%]*:(?!=)/m;
/** Targets that by custom run only when a person asks. Any other may be asked for by a computed name. */
const ON_REQUEST =
  /(^|[-_])(dist\w*|release|upload|publish|lint|format|indent|style|tidy|c?tags|cscope|cov(erage)?|bench\w*|valgrind|fuzz|docs?|html|pdf|man(ual)?|\w*clean|uninstall|help|update|regen\w*|checks?|tests?)($|[-_])/;
/** What stdenv asks for, and the hooks that Automake calls for it. */
const BUILT =
  /^(all|default|install(dirs|-(data|exec|am|man|strip))?(-(local|hook|recursive))?|all-(local|am|recursive))$/;
const CHECKED = /^((install)?check|test)(-(local|am|recursive|TESTS))?$/;
const TARGET_WORD = /[\w-]+/g;
const MAX_WAITING_LENGTH = 16 * 2 ** 20;

/**
 * Which rules of the Makefiles nothing asks for, and which of their conditionals the recipe's `makeFlags` decide.
 * Targets of all Makefiles are taken as one set, and any word for one counts as asking for it.
 */
export class MakeTargets {
  private readonly scan: Scan;
  private readonly asked = new Set<string>();
  private readonly wordsOfRules = new Map<string, string[]>();
  private readonly reached = lazily(() => this.reach());
  private readonly flow = new WordFlow();
  private readonly flags: Map<string, string>;
  /** Variables that a Makefile overrides, or passes to another. */
  private readonly overridden = new Set<string>();
  private readonly callers: string[] = [];
  private callersLength = 0;
  private isOpen = false;

  constructor(scan: Scan) {
    const { attrs } = scan.derivation;
    const flags = (attrs.get("makeFlags") ?? "").matchAll(/(?:^|\s)(\w+)=([\w.-]*)(?=\s|$)/g);
    const isOverridden = (name: string) =>
      [...attrs].some(([attribute, text]) => attribute !== "makeFlags" && text.includes(`${name}=`));
    // A phase of the recipe's own runs make without them.
    const isPassed = !["buildPhase", "installPhase", "buildCommand"].some((name) => attrs.get(name));
    this.scan = scan;
    this.flags = new Map(
      Array.from(flags, ([, name = "", value = ""]) => [name, value] as const).filter(
        ([name]) => isPassed && !isOverridden(name),
      ),
    );
  }

  /** Any other text that runs make may ask for targets. */
  readCaller(text: string): void {
    if (this.isOpen) return;
    this.callers.push(text);
    this.callersLength += text.length;
    if (this.callersLength > MAX_WAITING_LENGTH) this.readCallers();
  }

  /** Most packages have no rule in question, and so never come here. */
  private readCallers(wanted?: RegExp): void {
    this.callersLength = 0;
    for (const text of this.callers.splice(0)) {
      if (/\b(?:g?make|MAKE\w*)\b/.test(text))
        this.ask(withoutHashComments(text).replace(/^[ \t]*(?:echo|print)\b.*/gm, ""), wanted);
    }
  }

  /** Matches every word that could ask for a target, and few others. It goes by their first two characters. */
  private wordsLikeTargets(): RegExp {
    const starts = [...this.wordsOfRules.keys()].flatMap((target) => [
      target.slice(0, 2),
      ...(target.match(/[-_]/g) ?? []),
    ]);
    return new RegExp(String.raw`(?<![\w-])(?:${[...new Set(starts)].join("|")})[\w-]*`, "g");
  }

  readMakefile(document: Document): void {
    const code = withoutHashComments(document.text);
    const first = GOAL_RULE.exec(code)?.index ?? 0;
    // Where the first rule stands in a conditional, another arm's may be the first.
    const lastFirst = /^\s*if/m.test(code.slice(0, first)) ? Math.max(first, code.indexOf("\nendif", first)) : first;
    // Its rules may ask for any of ours.
    this.isOpen ||=
      /^-?include\s+(?:\/|\$\(shell|\$[({]\w+[)}]\s*$)|\$\((?:wildcard [^)]*\*(?:\/[\w.]*)?\)|shell (?:ls|find|uname))/m.test(
        code,
      );
    let rest = 0;
    const rules: PlainRule[] = [];
    for (const { 0: rule, 1: head = "", index } of code.matchAll(PLAIN_RULE)) {
      const targets = words(head);
      // The first rule is the default, unless Automake puts its own before it.
      if (index <= lastFirst && !document.name.endsWith(".am")) continue;
      this.ask(code.slice(rest, index));
      rest = index + rule.length;
      rules.push({ start: index, end: rest, targets });
      for (const target of targets) append(this.wordsOfRules, target, rule.slice(head.length));
      const guard = () =>
        targets.some((target) => this.reached()?.possibly.has(target) ?? true)
          ? undefined
          : { flag: `make ${targets[0]}`, isDefault: true };
      document.branch(index, rest, {
        guards: [guard],
        ...(this.scan.testsRun && targets.every((target) => CHECKED.test(target)) && { stage: "test" }),
      });
    }
    this.ask(code.slice(rest));
    this.flow.add({ code, rules, isAutomake: document.name.endsWith(".am") });
    if (this.flags.size === 0) return;
    for (const [, name = ""] of code.matchAll(/(?:override\s+|\S[ \t]+(?=\w+=))(\w+)/g)) this.overridden.add(name);
    this.readConditionals(document, code);
  }

  /** Whether a tool or a script serves only targets that no word asks for, though a computed name might. */
  servesOnlyUnasked(word: string): boolean {
    const targets = this.flow.targetsServedBy(word) ?? [];
    const isForPlatform = (target: string) => target.split(/[-_]/).some(platformNamed);
    if (targets.length === 0 || targets.some((target) => BUILT.test(target) || isForPlatform(target))) return false;
    // A rule that passes `all` and `clean` on to other folders has words for both.
    const isAsked = (target: string) => !target.includes("clean") && this.reached()?.byName.has(target);
    return !targets.some(isAsked);
  }

  private readConditionals(document: Document, code: string): void {
    const arms = new Arms<string>();
    for (const { 0: line, 1: otherwise, 2: test, index } of code.matchAll(
      /^ *(?:(else)\b[ \t]*)?(ifn?(?:eq|def)\b.*|endif\b)?.*/gm,
    )) {
      const end = index + line.length;
      if (otherwise) arms.next(test, index, end);
      else if (test === "endif") arms.leave(index);
      else if (test) arms.enter(test, end);
    }
    for (const arm of arms.closed) {
      document.branch(arm.start, arm.end, { guards: [() => switchIn(truthOfArm(arm, (test) => this.evaluate(test)))] });
    }
  }

  /** A variable on the command line wins over every assignment but an `override`. */
  private evaluate(test: string): Truth {
    const [, negated, name = "", wanted] =
      /^if(n)?eq\s*\(\s*"?\$[({](\w+)[)}]"?\s*,\s*"?([\w.-]*)"?\s*\)/.exec(test) ?? [];
    const value = this.flags.get(name);
    if (value === undefined || this.overridden.has(name)) return undefined;
    const truth = { value: value === wanted, because: { flag: `${name}=${value}`, isDefault: false } };
    return negated ? not(truth) : truth;
  }

  private ask(text: string, wanted = TARGET_WORD): void {
    for (const word of text.replace(/^\.PHONY\s*:(?:.*\\\n)*.*/gm, "").match(wanted) ?? []) this.asked.add(word);
  }

  private reach(): { byName: Set<string>; possibly: Set<string> } {
    const { derivation, testsRun } = this.scan;
    this.readCallers(this.wordsLikeTargets());
    for (const text of [
      ...derivation.attrs.values(),
      ...hookTexts(this.scan).filter((hook) => /\bmake\b|Flags|Targets?\b/.test(hook)),
    ]) {
      this.ask(withoutStorePaths(text));
    }
    const prerequisites = new Set(
      [...this.wordsOfRules.values()].flat().flatMap((rule) => rule.match(TARGET_WORD) ?? []),
    );
    const isStray = (target: string) => !ON_REQUEST.test(target) && !prerequisites.has(target);
    const reached = new Set<string>();
    // `install-$(PART)` and `$(DIRS:%=build-%)` leave a word with a dash at one end.
    const isComputed = (target: string) =>
      [...target.matchAll(/[-_]/g)].some(
        ({ index }) => this.asked.has(target.slice(0, index + 1)) || this.asked.has(target.slice(index)),
      );
    const isNamed = (target: string) =>
      BUILT.test(target) || (testsRun && CHECKED.test(target)) || this.asked.has(target) || isComputed(target);
    const spread = (isAsked: (target: string) => boolean) => {
      for (let count = -1; count < reached.size; ) {
        count = reached.size;
        for (const [target, rules] of this.wordsOfRules) {
          if (reached.has(target) || !isAsked(target)) continue;
          reached.add(target);
          for (const rule of rules) this.ask(rule);
        }
      }
      return new Set(reached);
    };
    const byName = spread(isNamed);
    return { byName, possibly: spread((target) => this.isOpen || isStray(target) || isNamed(target)) };
  }
}
