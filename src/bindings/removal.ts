import type { Formal, Let, Pattern, Range } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import type { Unused } from "./unused.ts";

const isBlank = (source: string, start: number, end: number) => /^[ \t\r\n]*$/.test(source.slice(start, end));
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
    formal.comma !== undefined && isBlank(source, formal.end, formal.comma)
      ? [{ start: formal.start, end: formal.comma + 1 }]
      : [formal, ...commaOf(formal)],
  );
}

function patternRanges(source: string, { formals }: Pattern, names: Set<string>): Range[] {
  const runs: { kept?: Formal; run: Formal[] }[] = [{ run: [] }];
  for (const formal of formals) {
    if (names.has(formal.name)) runs.at(-1)?.run.push(formal);
    else runs.push({ kept: formal, run: [] });
  }
  return runs.flatMap(({ kept, run }) => runRanges(source, kept, run));
}

function letRanges(source: string, { start, bindings, inKeyword }: Let, names: Set<string>): Range[] {
  const ranges = bindings.flatMap((binding): Range[] => {
    if (binding.kind === "assignment")
      return binding.path[0]?.name !== undefined && names.has(binding.path[0].name) ? [binding] : [];
    const gone = binding.names.filter((it) => names.has(it.name));
    return gone.length > 0 && gone.length === binding.names.length ? [binding] : gone;
  });
  if (!bindings.every((binding, index) => ranges[index] === binding)) return ranges;
  const pieces = [{ start, end: start + "let".length }, ...bindings, inKeyword];
  const hasComment = pieces.some((piece, index) => !isBlank(source, piece.end, pieces[index + 1]?.start ?? 0));
  return hasComment ? pieces : [{ start, end: inKeyword.end }];
}

/** What to cut so that these are gone, with their commas and any `inherit` or `let … in` that they leave empty. */
export function rangesToRemove({ source }: ParsedNix, chosen: readonly Unused[]): Range[] {
  const byOwner = new Map<Unused["owner"], Set<string>>();
  for (const { owner, name } of chosen) byOwner.set(owner, (byOwner.get(owner) ?? new Set<string>()).add(name));
  return [...byOwner].flatMap(([owner, names]) => {
    if (owner.kind === "let") return letRanges(source, owner, names);
    return owner.pattern ? patternRanges(source, owner.pattern, names) : [];
  });
}
