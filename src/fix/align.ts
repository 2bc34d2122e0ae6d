import { headOf } from "../bindings/call-sites.ts";
import { type Expression, withoutParentheses } from "../formats/nix-language/ast.ts";
import { derivationNameOf, nameOf } from "../nix/store-path.ts";
import type { Entry } from "./entries.ts";
import { boundValue, callOf, pathOfNames, textOf } from "./syntax.ts";

export interface Listed {
  name: string;
  list: string;
  drvPath?: string | null | undefined;
  path?: string | null | undefined;
  output?: string | null | undefined;
}

/** The names of the derivations that an entry evaluates to in the package's scopes. */
export type Evaluated = (entry: Entry) => string[];

const OUTPUT = /^(out|dev|lib|bin|man|doc|info|static)$/;

/** An attribute path that an entry is, or is a variant of, and the output that it asks for. */
export interface Spelling {
  path: string[];
  output: string | undefined;
}

export function spellingsOf({ file, node: start }: Pick<Entry, "file" | "node">): Spelling[] {
  const seen = new Set<Expression>();
  const visit = (expression: Expression): Spelling[] => {
    const node = withoutParentheses(expression);
    if (seen.has(node)) return [];
    seen.add(node);
    if (node.kind === "if") return [node.whenTrue, node.whenFalse].flatMap(visit);
    if (node.kind === "path") return [{ path: [nameOf(textOf(file, node))], output: undefined }];
    if (node.kind === "apply") {
      const { name } = callOf(node);
      if (/^get[A-Z]/.test(name))
        return visit(node.argument).map((spelling) => ({ ...spelling, output: name.slice(3).toLowerCase() }));
      return /^(override|withPackages)/.test(name) ? visit(headOf(node)) : [];
    }
    const whole = pathOfNames(node);
    if (!whole) return node.kind === "select" ? visit(node.subject) : [];
    const last = whole.length > 1 ? (whole.at(-1) ?? "") : "";
    const output = OUTPUT.test(last) ? last : undefined;
    const value = boundValue(file, node);
    const path = output || /^(override|withPackages)/.test(last) ? whole.slice(0, -1) : whole;
    return [{ path, output }, ...(value ? visit(value) : [])];
  };
  return visit(start);
}

const plain = (name: string) => name.toLowerCase().replace(/[^a-z\d]/g, "");
const wordsOf = (name: string) =>
  name
    .replace(/([a-z])([A-Z])/g, "$1-$2")
    .toLowerCase()
    .match(/[a-z]+/g) ?? [];
const lastNames = (entry: Entry) => spellingsOf(entry).map(({ path }) => path.at(-1) ?? "");
const bareName = ({ name }: Listed) => name.replace(/^(python|perl|lua|ruby)[\d.]+-/, "");

const hasSameName = (entry: Entry, input: Listed) =>
  lastNames(entry).some((name) => plain(name) === plain(bareName(input)));

/** `makeWrapper` is `make-shell-wrapper-hook`, `libjpeg` is `libjpeg-turbo` and `libxml2_13` is `libxml2`. */
function hasCloseName(entry: Entry, input: Listed): boolean {
  const stems = (name: string) =>
    wordsOf(name)
      .map((word) => word.replace(/^(lib|gnu)/, ""))
      .filter(Boolean);
  const known = stems(bareName(input));
  return lastNames(entry)
    .map(stems)
    .some((words) => words.length > 0 && words.every((word) => known.includes(word)));
}

/**
 * Tells which entries give each input of one list. An input that is listed twice has two. Names decide first, and
 * then the order. It errs towards no answer. Without `evaluated`, only equal names count.
 */
export function align<Input extends Listed>(
  entries: Entry[],
  inputs: Input[],
  evaluated?: Evaluated,
): Map<Input, Entry[]> {
  const matched = new Map<Input, Entry[]>();
  const taken = new Set<Entry>();
  const match = (input: Input, found: Entry[]) => {
    matched.set(input, found);
    for (const entry of found) taken.add(entry);
  };
  const pair = (fits: (entry: Entry, input: Input) => boolean) => {
    const open = inputs.filter((input) => !matched.has(input));
    const free = entries.filter((entry) => !entry.isOpaque && !taken.has(entry));
    const owners = new Map(free.map((entry) => [entry, open.filter((input) => fits(entry, input))]));
    for (const input of open) {
      const found = free.filter((entry) => owners.get(entry)?.includes(input));
      const isOneSpelling =
        new Set(found.map((entry) => JSON.stringify(spellingsOf(entry)[0]?.path.at(-1)))).size === 1;
      if (isOneSpelling && found.every((entry) => owners.get(entry)?.length === 1)) match(input, found);
    }
  };

  pair(
    (entry, input) =>
      hasSameName(entry, input) && spellingsOf(entry).some((spelling) => spelling.output === input.output),
  );
  const asksForOther = (entry: Entry, input: Input) =>
    inputs.some(
      (other) => other !== input && other.name === input.name && spellingsOf(entry)[0]?.output === other.output,
    );
  pair((entry, input) => hasSameName(entry, input) && !asksForOther(entry, input));
  if (!evaluated) return matched;
  pair((entry, input) => evaluated(entry).includes(derivationNameOf(input.drvPath ?? "")));
  pair((entry, input) => evaluated(entry).length === 0 && hasCloseName(entry, input));

  // Between two inputs that are placed, as many entries as inputs must be those inputs.
  let from = { entry: 0, input: 0 };
  for (let at = 0; at <= inputs.length; at++) {
    const input = inputs[at];
    const first = input && matched.get(input)?.[0];
    if (input && !first) continue;
    const end = first ? entries.indexOf(first) : entries.length;
    if (end < from.entry) continue;
    // A plain file that no entry names is one that the builder adds.
    const open = inputs.slice(from.input, at).filter((listed) => !matched.has(listed) && listed.drvPath);
    const between = entries.slice(from.entry, end).filter((entry) => !taken.has(entry));
    const holds = (guard: Expression) =>
      [...taken].some((entry) => entry.guards.includes(guard) && guard.kind !== "if");
    const certain = between.filter((entry) => entry.guards.every(holds));
    const chosen = between.some((entry) => entry.isOpaque)
      ? undefined
      : [certain, between].find((candidates) => candidates.length === open.length);
    // An entry that may be switched off proves nothing unless the gap has both its ends.
    if (chosen && (chosen.length === certain.length || (first && from.input > 0) || matched.size === 0)) {
      for (const [i, listed] of open.entries()) match(listed, chosen.slice(i, i + 1));
    }
    from = { entry: end + 1, input: at + 1 };
  }
  return matched;
}
