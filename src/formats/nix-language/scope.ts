import {
  type Binding,
  childrenOf,
  type Expression,
  type Formal,
  type Identifier,
  type Lambda,
  type Let,
  type Node,
  type Range,
  type With,
} from "./ast.ts";
import { type Definitions, definitionsOf, hasDistinctNames } from "./definitions.ts";
import { GLOBALS } from "./globals.ts";
import { NixSyntaxError, readable } from "./position.ts";

export interface Use {
  identifier: Identifier;
  /** The binders of the same `let`, set or pattern whose definition holds this use. Empty for a use in the body. */
  within: readonly Binder[];
}

interface Declared {
  name: string;
  /** The name, where it is declared. */
  at: Range;
  uses: Use[];
}

/** `a.b = 1; a.c = 2;` is one binder with two `bindings`. An inherited name has one, its `inherit`. */
export type Binder = Declared &
  (
    | { kind: "formal"; owner: Lambda; formal: Formal }
    | { kind: "parameter"; owner: Lambda }
    | { kind: "let"; owner: Let; bindings: Binding[] }
    | { kind: "rec"; bindings: Binding[] }
  );

/** `withs` has the innermost first. Which of them holds the name, only evaluation can tell. */
export type Resolution = Binder | { kind: "with"; withs: With[] } | { kind: "global" };

export interface Scopes {
  binders: Binder[];
  /** Takes any identifier that `childrenOf` reaches. */
  resolve(identifier: Identifier): Resolution | undefined;
  /** The binder whose name is written here: a key, an inherited name, a formal or a parameter. */
  declaredAt(name: Range): Binder | undefined;
}

interface Frame {
  parent: Frame | undefined;
  names: Map<string, Binder>;
  /** The binders whose definition is being visited. */
  within: readonly Binder[];
}

const GLOBAL = { kind: "global" } as const;

/** Throws where Nix does before evaluating: on an undefined variable and on a name that is defined twice. */
export function analyseScopes(root: Expression): Scopes {
  const resolver = new Resolver();
  resolver.visit(root, undefined);
  const { binders, unbound } = resolver;
  let resolutions: Map<Identifier, Resolution> | undefined;
  const resolve = (identifier: Identifier) => {
    resolutions ??= new Map([
      ...unbound,
      ...binders.flatMap((binder) => binder.uses.map((use): [Identifier, Resolution] => [use.identifier, binder])),
    ]);
    return resolutions.get(identifier);
  };
  let byOffset: Map<number, Binder> | undefined;
  const declaredAt = ({ start }: Range) => {
    byOffset ??= new Map(binders.map((binder) => [binder.at.start, binder]));
    return byOffset.get(start);
  };
  return { binders, resolve, declaredAt };
}

class Resolver {
  readonly binders: Binder[] = [];
  readonly unbound: [Identifier, Resolution][] = [];
  private withs: With[] = [];

  visit(node: Node | Definitions, frame: Frame | undefined): void {
    if (node.kind === "identifier") this.use(node, frame);
    else if (node.kind === "definitions") this.definitions(node, frame);
    else if (node.kind === "lambda") this.lambda(node, frame);
    else if (node.kind === "string") {
      for (const part of node.parts) if (typeof part !== "string") this.visit(part, frame);
    } else if (node.kind === "set" && !node.recursive && hasDistinctNames(node.bindings)) {
      for (const binding of node.bindings) this.binding(binding, frame);
    } else if (node.kind === "set" || node.kind === "oldLet") {
      this.definitions(definitionsOf(node.bindings, node.recursive), frame);
    } else if (node.kind === "let") {
      const all = definitionsOf(node.bindings, true);
      const [dynamic] = all.dynamic;
      if (dynamic) throw new NixSyntaxError("dynamic attributes are not allowed in let", dynamic.key.start);
      this.visit(node.body, this.definitions(all, frame, node));
    } else if (node.kind === "with") {
      const outer = this.withs;
      this.visit(node.scope, frame);
      this.withs = [node, ...outer];
      this.visit(node.body, frame);
      this.withs = outer;
    } else for (const child of childrenOf(node)) this.visit(child, frame);
  }

  private binding(binding: Binding, frame: Frame | undefined): void {
    if (binding.kind === "assignment" && binding.path.length === 1) this.visit(binding.value, frame);
    else this.visit(binding, frame);
  }

  private use(identifier: Identifier, innermost: Frame | undefined): void {
    const { name, start } = identifier;
    for (let frame = innermost; frame; frame = frame.parent) {
      const binder = frame.names.get(name);
      if (!binder) continue;
      binder.uses.push({ identifier, within: frame.within });
      return;
    }
    if (GLOBALS.has(name)) this.unbound.push([identifier, GLOBAL]);
    else if (this.withs.length > 0) this.unbound.push([identifier, { kind: "with", withs: this.withs }]);
    else throw new NixSyntaxError(`undefined variable '${readable(name)}'`, start);
  }

  private declare(frame: Frame, binder: Binder): void {
    if (frame.names.has(binder.name)) {
      throw new NixSyntaxError(`duplicate function argument '${binder.name}'`, binder.at.start);
    }
    frame.names.set(binder.name, binder);
    this.binders.push(binder);
  }

  private lambda(owner: Lambda, parent: Frame | undefined): void {
    const frame: Frame = { parent, names: new Map(), within: [] };
    const { parameter, pattern } = owner;
    if (parameter) this.declare(frame, { kind: "parameter", name: parameter.name, at: parameter, uses: [], owner });
    for (const formal of pattern?.formals ?? []) {
      const { name, start } = formal;
      this.declare(frame, { kind: "formal", name, at: { start, end: start + name.length }, uses: [], owner, formal });
    }
    for (const { name, fallback } of pattern?.formals ?? []) if (fallback) this.define([name], fallback, frame);
    this.visit(owner.body, frame);
  }

  private define(names: string[], value: Expression | Definitions, frame: Frame): void {
    frame.within = names.map((name) => frame.names.get(name)).filter((binder) => binder !== undefined);
    this.visit(value, frame);
    frame.within = [];
  }

  private definitions(all: Definitions, parent: Frame | undefined, owner?: Let): Frame | undefined {
    const own: Frame | undefined = all.recursive ? { parent, names: new Map(), within: [] } : undefined;
    if (own) {
      for (const [name, { at, bindings }] of all.named) {
        const uses: Use[] = [];
        this.declare(
          own,
          owner ? { kind: "let", name, at, uses, owner, bindings } : { kind: "rec", name, at, uses, bindings },
        );
      }
    }
    for (const [name, { value }] of all.named) {
      if (value && own) this.define([name], value, own);
      else if (value) this.visit(value, parent);
    }
    for (const { from, names } of all.inherits) {
      const defined = names.map(({ name }) => name);
      if (from && own) this.define(defined, from, own);
      else if (from) this.visit(from, parent);
      else for (const name of names) this.use(name, parent);
    }
    for (const { key, value } of all.dynamic) {
      this.visit(key, own ?? parent);
      this.visit(value, own ?? parent);
    }
    return own;
  }
}
