import type { CallIndex } from "../bindings/call-index.ts";
import type { Session } from "../check/prepare.ts";
import { messageOf } from "../formats/errors.ts";
import { withoutParentheses } from "../formats/nix-language/ast.ts";
import { Providers } from "../reading/providers.ts";
import type { InputResult, PackageResult } from "../verdicts/results.ts";
import { spellingsOf } from "./align.ts";
import { neededUnderCondition } from "./conditions.ts";
import { inputsOf } from "./confirm.ts";
import { editsFor } from "./drafts.ts";
import type { Entry } from "./entries.ts";
import { isReplaceable } from "./replace-entries.ts";
import { findReplacements } from "./replacements.ts";
import { type Reach, unseenUser } from "./sharing.ts";
import { placeOf } from "./syntax.ts";
import { listed, pending, type Task } from "./task.ts";
import { labelOf, type Variant } from "./variants.ts";

/** Checks derivations that were not part of the run. Under `--verify`, it tries the inputs with these names. */
export type Judge = (drvPaths: string[], proven: Set<string>) => Promise<Iterable<PackageResult>>;

/** Each one that is not in the store yet costs a build. */
export const MAX_VARIANTS = 8;
const NAMED_OFFERS = /^(program|function|library|pkgConfig|cmakePackage|header|pythonModule)$/;

/** Why the entries cannot be edited, as far as their own text tells. */
export function obstacleIn({ input, entries, located }: Task): string | undefined {
  const [first] = entries;
  if (!first) return "its entry was not found in the package's Nix file";
  const { file, node } = first;
  if (entries.length > 1 && entries.some((entry) => entry.guards.length > 0)) {
    return `it is listed more than once, under different conditions: ${entries.map((entry) => placeOf(entry.file, entry.node)).join(", ")}`;
  }
  const isChoice =
    withoutParentheses(node).kind === "if" || (spellingsOf(first).length > 2 && node.kind === "identifier");
  if (isChoice) return "its entry stands for another package under another condition";
  const parent = file.parentOf(node);
  // An empty PATH element stands for the current folder.
  if (input.list === "wrapperPath") {
    const going = [...(located?.entries ?? [])].flatMap(([other, found]) =>
      other.verdict === "unused" ? found.map((entry) => entry.node) : [],
    );
    if (parent?.kind !== "list" || parent.items.every((item) => going.includes(item)))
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
      task.result.inputs.some((other) => other.list === input.list && other.name === name),
    );
    if (!task.replacements) task.reason = `no attribute is certain to be ${input.replaceWith?.join(" and ")}`;
    else if (twin) task.reason = `${input.list} already has another ${twin.name}`;
  }
}

/** The names by which a recipe could use an input. */
function offeredNames(session: Session, providers: Providers, { result, input }: Task): string[] {
  const declared = inputsOf(session, result.drvPath).find(
    (other) => other.list === input.list && other.name === input.name,
  );
  const closure = declared ? providers.receive(declared, new Set()).closure : [];
  const offers = closure.flatMap(({ provider }) => (declared?.siblings.has(provider.path) ? provider.offers : []));
  return [input.name, ...offers.flatMap((offer) => (NAMED_OFFERS.test(offer.kind) ? [offer.name] : []))];
}

/** The variants in which a task's entries are in force. */
export function servedBy(session: Session, { input, entries }: Task, reaches: Map<Entry["node"], Reach[]>): Reach[] {
  return entries
    .flatMap(({ node }) => reaches.get(node) ?? [])
    .filter(({ variant, list }) =>
      inputsOf(session, variant.drvPath).some((other) => other.list === list && other.name === input.name),
    );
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
    const { result, entries } = task;
    task.served = servedBy(session, task, reaches);
    if (!task.served.some((reach) => reach.variant.drvPath === result.drvPath))
      return "the package has changed since it was checked";
    const offered = offeredNames(session, providers, task);
    const all = entries.flatMap(({ node }) => reaches.get(node) ?? []);
    const flags = all.flatMap(({ variant }) => Object.keys(variant.address.flags ?? {}));
    const objection = entries
      .map(
        (entry) =>
          unseenUser(entry, reaches.get(entry.node) ?? [], index) ?? neededUnderCondition(entry, offered, flags),
      )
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

/** What a variant's entry is, if that speaks against the edit. */
function objectionIn(task: Task, result: PackageResult | undefined, list: string): string | undefined {
  if (!result) return `not checked, as there are more than ${MAX_VARIANTS}`;
  const inputs = result.inputs.filter((input) => input.list === list && input.name === task.input.name);
  if (inputs.includes(task.input)) return undefined;
  if (inputs.length === 0 || result.error !== undefined) return "not checked, as that could not be built or read";
  const other = inputs.find((input) => outcomeOf(input) !== outcomeOf(task.input));
  return other?.suppressed ? "suppressed" : other?.verdict;
}

/** Leaves each task whose entry gets another verdict in some variant. */
export async function settleVariants(
  tasks: Task[],
  checked: PackageResult[],
  judge: Judge,
  mayEdit: (list: string) => boolean,
): Promise<void> {
  const results = new Map(checked.map((result) => [result.drvPath, result]));
  const unchecked = ({ served }: Task) =>
    [...new Set(served.map(({ variant }) => variant.drvPath))].filter((drvPath) => !results.has(drvPath));
  const wanted = new Set(
    pending(tasks)
      .map(unchecked)
      .flatMap((drvPaths) => (drvPaths.length <= MAX_VARIANTS ? drvPaths : [])),
  );
  const proven = pending(tasks).flatMap(({ input }) =>
    input.evidence.some(({ kind }) => kind === "proof") ? [input.name] : [],
  );
  for (const result of wanted.size > 0 ? await judge([...wanted], new Set(proven)) : [])
    results.set(result.drvPath, result);

  for (const task of pending(tasks)) {
    const objections = new Map<string, Variant[]>();
    const seen = new Set<string>();
    for (const { variant, list } of task.served) {
      const state = objectionIn(task, results.get(variant.drvPath), list) ?? (mayEdit(list) ? undefined : "propagated");
      if (!state || seen.has(variant.drvPath)) continue;
      seen.add(variant.drvPath);
      const key = list === task.input.list ? state : `${state} in ${list}`;
      objections.set(key, [...(objections.get(key) ?? []), variant]);
    }
    const parts = [...objections].map(
      ([state, variants]) => `${listed(variants.map(({ address }) => labelOf(address)))}, where it is ${state}`,
    );
    if (parts.length > 0) task.reason = `the entry also serves ${parts.join("; and ")}`;
  }
}
