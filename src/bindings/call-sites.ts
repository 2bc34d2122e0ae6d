import { basename, dirname, resolve } from "node:path";
import {
  constantText,
  type Expression,
  type Node,
  type Range,
  walk,
  withoutParentheses,
} from "../formats/nix-language/ast.ts";
import { type ParsedNix, parseNix } from "../formats/nix-language/parse.ts";
import { NixSyntaxError, readable } from "../formats/nix-language/position.ts";
import type { NixFile } from "./nix-file.ts";
import { attributesRead } from "./unused.ts";

/** The attributes of a set that a function is called with. Unless `isComplete`, there may be more. */
export interface Passed {
  names: { name: string; offset: number }[];
  isComplete: boolean;
}

export interface Override extends Passed {
  /** The `foo` of `pkgs.foo.override`. Undefined where it could be any package. */
  receiver: string | undefined;
  offset: number;
}

/** What is remembered of every file, as the syntax trees of a large repository would not fit in memory. */
export interface CallSites {
  /** Absolute paths that the file names. One that is only the start of a computed path ends in `*`. */
  paths: Set<string>;
  overrides: Override[];
  /** `[a, b]` for `a = b;` and for `a = b.override { … };`. */
  aliases: [string, string][];
}

/** The expression that a `let` gives to a variable. */
function letValue(file: ParsedNix, node: Expression): Expression | undefined {
  const binder = node.kind === "identifier" ? file.resolve(node) : undefined;
  const [binding, another] = binder?.kind === "let" ? binder.bindings : [];
  return binding?.kind === "assignment" && binding.path.length === 1 && !another ? binding.value : undefined;
}

export function passedBy(file: ParsedNix, argument: Expression): Passed {
  const passed: Passed = { names: [], isComplete: true };
  const pending = new Set([argument]);
  for (const node of pending) {
    const value = letValue(file, node);
    if (value) pending.add(value);
    else if (node.kind === "parentheses") pending.add(node.inner);
    else if (node.kind === "let" || node.kind === "with" || node.kind === "assert") pending.add(node.body);
    else if (node.kind === "if") pending.add(node.whenTrue).add(node.whenFalse);
    else if (node.kind === "binary" && node.operator === "//") pending.add(node.left).add(node.right);
    else if (node.kind === "apply" && nameOf(headOf(node)) === "optionalAttrs") pending.add(node.argument);
    else if (node.kind === "set") {
      for (const binding of node.bindings) {
        for (const { name, start } of binding.kind === "inherit" ? binding.names : binding.path.slice(0, 1)) {
          if (name === undefined) passed.isComplete = false;
          else passed.names.push({ name, offset: start });
        }
      }
    } else if (node.kind === "lambda") {
      // `.override (old: …)` can also read the arguments that the package was given.
      pending.add(node.body);
      for (const { name, start } of node.pattern?.formals ?? []) passed.names.push({ name, offset: start });
      const old = node.parameter && file.declaredAt(node.parameter);
      for (const { identifier } of old?.uses ?? []) {
        for (const name of attributesRead(file, identifier) ?? [])
          passed.names.push({ name, offset: identifier.start });
      }
    } else passed.isComplete = false;
  }
  return passed;
}

/** The `f` of `f a b`. */
export function headOf(expression: Expression): Expression {
  const node = withoutParentheses(expression);
  return node.kind === "apply" ? headOf(node.callee) : node;
}

/** The last name in `a` or `x.y.a`. */
export function nameOf(node: Expression): string | undefined {
  return node.kind === "identifier" ? node.name : node.kind === "select" ? node.path.at(-1)?.name : undefined;
}

const isOverride = (name: string | undefined) => name !== undefined && /^override(Attrs|PythonAttrs)?$/.test(name);

/** The package that `foo`, `pkgs.foo` or `(foo.override { … }).overrideAttrs f` is a variant of. */
function packageOf(file: ParsedNix, expression: Expression): string | undefined {
  const node = withoutParentheses(expression);
  if (node.kind === "identifier") return file.resolve(node)?.kind === "parameter" ? undefined : node.name;
  if (node.kind === "apply") return isOverride(nameOf(node.callee)) ? packageOf(file, node.callee) : undefined;
  if (node.kind !== "select") return undefined;
  const named = node.path.findLast((key) => !isOverride(key.name));
  return named ? named.name : packageOf(file, node.subject);
}

/** The absolute path that an expression stands for, in the form of `CallSites.paths`. */
export function pathOf(file: ParsedNix, folder: string, node: Node): string | undefined {
  const isSum = node.kind === "binary" && node.operator === "+";
  const literal = isSum ? node.left : node;
  if (literal.kind !== "path" || typeof literal.parts[0] !== "string") return undefined;
  const start = resolve(folder, literal.parts[0]);
  if (literal.parts.length > 1) return `${start}*`;
  if (!isSum) return start;
  const suffix = constantText(node.right);
  const outer = file.parentOf(node);
  return suffix === undefined || outer?.kind === "binary" ? `${start}*` : resolve(start + readable(suffix));
}

/** The name that a package in this file gets from a folder that is called automatically. */
export function conventionalName(path: string): string {
  const stem = basename(path, ".nix");
  return stem === "default" || stem === "package" ? basename(dirname(path)) : stem;
}

/** Undefined for a file that does not parse. */
export function tryParse(source: string): ParsedNix | undefined {
  try {
    return parseNix(source);
  } catch (error) {
    if (error instanceof NixSyntaxError) return undefined;
    throw error;
  }
}

function collect(file: ParsedNix, folder: string): CallSites {
  const sites: CallSites = { paths: new Set(), overrides: [], aliases: [] };
  const addOverride = (callee: Expression, { start }: Range, passed: Passed) =>
    sites.overrides.push({ receiver: packageOf(file, callee), offset: start, ...passed });
  walk(file.root, (node, parent) => {
    const path = pathOf(file, folder, node);
    if (path) sites.paths.add(path);
    if (node.kind === "select" && nameOf(node) === "override") {
      if (parent?.kind === "apply" && parent.callee === node)
        addOverride(node, parent, passedBy(file, parent.argument));
      else addOverride(node, node, { names: [], isComplete: false });
    } else if (node.kind === "assignment") {
      const alias = node.path.at(-1)?.name;
      const original = packageOf(file, node.value);
      if (alias && original && alias !== original) sites.aliases.push([alias, original]);
    }
  });
  return sites;
}

const collected = new WeakMap<NixFile, CallSites | undefined>();

/** Undefined for a file that does not parse. */
export function callSitesOf(file: NixFile): CallSites | undefined {
  if (!collected.has(file)) {
    const parsed = tryParse(file.source);
    collected.set(file, parsed && collect(parsed, dirname(file.path)));
  }
  return collected.get(file);
}
