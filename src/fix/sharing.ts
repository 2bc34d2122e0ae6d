import type { CallIndex } from "../bindings/call-index.ts";
import { type Expression, type Lambda, type Node, withoutParentheses } from "../formats/nix-language/ast.ts";
import { INPUT_LISTS } from "../nix/input-lists.ts";
import { type Definition, namesOf } from "./definitions.ts";
import { type Entry, entriesOf } from "./entries.ts";
import { callsOf } from "./neighbours.ts";
import { ancestorsOf, boundValue, callOf, placeOf, quote, unwrapped } from "./syntax.ts";
import type { Variant } from "./variants.ts";

/** One way in which a variant reaches an entry. */
export interface Reach {
  variant: Variant;
  list: string;
  entry: Entry;
}

/** An entry, or a whole definition. */
type Place = Pick<Entry, "file" | "node" | "definition">;
type Way = { variant: Variant; entry: Pick<Entry, "aliases"> };

/** For each entry's expression, the variants and lists that it is written into. */
export function findReaches(variants: Variant[], textLists: string[]): Map<Expression, Reach[]> {
  const reaches = new Map<Expression, Reach[]>();
  for (const variant of variants) {
    for (const list of new Set([...INPUT_LISTS.map((known) => known.name), ...textLists])) {
      for (const entry of variant.definitions.flatMap((definition) => entriesOf(definition, list))) {
        reaches.set(entry.node, [...(reaches.get(entry.node) ?? []), { variant, list, entry }]);
      }
    }
  }
  return reaches;
}

/** What a function's result, or the function that it returns, is. */
function bodyOf(node: Expression): Expression {
  const isWrapped = node.kind === "apply" && callOf(node).name === "makeOverridable";
  const inner = isWrapped ? node.argument : unwrapped(node);
  return inner ? bodyOf(inner) : node;
}

/** The functions around an entry. One that returns another is taken together with it. */
function functionsAround({ file, node }: Place): { outer: Lambda; depth: number; result: Expression }[] {
  const lambdas = ancestorsOf(file, node).filter((outer) => outer.kind === "lambda");
  return lambdas.flatMap((outer) => {
    if (lambdas.some((other) => bodyOf(other.body) === outer)) return [];
    let [result, depth]: [Expression, number] = [outer, 0];
    for (; result.kind === "lambda"; depth++) result = bodyOf(result.body);
    return [{ outer, depth, result }];
  });
}

/** A definition that names its package gives versions of that one, whoever calls it. */
function hasOwnName({ file, set }: Definition): boolean {
  return set.bindings.some((binding) => {
    if (!namesOf(binding).some(({ name }) => name === "pname" || name === "name")) return false;
    const written = binding.kind === "assignment" ? binding.value : binding.names.find(({ name }) => name === "pname");
    let value = written && (boundValue(file, written) ?? written);
    while (value?.kind === "binary" && value.operator === "+") value = value.left;
    return value?.kind === "string" && typeof value.parts[0] === "string" && /^\w/.test(value.parts[0]);
  });
}

/** A function that makes packages for callers who cannot all be seen. */
function builderAround(entry: Place, packages: number): Node | undefined {
  const { file, definition } = entry;
  return functionsAround(entry).find(({ outer, depth, result }) => {
    if (result.kind === "set" && result !== definition.set) return false;
    if (bodyOf(file.root) === outer) return depth > 1 && !hasOwnName(definition);
    const holder = ancestorsOf(file, outer).find(
      (around) => around.kind === "assignment" || (around.kind === "apply" && bodyOf(around) !== outer),
    );
    if (holder?.kind !== "assignment" || holder.path[0]?.name === "outputs") return false;
    const binder = holder.path[0] && file.declaredAt(holder.path[0]);
    const isCalledByName =
      binder?.kind === "let" && binder.uses.every((use) => file.parentOf(use.identifier)?.kind === "apply");
    return !isCalledByName || binder.uses.length > packages;
  })?.outer;
}

/** A use of a variable around the entry that leads to no package that was found. */
function strayUse(entry: Place, reaches: Way[]): Node | undefined {
  const { file, node, definition } = entry;
  const followed = new Set(reaches.flatMap((way) => way.entry.aliases));
  const inDefinition = ancestorsOf(file, node).filter(
    (outer) => outer.kind === "assignment" && file.parentOf(outer) === definition.set,
  );
  const binders = [
    ...[...followed].map(file.resolve),
    ...inDefinition.map((binding) =>
      binding.kind === "assignment" && binding.path[0] ? file.declaredAt(binding.path[0]) : undefined,
    ),
  ];
  return binders
    .flatMap((binder) => (binder?.kind === "let" || binder?.kind === "rec" ? binder.uses : []))
    .map((use) => use.identifier)
    .find((use) => {
      const parent = file.parentOf(use);
      const isOtherPart =
        parent?.kind === "select" &&
        !ancestorsOf(file, node).some(
          (outer) => outer.kind === "assignment" && outer.path.some((key) => key.name === parent.path[0]?.name),
        );
      return !followed.has(use) && !isOtherPart && !isPackageVariable(entry, use);
    });
}

/** A variable for the whole package, whose other uses take it as it comes. */
function isPackageVariable({ file }: Place, use: Expression): boolean {
  const value = boundValue(file, use);
  const node = value && withoutParentheses(value);
  return (
    node?.kind === "apply" &&
    !/^(optional(s|Attrs)?|removeAttrs|flatten|unique|concatLists|filter|attrValues)$/.test(callOf(node).name)
  );
}

/** Why an entry may serve something other than the variants that were found. */
export function unseenUser(entry: Place, reaches: Way[], index: CallIndex): string | undefined {
  const { file } = entry;
  const attributes = reaches.filter((way) => !way.variant.address.flags).map((way) => way.variant);
  const builder = builderAround(entry, new Set(attributes.map((variant) => variant.drvPath)).size);
  if (builder) return `it is in the function at ${placeOf(file, builder)}, which may make other packages`;
  const use = strayUse(entry, reaches);
  if (use) return `${placeOf(file, use)} also uses ${quote(file, use)}, which holds it`;
  const calls = callsOf(index, file.path);
  const unseen = calls.filter(
    (call) =>
      call.hasArguments && !attributes.some(({ address }) => address.path.some((name) => call.names.includes(name))),
  );
  return calls.length > 1 && unseen.length > 0
    ? `the file is also called, with other arguments, at ${unseen.map((call) => call.place).join(", ")}`
    : undefined;
}
