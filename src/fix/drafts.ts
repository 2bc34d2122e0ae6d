import type { CallIndex } from "../bindings/call-index.ts";
import type { Change } from "./files.ts";
import { planMove } from "./move-entries.ts";
import { type EntryEdit, type Rewritten, rewrite } from "./rewrite.ts";
import { type Conversion, conversionsOf, filesOf, type Proposal, type Task, tasksOf } from "./task.ts";

/** A file as some proposals would leave it. */
export interface Draft extends Change, Rewritten {
  tasks: Task[];
  conversions: Conversion[];
}

/** The edits for a task, or why there can be none. */
export function editsFor({ input, entries, served, replacements, isCopy = false }: Task): EntryEdit[] | string {
  if (input.moveTo === undefined)
    return entries.map((entry) => ({ entry, replacements: replacements?.map(({ attribute }) => attribute) }));
  const edits: EntryEdit[] = [];
  for (const { entry, variant } of served) {
    const sets = variant.definitions.filter(({ file }) => file === entry.file).map(({ set }) => set);
    const move = planMove(entry, input.moveTo, sets);
    if (typeof move === "string") return move;
    edits.push({ entry, move: { ...move, isCopy } });
  }
  return edits;
}

export function draftFiles(proposals: Proposal[], index: CallIndex): Draft[] {
  return Array.from(filesOf(proposals), (file) => {
    const tasks = tasksOf(proposals).filter(({ entries }) => entries[0]?.file === file);
    const conversions = conversionsOf(proposals).filter(({ definition }) => definition?.file === file);
    const edits = tasks.map(editsFor).flatMap((planned) => (typeof planned === "string" ? [] : planned));
    const strictSets = new Set(conversions.flatMap(({ definition }) => definition?.set ?? []));
    return { path: file.path, before: file.source, ...rewrite(file, edits, index, strictSets), tasks, conversions };
  });
}
