import type { CallIndex } from "../bindings/call-index.ts";
import type { Session } from "../check/prepare.ts";
import { messageOf } from "../formats/errors.ts";
import { withoutParentheses } from "../formats/nix-language/ast.ts";
import { Providers } from "../reading/providers.ts";
import type { InputResult, PackageResult } from "../verdicts/results.ts";
import { spellingsOf } from "./align.ts";
import { neededUnderCondition } from "./conditions.ts";
import { inputsOf } from "./confirm.ts";
import type { Entry } from "./entries.ts";
import type { Located } from "./locate.ts";
import { planMove } from "./move-entries.ts";
import { isReplaceable } from "./replace-entries.ts";
import { findReplacements, type Replacement } from "./replacements.ts";
import type { EntryEdit } from "./rewrite.ts";
import { type Reach, unseenUser } from "./sharing.ts";
import { placeOf } from "./syntax.ts";
import { labelOf, type Variant } from "./variants.ts";

/** A finding on its way to an edit. Once it has a `reason`, it is left as it is. */
export interface Task {
  result: PackageResult;
  input: InputResult;
  located?: Located | undefined;
  entries: Entry[];
  replacements?: Replacement[] | undefined;
  /** The variants that the entries give this input to, the package itself among them. */
  served: Reach[];
  reason?: string | undefined;
}

/** Checks derivations that were not part of the run. */
export type Judge = (drvPaths: string[]) => Promise<Iterable<PackageResult>>;

/** Each one that is not in the store yet costs a build. */
const MAX_VARIANTS = 8;
const NAMED_OFFERS = /^(program|function|library|pkgConfig|cmakePackage|header|pythonModule)$/;

export const pending = (tasks: Task[]) => tasks.filter((it) => it.reason === undefined);

const MAX_NAMES = 8;

export function listed(names: string[]): string {
  const more = names.length - MAX_NAMES;
  return names.slice(0, MAX_NAMES).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

/** Why the entries cannot be edited, as far as their own text tells. */
export function obstacleIn({ input, entries, located }: Task): string | undefined {
  const [first] = entries;
  if (!first) return "its entry was not found in the package's Nix file";
  const { file, node } = first;
  if (entries.length > 1 && entries.some((it) => it.guards.length > 0)) {
    return `it is listed more than once, under different conditions: ${entries.map((it) => placeOf(it.file, it.node)).join(", ")}`;
  }
  const isChoice =
    withoutParentheses(node).kind === "if" || (spellingsOf(first).length > 2 && node.kind === "identifier");
  if (isChoice) return "its entry stands for another package under another condition";
  const parent = file.parentOf(node);
  // An empty PATH element stands for the current folder.
  if (input.list === "wrapperPath") {
    const going = [...(located?.entries ?? [])].flatMap(([it, found]) =>
      it.verdict === "unused" ? found.map((entry) => entry.node) : [],
    );
    if (parent?.kind !== "list" || parent.items.every((it) => going.includes(it)))
      return "the wrapper would add nothing to PATH; remove that option";
  }
  return input.verdict === "carrier" && !entries.every(isReplaceable)
    ? "its entry is not a plain name in a list"
    : undefined;
}

export async function settleCarriers(session: Session, tasks: Task[]): Promise<void> {
  const carriers = pending(tasks).flatMap((task) => {
    const { input, located, entries } = task;
    return input.verdict === "carrier" && located && entries[0] ? [{ task, input, located, entry: entries[0] }] : [];
  });
  const certain = await findReplacements(session, carriers);
  for (const { task, input } of carriers) {
    task.replacements = certain.get(input);
    const twin = task.replacements?.find(({ name }) =>
      task.result.inputs.some((it) => it.list === input.list && it.name === name),
    );
    if (!task.replacements) task.reason = `no attribute is certain to be ${input.replaceWith?.join(" and ")}`;
    else if (twin) task.reason = `${input.list} already has another ${twin.name}`;
  }
}

/** The edits for a task, or why there can be none. */
export function editsFor({ input, entries, served, replacements }: Task): EntryEdit[] | string {
  if (input.moveTo === undefined)
    return entries.map((entry) => ({ entry, replacements: replacements?.map((it) => it.attribute) }));
  const edits: EntryEdit[] = [];
  for (const { entry, variant } of served) {
    const sets = variant.definitions.filter((it) => it.file === entry.file).map((it) => it.set);
    const move = planMove(entry, input.moveTo, sets);
    if (typeof move === "string") return move;
    edits.push({ entry, move });
  }
  return edits;
}

/** The names by which a recipe could use an input. */
function offeredNames(session: Session, providers: Providers, { result, input }: Task): string[] {
  const declared = inputsOf(session, result.drvPath).find((it) => it.list === input.list && it.name === input.name);
  const closure = declared ? providers.receive(declared, new Set()).closure : [];
  const offers = closure.flatMap(({ provider }) => (declared?.siblings.has(provider.path) ? provider.offers : []));
  return [input.name, ...offers.flatMap((it) => (NAMED_OFFERS.test(it.kind) ? [it.name] : []))];
}

/** Finds the variants that each task concerns, and leaves those that may concern more. */
export function settleReach(
  session: Session,
  tasks: Task[],
  reaches: Map<Entry["node"], Reach[]>,
  index: CallIndex,
): void {
  const providers = new Providers(session.store);
  const settle = (task: Task): string | undefined => {
    const { result, input, entries } = task;
    const all = entries.flatMap((it) => reaches.get(it.node) ?? []);
    task.served = all.filter(({ variant, list }) =>
      inputsOf(session, variant.drvPath).some((it) => it.list === list && it.name === input.name),
    );
    if (!task.served.some((it) => it.variant.drvPath === result.drvPath))
      return "the package has changed since it was checked";
    const offered = offeredNames(session, providers, task);
    const flags = all.flatMap((it) => Object.keys(it.variant.address.flags ?? {}));
    const objection = entries
      .map((it) => unseenUser(it, reaches.get(it.node) ?? [], index) ?? neededUnderCondition(it, offered, flags))
      .find(Boolean);
    const edits = objection ?? editsFor(task);
    return typeof edits === "string" ? edits : undefined;
  };
  for (const task of pending(tasks)) {
    try {
      task.reason = settle(task);
    } catch (error) {
      task.reason = messageOf(error);
    }
    providers.trim();
  }
}

const outcomeOf = ({ verdict, moveTo, replaceWith, suppressed }: InputResult) =>
  JSON.stringify([verdict, moveTo, replaceWith, !suppressed]);

/** Leaves each task whose entry gets another verdict in some variant. */
export async function settleVariants(
  tasks: Task[],
  checked: PackageResult[],
  judge: Judge,
  mayEdit: (list: string) => boolean,
): Promise<void> {
  const results = new Map(checked.map((it) => [it.drvPath, it]));
  const unchecked = (task: Task) =>
    [...new Set(task.served.map((it) => it.variant.drvPath))].filter((it) => !results.has(it));
  const wanted = new Set(
    pending(tasks)
      .map(unchecked)
      .flatMap((it) => (it.length <= MAX_VARIANTS ? it : [])),
  );
  for (const result of wanted.size > 0 ? await judge([...wanted]) : []) results.set(result.drvPath, result);

  for (const task of pending(tasks)) {
    const objections = new Map<string, Variant[]>();
    const seen = new Set<string>();
    for (const { variant, list } of task.served) {
      const inputs = results
        .get(variant.drvPath)
        ?.inputs.filter((it) => it.list === list && it.name === task.input.name);
      const agrees =
        inputs?.some((it) => it === task.input) ||
        (inputs?.length && inputs.every((it) => outcomeOf(it) === outcomeOf(task.input)));
      if ((agrees && mayEdit(list)) || seen.has(variant.drvPath)) continue;
      seen.add(variant.drvPath);
      const other = inputs?.find((it) => outcomeOf(it) !== outcomeOf(task.input));
      const state = agrees
        ? "propagated"
        : other?.suppressed
          ? "suppressed"
          : (other?.verdict ?? `not checked, as there are more than ${MAX_VARIANTS}`);
      const key = list === task.input.list ? state : `${state} in ${list}`;
      objections.set(key, [...(objections.get(key) ?? []), variant]);
    }
    const parts = [...objections].map(
      ([state, variants]) => `${listed(variants.map((it) => labelOf(it.address)))}, where it is ${state}`,
    );
    if (parts.length > 0) task.reason = `the entry also serves ${parts.join("; and ")}`;
  }
}
