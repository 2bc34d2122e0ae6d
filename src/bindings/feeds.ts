import { type Expression, type Identifier, type Node, walk } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { attributesOf, CALLS_WITH_SET, calleeName, nameOf, OVERRIDE, type Passed, partsOf } from "./call-sites.ts";

/** What may end up in a set that is computed. It errs towards too much. */
export interface Feed {
  /** The attributes of the sets that it is made from. */
  names: Passed["names"];
  /** The options, attributes and functions through which more can come. */
  inlets: string[];
}

/** The name of the nearest binding around a node. */
export function bindingNameAround(file: ParsedNix, node: Node): string | undefined {
  const parent = file.parentOf(node);
  return parent?.kind === "assignment" ? parent.path.at(-1)?.name : parent && bindingNameAround(file, parent);
}

/** The call that a function such as `args: …` is handed to, as in `map (args: …) list`. */
function callTaking(file: ParsedNix, node: Node): Expression | undefined {
  const parent = file.parentOf(node);
  if (parent?.kind !== "parentheses" && parent?.kind !== "lambda" && parent?.kind !== "apply") return undefined;
  return callTaking(file, parent) ?? (parent.kind === "apply" ? parent : undefined);
}

/** Where a function gets its arguments from: its name, and the call that it is part of. */
export function sourcesOfArguments(file: ParsedNix, callee: Node): (string | Expression)[] {
  return [bindingNameAround(file, callee), callTaking(file, callee)].filter((source) => source !== undefined);
}

function variableSources(file: ParsedNix, variable: Identifier): (string | Expression)[] {
  const binder = file.resolve(variable);
  return binder?.kind === "parameter" ? sourcesOfArguments(file, binder.owner) : [variable.name];
}

function sourcesOf(file: ParsedNix, node: Expression): (string | Expression)[] {
  const parts = partsOf(file, node);
  if (parts) return parts;
  if (node.kind === "identifier") return variableSources(file, node);
  if (node.kind === "list") return node.items;
  if (node.kind === "lambda") return [node.body];
  if (node.kind === "select") return [nameOf(node) ?? node.subject, ...(node.fallback ? [node.fallback] : [])];
  if (node.kind !== "apply") return [];
  // The callee counts only if it is defined here, as every `removeAttrs` in the tree would otherwise be a source.
  const isOwn = node.callee.kind === "apply" || partsOf(file, node.callee);
  return isOwn ? [node.callee, node.argument] : [node.argument];
}

export function feedOf(file: ParsedNix, sources: (string | Expression)[]): Feed {
  const feed: Feed = { names: [], inlets: [] };
  const found = new Set(sources);
  for (const source of found) {
    if (typeof source === "string") {
      // What `override` and `callPackage` are given is looked at where they are called.
      if (!OVERRIDE.test(source) && !CALLS_WITH_SET.test(source)) feed.inlets.push(source);
    } else if (source.kind === "set") feed.names = feed.names.concat(attributesOf(source).names);
    else for (const next of sourcesOf(file, source)) found.add(next);
  }
  return feed;
}

/** What a file puts into some inlets: by defining one, as `extra = { … }` or `extra.a = …`, or by calling it. */
export function feedInto(file: ParsedNix, wanted: ReadonlySet<string>): Feed {
  const sources: Expression[] = [];
  const dotted: Feed["names"] = [];
  walk(file.root, (node) => {
    if (node.kind === "apply" && wanted.has(calleeName(node))) sources.push(node.argument);
    else if (node.kind === "formal" && wanted.has(node.name) && node.fallback) sources.push(node.fallback);
    else if (node.kind === "assignment") {
      const place = node.path.findLastIndex((key) => wanted.has(key.name ?? ""));
      const next = node.path[place + 1];
      if (place >= 0 && !next && node.value.kind !== "lambda") sources.push(node.value);
      else if (place >= 0 && next?.name) dotted.push({ name: next.name, offset: next.start });
    }
  });
  const { names, inlets } = feedOf(file, sources);
  return { names: [...dotted, ...names], inlets };
}
