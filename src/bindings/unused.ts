import type { Identifier, Lambda, Range } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import type { Binder } from "../formats/nix-language/scope.ts";

export type Unused = Extract<Binder, { kind: "formal" | "let" }>;

/** Nix itself looks these up, for `-`, `*`, `/`, `<`, `<nixpkgs>` and in a recursive scope. */
const IMPLICIT = new Set(["__sub", "__mul", "__div", "__lessThan", "__findFile", "__nixPath", "__overrides"]);

/** The attributes that one use of a set reads. Undefined if it takes the whole set. */
export function attributesRead(file: ParsedNix, use: Identifier): string[] | undefined {
  const parent = file.parentOf(use);
  if (parent?.kind === "inherit" && parent.from === use) return parent.names.map((it) => it.name);
  if ((parent?.kind !== "select" && parent?.kind !== "has") || parent.subject !== use) return undefined;
  const name = parent.path[0]?.name;
  return name === undefined ? undefined : [name];
}

/** `callPackage` fills `args@` from the pattern, so an argument that is read through it is in use. */
function aliasReader(file: ParsedNix): (lambda: Lambda, name: string) => boolean {
  const aliases = new Map(file.binders.flatMap((it) => (it.kind === "parameter" ? [[it.owner, it] as const] : [])));
  return (lambda, name) =>
    aliases.get(lambda)?.uses.some((use) => attributesRead(file, use.identifier)?.includes(name) ?? true) ?? false;
}

export function skipReader({ source, positionOf }: ParsedNix): (name: { at: Range; bindings?: Range[] }) => boolean {
  const pragmas = source.matchAll(/#[ \t]*deadnix:[ \t]*skip\b/g);
  const lines = new Set(Array.from(pragmas, (pragma) => positionOf(pragma.index).line + 1));
  return ({ at, bindings = [] }) =>
    lines.size > 0 && [at, ...bindings].some(({ start }) => lines.has(positionOf(start).line));
}

/**
 * Pattern arguments and `let` bindings that nothing uses but themselves and their unused siblings, in source order.
 * Whatever `isKept` holds on to counts as used, and so does all that it uses. The rest can be removed together.
 */
export function findUnused(file: ParsedNix, isKept: (binder: Unused) => boolean = () => false): Unused[] {
  const candidates = file.binders.filter(
    (it): it is Unused => (it.kind === "formal" || it.kind === "let") && it.uses.every((use) => use.within.length > 0),
  );
  if (candidates.length === 0) return [];
  const needs = new Map<Binder, Unused[]>(candidates.map((it) => [it, []]));
  const live = new Set<Unused>();
  for (const binder of candidates) {
    for (const user of binder.uses.flatMap((use) => use.within)) {
      if (needs.has(user)) needs.get(user)?.push(binder);
      else live.add(binder);
    }
  }
  const isReadThroughAlias = aliasReader(file);
  const isSkipped = skipReader(file);
  for (const binder of candidates) {
    if (live.has(binder)) continue;
    const isAliased = binder.kind === "formal" && isReadThroughAlias(binder.owner, binder.name);
    if (isAliased || IMPLICIT.has(binder.name) || isSkipped(binder) || isKept(binder)) live.add(binder);
  }
  for (const binder of live) for (const needed of needs.get(binder) ?? []) live.add(needed);
  return candidates.filter((it) => !live.has(it)).sort((a, b) => a.at.start - b.at.start);
}
