import { dirname } from "node:path";
import type { ParsedFile } from "../bindings/call-index.ts";
import { headOf, pathOf } from "../bindings/call-sites.ts";
import {
  type AttributeSet,
  type Binding,
  type Expression,
  type Identifier,
  type Key,
  type Node,
  walk,
} from "../formats/nix-language/ast.ts";
import type { Mark, Marks } from "../nix/inspect.ts";
import type { Sources } from "./sources.ts";
import { ancestorsOf, boundValue, callOf, unwrapped } from "./syntax.ts";

/** The way from a package's definition down to an expression. */
export interface Trail {
  /** The `if`s and the calls such as `lib.optionals` that it is under. */
  guards: Expression[];
  /** The variables that were followed to their values. */
  aliases: Identifier[];
}

/** A set that the author gives to a builder or to `overrideAttrs`. */
export interface Definition extends Trail {
  file: ParsedFile;
  set: AttributeSet;
}

export const NO_TRAIL: Trail = { guards: [], aliases: [] };
const MAX_ALIASES = 12;

export const guarded = (trail: Trail, guard: Expression): Trail => ({ ...trail, guards: [...trail.guards, guard] });

/** Undefined where variables go round in a circle, or nest too deeply. */
export function aliased(trail: Trail, alias: Identifier): Trail | undefined {
  const isEndless = trail.aliases.includes(alias) || trail.aliases.length >= MAX_ALIASES;
  return isEndless ? undefined : { ...trail, aliases: [...trail.aliases, alias] };
}

/** The sets that make up a value. With `sources`, the value is a package, and its builder's arguments are entered. */
export function setsIn(file: ParsedFile, start: Expression, from: Trail, sources?: Sources): Definition[] {
  const found: Definition[] = [];
  const seen = new Set<Expression>();
  const visit = (node: Expression, trail: Trail, isPackage: boolean): void => {
    if (seen.has(node)) return;
    seen.add(node);
    const inner = node.kind === "lambda" ? node.body : unwrapped(node);
    const value = boundValue(file, node);
    if (inner) visit(inner, trail, isPackage);
    else if (node.kind === "set") found.push({ file, set: node, ...trail });
    else if (node.kind === "identifier" && value) visit(value, aliased(trail, node) ?? trail, isPackage);
    else if (node.kind === "if")
      for (const branch of [node.whenTrue, node.whenFalse]) visit(branch, guarded(trail, node), isPackage);
    else if (node.kind === "binary" && node.operator === "//")
      for (const side of [node.right, node.left]) visit(side, trail, isPackage);
    else if (node.kind === "apply") {
      const { name, args } = callOf(node);
      const head = headOf(node);
      if (name === "optionalAttrs") visit(node.argument, guarded(trail, node), false);
      else if (name === "removeAttrs" && args[0]) visit(args[0], trail, false);
      else if (isPackage) {
        for (const argument of args) visit(argument, trail, false);
        if (head.kind === "select" && head.path.length === 1 && /^override/.test(name))
          visit(head.subject, trail, true);
        const path =
          /^(import|call\w*Package\w*)$/.test(name) &&
          args.map((argument) => pathOf(file, dirname(file.path), argument)).find(Boolean);
        const called = path ? sources?.open({ file: path }) : undefined;
        if (called) found.push(...packageIn(called));
      }
    }
  };
  visit(start, from, sources !== undefined);
  return found;

  function packageIn(called: ParsedFile): Definition[] {
    // Only one file is entered, so files that call each other end.
    return sources && start !== file.root ? setsIn(called, called.root, NO_TRAIL, sources) : [];
  }
}

export const namesOf = (binding: Binding): (Key | Identifier)[] =>
  binding.kind === "inherit" ? binding.names : binding.path.slice(0, 1);

export const bindsName = (binding: Binding, test: (name: string) => boolean) =>
  namesOf(binding).some(({ name }) => test(name ?? ""));

function bindingAt(file: ParsedFile, { line, column = 0 }: Mark): Binding | undefined {
  let best: Binding | undefined;
  walk(file.root, (node) => {
    if (node.kind !== "assignment" && node.kind !== "inherit") return;
    // Nix places an inherited name at the name or, in older versions, just after `inherit` or before it.
    const [first, last] = [node.start, namesOf(node).at(-1)?.start ?? node.start].map(file.positionOf);
    if (!first || !last || line < first.line || line > last.line) return;
    if (!best || first.column <= column) best = node;
  });
  return best;
}

/** The whole argument that a binding is part of. `meta` and `passthru` count as part of the set that holds them. */
function argumentAround(file: ParsedFile, binding: Binding): Expression | undefined {
  const set = file.parentOf(binding);
  if (set?.kind !== "set") return undefined;
  let node: Expression = set;
  for (let parent: Node | undefined = file.parentOf(node); parent; parent = file.parentOf(node)) {
    if (parent.kind === "assignment" && /^(meta|passthru)$/.test(parent.path[0]?.name ?? ""))
      return argumentAround(file, parent);
    if (parent.kind !== "binary" && parent.kind !== "lambda" && unwrapped(parent) !== node) break;
    node = parent as Expression;
  }
  return node;
}

function isOverrideArgument(file: ParsedFile, set: AttributeSet): boolean {
  const call = ancestorsOf(file, set).find(({ kind }) => kind === "apply" || kind === "assignment");
  return call?.kind === "apply" && /^override/.test(callOf(call).name);
}

/** The sets that may define a package, the most specific first. */
export function findDefinitions(sources: Sources, marks: Marks): Definition[] {
  const from = (places: Mark[], sets: (file: ParsedFile, mark: Mark) => Definition[]) =>
    places.flatMap((mark) => {
      const file = sources.open(mark);
      return file ? sets(file, mark) : [];
    });
  const around = (file: ParsedFile, mark: Mark) => {
    const binding = bindingAt(file, mark);
    const argument = binding && argumentAround(file, binding);
    return argument ? setsIn(file, argument, NO_TRAIL) : [];
  };
  const all = [
    ...from(marks.binding, (file, mark) => {
      const binding = bindingAt(file, mark);
      return binding?.kind === "assignment" ? setsIn(file, binding.value, NO_TRAIL, sources) : [];
    }),
    // Any other set that holds a list may be a builder's.
    ...from(marks.lists, (file, mark) => around(file, mark).filter(({ set }) => isOverrideArgument(file, set))),
    ...from([...marks.position, ...marks.attributes], around),
    ...from(marks.argument, (file) => setsIn(file, file.root, NO_TRAIL, sources)),
  ];
  return all.filter(({ set }, i) => all.findIndex((other) => other.set === set) === i);
}
