import { basename, dirname, resolve } from "node:path";
import {
  type Apply,
  type AttributeSet,
  constantText,
  type Expression,
  type Lambda,
  type Node,
  withoutParentheses,
} from "../formats/nix-language/ast.ts";
import { type ParsedNix, parseNix } from "../formats/nix-language/parse.ts";
import { NixSyntaxError, readable } from "../formats/nix-language/position.ts";
import { attributesRead } from "./unused.ts";

/** The attributes of a set that a function is called with. Unless `isComplete`, there may be more. */
export interface Passed {
  /** `isRead` marks what `.override (old: …)` takes from `old`. */
  names: { name: string; offset: number; isRead?: boolean }[];
  isComplete: boolean;
}

/** The expression that a `let` gives to a variable. */
export function letValue(file: ParsedNix, node: Expression): Expression | undefined {
  const binder = node.kind === "identifier" ? file.resolve(node) : undefined;
  const [binding, another] = binder?.kind === "let" ? binder.bindings : [];
  return binding?.kind === "assignment" && binding.path.length === 1 && !another ? binding.value : undefined;
}

/** The expressions that give their value, or their attributes, to this one. Undefined if it is not made of others. */
export function partsOf(file: ParsedNix, node: Expression): Expression[] | undefined {
  const value = letValue(file, node);
  if (value) return [value];
  if (node.kind === "parentheses") return [node.inner];
  if (node.kind === "let" || node.kind === "with" || node.kind === "assert") return [node.body];
  if (node.kind === "if") return [node.whenTrue, node.whenFalse];
  return node.kind === "binary" && node.operator === "//" ? [node.left, node.right] : undefined;
}

export function attributesOf({ bindings }: AttributeSet): Passed {
  const keys = bindings.flatMap<{ name: string | undefined; start: number }>((binding) =>
    binding.kind === "inherit" ? binding.names : binding.path.slice(0, 1),
  );
  const names = keys.flatMap(({ name, start }) => (name === undefined ? [] : [{ name, offset: start }]));
  return { names, isComplete: names.length === keys.length };
}

/** `.override (old: …)` can also read the arguments that the package was given. */
function namesReadBy(file: ParsedNix, { pattern, parameter }: Lambda): Passed["names"] {
  const uses = (parameter && file.declaredAt(parameter)?.uses) ?? [];
  const selected = uses.flatMap(({ identifier }) =>
    (attributesRead(file, identifier) ?? []).map((name) => ({ name, start: identifier.start })),
  );
  return [...(pattern?.formals ?? []), ...selected].map(({ name, start }) => ({ name, offset: start, isRead: true }));
}

/** The parameters of the functions in `relays` hold only what is looked at elsewhere, and so leave it complete. */
export function passedBy(file: ParsedNix, argument: Expression, relays: readonly Lambda[] = []): Passed {
  const passed: Passed = { names: [], isComplete: true };
  const owners = new Set(relays);
  const pending = new Set([argument]);
  for (const node of pending) {
    const parts = partsOf(file, node);
    if (parts) for (const part of parts) pending.add(part);
    else if (node.kind === "apply" && calleeName(node) === "optionalAttrs") pending.add(node.argument);
    else if (node.kind === "set") {
      const { names, isComplete } = attributesOf(node);
      passed.names = passed.names.concat(names);
      passed.isComplete &&= isComplete;
    } else if (node.kind === "lambda") {
      pending.add(node.body);
      owners.add(node);
      passed.names = passed.names.concat(namesReadBy(file, node));
    } else {
      const binder = node.kind === "identifier" ? file.resolve(node) : undefined;
      passed.isComplete &&= binder?.kind === "parameter" && owners.has(binder.owner);
    }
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
  if (node.kind === "identifier") return node.name;
  return node.kind === "select" ? node.path.at(-1)?.name : undefined;
}

/** The last name of the function that a call starts with, or "". */
export const calleeName = (call: Expression) => nameOf(headOf(call)) ?? "";

/** Functions that take a function or its file and then a set, and give it that set and at most what it asks for. */
export const CALLS_WITH_SET = /^(call\w*Packages?\w*|callFromScope\w*|makeOverridable)$/;

export const OVERRIDE = /^override(Attrs|PythonAttrs)?$/;

/** Whether an expression can have the value of this child. */
export function hasValueOf(parent: Node, child: Node): boolean {
  if (parent.kind === "if") return parent.condition !== child;
  return parent.kind === "parentheses" || (parent.kind !== "lambda" && "body" in parent && parent.body === child);
}

/** The one of `a: b: …` that takes the argument of a call such as `f 1 2`. */
export function lambdaFor(definition: Expression, call: Apply): Lambda | undefined {
  const callee = withoutParentheses(call.callee);
  const rest = callee.kind === "apply" ? lambdaFor(definition, callee)?.body : definition;
  const lambda = rest && withoutParentheses(rest);
  return lambda?.kind === "lambda" ? lambda : undefined;
}

/** The absolute path that an expression stands for. One that is only the start of a computed path ends in `*`. */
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
