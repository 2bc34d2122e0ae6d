import type { Identifier, Lambda, Range } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import type { Binder } from "../formats/nix-language/scope.ts";

export type Unused = Extract<Binder, { kind: "formal" | "let" }>;

/** Nix itself looks these up, for `-`, `*`, `/`, `<`, `<nixpkgs>` and in a recursive scope. */
const IMPLICIT = new Set(["__sub", "__mul", "__div", "__lessThan", "__findFile", "__nixPath", "__overrides"]);

/** The attributes that one use of a set reads. Undefined if it takes the whole set. */
export function attributesRead(file: ParsedNix, use: Identifier): string[] | undefined {
  const parent = file.parentOf(use);
  if (parent?.kind === "inherit" && parent.from === use) return parent.names.map(({ name }) => name);
  if ((parent?.kind !== "select" && parent?.kind !== "has") || parent.subject !== use) return undefined;
  const name = parent.path[0]?.name;
  return name === undefined ? undefined : [name];
}

/** `callPackage` fills `args@` from the pattern, so an argument that is read through it is in use. */
function isReadThroughAlias(file: ParsedNix, { parameter }: Lambda, name: string): boolean {
  const uses = (parameter && file.declaredAt(parameter)?.uses) ?? [];
  return uses.some((use) => attributesRead(file, use.identifier)?.includes(name) ?? true);
}

export function skipReader({ source, positionOf }: ParsedNix): (name: { at: Range; bindings?: Range[] }) => boolean {
  if (!source.includes("deadnix:")) return () => false;
  const pragmas = source.matchAll(/#[ \t]*deadnix:[ \t]*skip\b/g);
  const lines = new Set(Array.from(pragmas, (pragma) => positionOf(pragma.index).line + 1));
  return ({ at, bindings = [] }) => [at, ...bindings].some(({ start }) => lines.has(positionOf(start).line));
}

/**
 * Pattern arguments and `let` bindings that nothing uses but themselves and their unused siblings, in source order.
 * Whatever `isKept` holds on to counts as used, and so does all that it uses. The rest can be removed together.
 */
export function findUnused(file: ParsedNix, isKept: (binder: Unused) => boolean = () => false): Unused[] {
  const candidates = file.binders.filter(
    (binder): binder is Unused =>
      (binder.kind === "formal" || binder.kind === "let") && binder.uses.every((use) => use.within.length > 0),
  );
  if (candidates.length === 0) return [];
  const needs = new Map<Binder, Unused[]>(candidates.map((binder) => [binder, []]));
  const live = new Set<Unused>();
  for (const binder of candidates) {
    for (const user of binder.uses.flatMap((use) => use.within)) {
      if (needs.has(user)) needs.get(user)?.push(binder);
      else live.add(binder);
    }
  }
  const isSkipped = skipReader(file);
  for (const binder of candidates) {
    if (live.has(binder)) continue;
    const isAliased = binder.kind === "formal" && isReadThroughAlias(file, binder.owner, binder.name);
    if (isAliased || IMPLICIT.has(binder.name) || isSkipped(binder) || isKept(binder)) live.add(binder);
  }
  for (const binder of live) for (const needed of needs.get(binder) ?? []) live.add(needed);
  return candidates.filter((binder) => !live.has(binder)).sort((a, b) => a.at.start - b.at.start);
}
