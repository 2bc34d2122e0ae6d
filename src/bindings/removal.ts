import type { Binding, Formal, Inherit, Let, Pattern, Range } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { commentsOfGone, type Member } from "./comments.ts";
import { joined, withEmptyLines } from "./empty-lines.ts";
import type { Unused } from "./unused.ts";

/** White space, after a comment on the same line if there is one. */
const isTrailer = (source: string, start: number, end: number) => /^(?:[ \t]*#.*)?\s*$/.test(source.slice(start, end));
const isOneLine = (source: string, start: number, end: number) => !/[\r\n]/.test(source.slice(start, end));
const commaOf = (formal: Formal | undefined): Range[] =>
  formal?.comma === undefined ? [] : [{ start: formal.comma, end: formal.comma + 1 }];

/** Neighbouring arguments with one comma each, chosen so that both `a,` and `, a` layouts lose whole lines. */
function runRanges(source: string, kept: Formal | undefined, run: Formal[]): Range[] {
  const last = run.at(-1);
  if (!last) return [];
  const endsWithComma = last.comma !== undefined && isOneLine(source, last.end, last.comma);
  const isCommaFirst = kept?.comma !== undefined && isOneLine(source, kept.comma, run[0]?.start ?? 0);
  if (isCommaFirst && !endsWithComma) return [...run, ...[kept, ...run.slice(0, -1)].flatMap(commaOf)];
  return run.flatMap((formal) =>
    formal.comma !== undefined && isTrailer(source, formal.end, formal.comma)
      ? [{ start: formal.start, end: formal.comma + 1 }]
      : [formal, ...commaOf(formal)],
  );
}

function patternRanges(source: string, { start, end, formals }: Pattern, names: Set<string>): Range[] {
  const runs: { kept?: Formal; run: Formal[] }[] = [{ run: [] }];
  for (const formal of formals) {
    if (names.has(formal.name)) runs.at(-1)?.run.push(formal);
    else runs.push({ kept: formal, run: [] });
  }
  const members = formals.map((formal) => ({ ...formal, names: [formal.name], isGone: names.has(formal.name) }));
  return [
    ...runs.flatMap(({ kept, run }) => runRanges(source, kept, run)),
    ...commentsOfGone(source, { start: start + 1, end: end - 1 }, members),
  ];
}

function memberOf(binding: Binding, gone: Set<string>): Member {
  const keys = binding.kind === "inherit" ? binding.names : binding.path.slice(0, 1);
  const names = keys.flatMap((key) => key.name ?? []);
  const isGone = names.length > 0 && names.every((name) => gone.has(name));
  return { start: binding.start, end: binding.end, names, isGone };
}

/** For an `inherit` that keeps some of its names. */
function inheritRanges(source: string, { start, end, from, names }: Inherit, gone: Set<string>): Range[] {
  const members = names.map((name) => ({ ...name, names: [name.name], isGone: gone.has(name.name) }));
  const inside = { start: from?.end ?? start, end: end - 1 };
  return [...members.filter((member) => member.isGone), ...commentsOfGone(source, inside, members)];
}

function letRanges(source: string, { start, bindings, inKeyword }: Let, names: Set<string>): Range[] {
  const keyword = { start, end: start + "let".length };
  const members = bindings.map((binding) => memberOf(binding, names));
  const gone = members.filter((member) => member.isGone);
  const ranges = [...gone, ...commentsOfGone(source, { start: keyword.end, end: inKeyword.start }, members)];
  if (gone.length === members.length) return joined(source, [keyword, ...ranges, inKeyword], (gap) => !gap.trim());
  const thinned = bindings.flatMap((binding, index) =>
    binding.kind === "inherit" && !members[index]?.isGone ? inheritRanges(source, binding, names) : [],
  );
  return [...ranges, ...thinned];
}

/**
 * What to cut so that these are gone, with their commas, their comments, the empty lines that set them apart,
 * and any `inherit` or `let … in` that they leave empty.
 */
export function rangesToRemove({ source }: ParsedNix, chosen: readonly Unused[]): Range[] {
  const byOwner = new Map<Unused["owner"], Set<string>>();
  for (const { owner, name } of chosen) byOwner.set(owner, (byOwner.get(owner) ?? new Set<string>()).add(name));
  const ranges = [...byOwner].flatMap(([owner, names]) => {
    if (owner.kind === "let") return letRanges(source, owner, names);
    return owner.pattern ? patternRanges(source, owner.pattern, names) : [];
  });
  return withEmptyLines(source, ranges);
}
