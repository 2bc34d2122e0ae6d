import type { ParsedFile } from "../bindings/call-index.ts";
import { type Binding, type Expression, walk, withoutParentheses } from "../formats/nix-language/ast.ts";
import { INPUT_LISTS } from "../nix/input-lists.ts";
import { aliased, type Definition, guarded, NO_TRAIL, setsIn, type Trail } from "./definitions.ts";
import { ancestorsOf, boundValue, callOf, unwrapped } from "./syntax.ts";

/** One item of an input list, as the author wrote it. */
export interface Entry extends Trail {
  file: ParsedFile;
  node: Expression;
  definition: Definition;
  /** The attribute that it was reached from, such as `dependencies`. */
  attribute: string;
  /** It stands for any number of inputs, which the text does not show. */
  isOpaque: boolean;
}

/** The attributes that builders merge into each list of a derivation, in their order. Other lists have only their own. */
const MERGED: Record<string, string[]> = {
  nativeBuildInputs: ["packages", "nativeBuildInputs", "build-system", "nativeCheckInputs", "nativeInstallCheckInputs"],
  buildInputs: ["buildInputs", "pythonPath", "checkInputs", "installCheckInputs"],
  propagatedBuildInputs: ["propagatedBuildInputs", "dependencies"],
};

/** Functions whose result holds only what their last argument does. */
const FILTERS = /^(flatten|unique|concatLists|filter|remove|subtractLists|toList)$/;
const MAX_ITEMS = 5000;

export const attributesOf = (list: string) => MERGED[list] ?? [list];

/** An input attribute that means the same when it is empty as when it is missing. */
export const isOptionalList = (name: string) => INPUT_LISTS.some((list) => attributesOf(list.name).includes(name));

type Found = { value: Expression; trail: Trail };
type Item = Pick<Entry, "node" | "isOpaque" | keyof Trail>;

function valuesIn(file: ParsedFile, bindings: Binding[], path: string[], trail: Trail): Found[] {
  return bindings.flatMap((binding) => {
    if (binding.kind === "inherit") {
      const name = binding.names.find((inherited) => inherited.name === path[0]);
      if (!name) return [];
      return binding.from ? select(file, binding.from, path, trail) : select(file, name, path.slice(1), trail);
    }
    const isMatch = binding.path.every((key, i) => key.name === path[i]);
    return isMatch ? select(file, binding.value, path.slice(binding.path.length), trail) : [];
  });
}

/** The expressions that `subject.path` can stand for. */
function select(file: ParsedFile, subject: Expression, path: string[], from: Trail): Found[] {
  if (path.length === 0) return [{ value: subject, trail: from }];
  const inSets = (value: Expression, trail: Trail) =>
    setsIn(file, value, trail).flatMap(({ set, guards, aliases }) =>
      valuesIn(file, set.bindings, path, { guards, aliases }),
    );
  if (subject.kind !== "identifier") return inSets(subject, from);
  const binder = file.resolve(subject);
  const trail = aliased(from, subject);
  if (!trail) return [];
  if (binder?.kind === "let" || binder?.kind === "rec")
    return valuesIn(file, binder.bindings, [subject.name, ...path], trail);
  if (binder?.kind !== "parameter" || binder.owner.pattern) return [];
  // `finalAttrs` is the set that its function returns. The last parameter of an override is the set before it.
  const call = ancestorsOf(file, binder.owner).find((ancestor) => ancestor.kind !== "parentheses");
  const isFinal =
    call?.kind === "apply" && (!/^override/.test(callOf(call).name) || binder.owner.body.kind === "lambda");
  return isFinal ? inSets(binder.owner.body, trail) : [];
}

function flatten(file: ParsedFile, start: Expression, from: Trail): Item[] {
  const items: Item[] = [];
  let steps = 0;

  /** What a variable or a selection stands for. */
  const targetsOf = (node: Expression, trail: Trail): Found[] => {
    if (node.kind === "select")
      return select(
        file,
        node.subject,
        node.path.map((key) => key.name ?? ""),
        trail,
      );
    const value = boundValue(file, node);
    const next = node.kind === "identifier" && aliased(trail, node);
    return value && next ? [{ value, trail: next }] : [];
  };
  const isList = (node: Expression): boolean => {
    const inner = unwrapped(node);
    if (inner) return isList(inner);
    if (node.kind === "if") return isList(node.whenTrue) || isList(node.whenFalse);
    if (node.kind === "apply") return /^optionals?$/.test(callOf(node).name);
    return node.kind === "list" || (node.kind === "binary" && node.operator === "++");
  };
  const visitItem = (node: Expression, trail: Trail) => {
    if (isList(node) || targetsOf(node, trail).some((target) => isList(target.value))) visitList(node, trail);
    else items.push({ node, ...trail, isOpaque: false });
  };
  const visitList = (node: Expression, trail: Trail): void => {
    if (++steps > MAX_ITEMS) return;
    const inner = unwrapped(node);
    const { name, args } = callOf(node);
    const last = args.at(-1);
    const set = last && withoutParentheses(last);
    const targets = targetsOf(node, trail);
    if (inner) visitList(inner, trail);
    else if (node.kind === "list") for (const item of node.items) visitItem(item, trail);
    else if (node.kind === "binary" && node.operator === "++")
      for (const side of [node.left, node.right]) visitList(side, trail);
    else if (node.kind === "if")
      for (const branch of [node.whenTrue, node.whenFalse]) visitList(branch, guarded(trail, node));
    else if (last && args.length === 2 && name === "optionals") visitList(last, guarded(trail, node));
    else if (last && args.length === 2 && name === "optional") visitItem(last, guarded(trail, node));
    else if (last && FILTERS.test(name)) visitList(last, trail);
    else if (
      name === "attrValues" &&
      set?.kind === "set" &&
      set.bindings.every((binding) => binding.kind === "inherit")
    ) {
      const names = set.bindings.flatMap((binding) => binding.names).sort((a, b) => (a.name < b.name ? -1 : 1));
      for (const inherited of names) items.push({ node: inherited, ...trail, isOpaque: false });
    } else if (targets.length > 0) for (const target of targets) visitList(target.value, target.trail);
    else items.push({ node, ...trail, isOpaque: true });
  };
  visitList(start, from);
  return items;
}

function listsFor({ file, set, guards, aliases }: Definition, attribute: string): Found[] {
  if (attribute !== "wrapperPath") return valuesIn(file, set.bindings, [attribute], { guards, aliases });
  const found: Found[] = [];
  walk(set, (node) => {
    if (node.kind === "apply" && callOf(node).name === "makeBinPath")
      found.push({ value: node.argument, trail: NO_TRAIL });
  });
  return found;
}

/** What the author wrote for one list of the derivation, in the order of evaluation. */
export function entriesOf(definition: Definition, list: string): Entry[] {
  const { file } = definition;
  return attributesOf(list).flatMap((attribute) =>
    listsFor(definition, attribute)
      .flatMap(({ value, trail }) => flatten(file, value, trail))
      .map((item) => ({ ...item, file, definition, attribute })),
  );
}
