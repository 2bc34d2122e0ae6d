import { rangesToRemove } from "../bindings/removal.ts";
import type { Unused } from "../bindings/unused.ts";
import { applyEdits, type Edit, removalEdits } from "../fix/edits.ts";
import type { Range } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";

const SELF_CONTAINED = new Set(["identifier", "number", "string", "list", "set", "parentheses"]);

const holds = (outer: Range, inner: Range) => outer.start <= inner.start && inner.end <= outer.end;

function textLeftIn(source: string, range: Range, cuts: Edit[]): string {
  const inner = cuts.filter((cut) => holds(range, cut));
  const shifted = inner.map((cut) => ({ ...cut, start: cut.start - range.start, end: cut.end - range.start }));
  return applyEdits(source.slice(range.start, range.end), shifted);
}

/** Puts a pattern that names nothing on one line, and takes the parentheses from what is left of `(let … in a)`. */
function shortened(file: ParsedNix, owner: Unused["owner"], cuts: Edit[]): Edit | undefined {
  const { source } = file;
  if (owner.kind === "lambda") {
    const left = owner.pattern && textLeftIn(source, owner.pattern, cuts).replace(/\s/g, "");
    const text = left && { "{}": "{ }", "{...}": "{ ... }" }[left];
    return text && owner.pattern ? { start: owner.pattern.start, end: owner.pattern.end, text } : undefined;
  }
  const outer = file.parentOf(owner);
  if (outer?.kind !== "parentheses" || !SELF_CONTAINED.has(owner.body.kind)) return undefined;
  const text = source.slice(owner.body.start, owner.body.end);
  const isApart = /\s/.test(source.charAt(outer.start - 1)) && /[\s;]/.test(source.charAt(outer.end));
  const isAllThatIsLeft = textLeftIn(source, outer, cuts).slice(1, -1).trim() === text;
  return isApart && isAllThatIsLeft && !text.includes("\n") ? { start: outer.start, end: outer.end, text } : undefined;
}

/** The file's text without these, as a person would have left it. */
export function withoutUnused(file: ParsedNix, chosen: Unused[]): string {
  let edits = removalEdits(file.source, rangesToRemove(file, chosen));
  for (const owner of new Set(chosen.map((binder) => binder.owner))) {
    const short = edits.some((edit) => holds(edit, owner)) ? undefined : shortened(file, owner, edits);
    if (short) edits = [...edits.filter((edit) => !holds(short, edit)), short];
  }
  return applyEdits(file.source, edits);
}
