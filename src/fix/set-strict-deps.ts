import type { AttributeSet } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { bindsName } from "./definitions.ts";
import type { Edit } from "./edits.ts";
import { isOptionalList } from "./entries.ts";
import { indentOf, lineBreakOf, withOwnComment } from "./syntax.ts";

export const strictDepsIn = ({ bindings }: AttributeSet) =>
  bindings.find((binding) => bindsName(binding, (name) => name === "strictDeps"));

/** Sets the attribute in a set that lacks it. It goes after the last input list, and is spaced as that one is. */
export function strictDepsEdit({ source }: ParsedNix, set: AttributeSet): Edit {
  const neighbour =
    set.bindings.findLast((binding) => bindsName(binding, isOptionalList)) ??
    set.bindings.findLast((binding) => bindsName(binding, (name) => /^(pname|name|version|src|patches)$/.test(name))) ??
    set.bindings[0];
  if (!neighbour) return { start: set.end - 1, end: set.end - 1, text: "strictDeps = true; " };
  const indent = indentOf(source, neighbour);
  const { end } = withOwnComment(source, neighbour);
  const isSpaced = /^[ \t]*\r?\n[ \t]*\r?\n/.test(source.slice(end, end + 200));
  const separator = indent === undefined ? " " : lineBreakOf(source).repeat(isSpaced ? 2 : 1) + indent;
  return { start: end, end, text: `${separator}strictDeps = true;` };
}
