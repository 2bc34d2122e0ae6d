import { type Binding, type Expression, type Identifier, type Inherit, type Range, withoutParentheses } from "./ast.ts";
import { NixSyntaxError, readable } from "./position.ts";

/** What a set or a `let` defines, once `a.b = …; a = { c = …; };` are merged as Nix merges them. */
export interface Definitions {
  kind: "definitions";
  recursive: boolean;
  named: Map<string, Definition>;
  dynamic: { key: Expression; value: Expression | Definitions }[];
  inherits: Inherit[];
}

export interface Definition {
  /** The name, where it is first written. */
  at: Range;
  bindings: Binding[];
  /** Missing for an inherited name. */
  value: Expression | Definitions | undefined;
}

function none(recursive: boolean): Definitions {
  return { kind: "definitions", recursive, named: new Map(), dynamic: [], inherits: [] };
}

/** Then nothing is merged or defined twice, and `definitionsOf` can be spared. That holds for most sets. */
export function hasDistinctNames(bindings: Binding[]): boolean {
  const seen = new Set<string | undefined>();
  let count = 0;
  for (const binding of bindings) {
    if (binding.kind === "assignment") seen.add(binding.path[0]?.name);
    else for (const { name } of binding.names) seen.add(name);
    count += binding.kind === "assignment" ? 1 : binding.names.length;
  }
  return seen.size === count && !seen.has(undefined);
}

export function definitionsOf(bindings: Binding[], recursive: boolean): Definitions {
  const all = none(recursive);
  for (const binding of bindings) {
    if (binding.kind === "inherit") {
      all.inherits.push(binding);
      for (const name of binding.names) define(all, name.name, inherited(name, binding), "");
      continue;
    }
    const written = withoutParentheses(binding.value);
    let value = written.kind === "set" ? definitionsOf(written.bindings, written.recursive) : binding.value;
    for (let index = binding.path.length - 1; index >= 0; index--) {
      const at = binding.path[index];
      const holder = index === 0 ? all : none(false);
      if (at?.name !== undefined) define(holder, at.name, { at, bindings: [binding], value }, "");
      else if (at?.expression) holder.dynamic.push({ key: at.expression, value });
      value = holder;
    }
  }
  return all;
}

function inherited(at: Identifier, binding: Inherit): Definition {
  return { at, bindings: [binding], value: undefined };
}

/** The first set's `rec`, or the lack of it, holds for all that is merged into it. */
function define(into: Definitions, name: string, added: Definition, prefix: string): void {
  const known = into.named.get(name);
  if (!known) return void into.named.set(name, added);
  if (known.value?.kind !== "definitions" || added.value?.kind !== "definitions") {
    throw new NixSyntaxError(`attribute '${readable(prefix + name)}' is already defined`, added.at.start);
  }
  for (const binding of added.bindings) known.bindings.push(binding);
  for (const [inner, definition] of added.value.named) define(known.value, inner, definition, `${prefix}${name}.`);
  for (const entry of added.value.dynamic) known.value.dynamic.push(entry);
  for (const inherit of added.value.inherits) known.value.inherits.push(inherit);
}
