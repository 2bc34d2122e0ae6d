import type { CallIndex, ParsedFile } from "../bindings/call-index.ts";
import { shownPath } from "../bindings/nix-file.ts";
import type { Session } from "../check/prepare.ts";
import { messageOf } from "../formats/errors.ts";
import { INPUT_LISTS, isPropagated } from "../nix/input-lists.ts";
import { inspect } from "../nix/inspect.ts";
import { findingsOf, type InputResult, type PackageResult } from "../verdicts/results.ts";
import { type Intent, inputsOf, unintendedChange } from "./confirm.ts";
import { attributesOf } from "./entries.ts";
import { type Change, refuseStoreFile } from "./files.ts";
import { findEntries } from "./locate.ts";
import { indexNeighbours } from "./neighbours.ts";
import {
  editsFor,
  type Judge,
  obstacleIn,
  pending,
  settleCarriers,
  settleReach,
  settleVariants,
  type Task,
} from "./plan-edits.ts";
import { type Rewritten, rewrite } from "./rewrite.ts";
import { findReaches } from "./sharing.ts";
import { Sources } from "./sources.ts";
import { tryChanges } from "./transaction.ts";
import { findVariants, labelOf, type Variant } from "./variants.ts";

export interface FixOptions {
  propagated: boolean;
  dryRun: boolean;
  judge: Judge;
  onStatus(text: string): void;
}

export interface FileFix extends Change, Rewritten {
  tasks: Task[];
}

export interface FixReport {
  /** The files that were edited, or would be. */
  files: FileFix[];
  /** The findings that stay, each with its `reason`. */
  left: Task[];
  errors: string[];
}

const filesOf = (tasks: Task[]) => new Set(pending(tasks).flatMap((it) => it.entries.map((entry) => entry.file)));

function outOfScope({ attribute }: PackageResult, { verdict, list }: InputResult, mayEdit: (list: string) => boolean) {
  if (verdict === "overlinked") return "the package's own build has to stop linking it first";
  if (!attribute) return "only a package that is named by its attribute can be edited";
  return mayEdit(list) ? undefined : "it is propagated; rebuild the consumers, and add --fix-propagated";
}

function leave(tasks: Task[], reason: string): void {
  for (const task of tasks) task.reason = reason;
}

/** What the tasks are meant to do to one variant. */
function intentFor(session: Session, variant: Variant, tasks: Task[]): Intent {
  const intent: Intent = { removed: [], added: [] };
  const inputs = inputsOf(session, variant.drvPath);
  for (const { input, served, replacements = [] } of tasks) {
    for (const list of new Set(served.flatMap((it) => (it.variant.drvPath === variant.drvPath ? [it.list] : [])))) {
      const named = inputs.filter((it) => it.list === list && it.name === input.name);
      const alike = named.filter((it) => it.output === input.output);
      const gone = alike.find((it) => it.drvPath === input.drvPath) ?? alike[0] ?? named[0];
      // A check list is merged into an ordinary one.
      const target = INPUT_LISTS.find((it) => attributesOf(it.name).includes(input.moveTo ?? ""))?.name;
      if (!gone || target === list || intent.removed.includes(gone)) continue;
      intent.removed.push(gone);
      intent.added.push(
        ...replacements.map(({ name }) => ({ name, list })),
        ...(target ? [{ name: input.name, list: target }] : []),
      );
    }
  }
  return intent;
}

/** Evaluates every variant of the written files again, and rejects each file that did more or less than intended. */
async function review(session: Session, variants: Variant[], written: FileFix[]): Promise<Map<FileFix, string>> {
  const filesIn = (variant: Variant) =>
    written.filter(({ path }) => variant.definitions.some((it) => it.file.path === path));
  const asked = variants.filter((it) => filesIn(it).length > 0).map((variant) => ({ ...variant.address, variant }));
  const answers = await inspect(session.nix, asked, ["drvPath"]);
  const rejected = new Map<FileFix, string>();
  for (const address of asked) {
    const { variant } = address;
    const { drvPath, error } = answers.get(address) ?? {};
    const files = filesIn(variant);
    // A flag goes with the last entry that it guards.
    if (files.some((file) => file.removedArguments.some((name) => name in (address.flags ?? {})))) continue;
    const intent = intentFor(
      session,
      variant,
      files.flatMap((it) => it.tasks),
    );
    const fault = drvPath
      ? unintendedChange(session, variant.drvPath, drvPath, intent)
      : `would not evaluate${error ? `: ${error.split("\n")[0]}` : ""}`;
    for (const file of files) {
      if (fault && !rejected.has(file)) rejected.set(file, `the file was put back, as ${labelOf(address)} ${fault}`);
    }
  }
  return rejected;
}

function planFile(file: ParsedFile, all: Task[], index: CallIndex): FileFix[] {
  const tasks = pending(all).filter((it) => it.entries[0]?.file === file);
  try {
    const edits = tasks.map(editsFor).flatMap((it) => (typeof it === "string" ? [] : it));
    return [{ path: file.path, before: file.source, ...rewrite(file, edits, index), tasks }];
  } catch (error) {
    leave(tasks, `the edit would break the file: ${messageOf(error)}`);
    return [];
  }
}

/** Edits the Nix files of packages to settle their findings, and notes on each finding what became of it. */
export async function fix(session: Session, packages: PackageResult[], options: FixOptions): Promise<FixReport> {
  const errors = new Set<string>();
  const mayEdit = (list: string) => options.propagated || !isPropagated({ list });
  const tasks = packages.flatMap((result) =>
    findingsOf(result).map(
      (input): Task => ({ result, input, entries: [], served: [], reason: outOfScope(result, input, mayEdit) }),
    ),
  );

  options.onStatus("finding the entries to edit");
  const sources = new Sources(session.store);
  const located = await findEntries(session, sources, pending(tasks).length > 0 ? packages : []);
  for (const task of pending(tasks)) {
    task.located = located.find((it) => it.result === task.result);
    task.entries = task.located?.entries.get(task.input) ?? [];
    task.reason = obstacleIn(task);
    try {
      for (const { file } of task.entries)
        refuseStoreFile(session.store.ownerOf(file.path) ? session.store.onDisk(file.path) : file.path);
    } catch (error) {
      task.reason = "its file is in the Nix store";
      errors.add(messageOf(error));
    }
  }
  await settleCarriers(session, tasks);

  options.onStatus("looking for variants");
  const index = indexNeighbours(
    [...filesOf(tasks)].map((it) => it.path),
    located.flatMap((it) => it.address.path.slice(-1)),
  );
  const variants = await findVariants(session, sources, located, filesOf(tasks), index);
  settleReach(
    session,
    tasks,
    findReaches(
      variants,
      tasks.map((it) => it.input.list),
    ),
    index,
  );
  await settleVariants(tasks, packages, options.judge, mayEdit);

  const planned = [...filesOf(tasks)].flatMap((file) => planFile(file, tasks, index));
  if (!options.dryRun) {
    options.onStatus("evaluating the edited files");
    const { rejected, failed } = await tryChanges(planned, (written) => review(session, variants, written));
    for (const [file, reason] of rejected) leave(file.tasks, reason);
    for (const [file, message] of failed) {
      leave(file.tasks, `${shownPath(file.path)} could not be written`);
      errors.add(message);
    }
    for (const { input, reason } of tasks)
      input.fix = reason === undefined ? { edited: true } : { edited: false, reason };
  }
  return {
    files: planned.filter((it) => pending(it.tasks).length > 0),
    left: tasks.filter((it) => it.reason !== undefined),
    errors: [...errors],
  };
}
