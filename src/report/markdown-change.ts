import { showAttributePath } from "../nix/attribute-path.ts";
import { INPUT_LISTS, isPropagated } from "../nix/input-lists.ts";
import { parseInstallable, startsWithSystem } from "../nix/installable.ts";
import type { Likeness } from "../verdicts/entry.ts";
import type { StrictDeps } from "../verdicts/results.ts";
import { findingsOf, type InputResult, type PackageResult } from "../verdicts/results.ts";
import type { Markup } from "./markdown-text.ts";

/** What a pull request or a commit is about. */
export interface Change {
  result: PackageResult;
  inputs: InputResult[];
  strictDeps: StrictDeps | undefined;
}

const MAX_TITLE = 72;
const VERIFY_KINDS = ["proof", "refutation", "inconclusive"];

const ACTIONS: Record<string, string> = {
  unused: "drop unused",
  overlinked: "drop overlinked",
  misplaced: "move misplaced",
  carrier: "replace indirect",
};

const VERBS: Record<string, string> = {
  unused: "Remove",
  overlinked: "Stop linking",
  misplaced: "Move",
  carrier: "Replace",
};

const OUTPUTS: Record<Likeness, string> = {
  equal: "the outputs are the same",
  alike: "the outputs differ only where two builds do anyway",
  unclear: "the outputs have the same files, libraries and symbols",
  changed: "the outputs have the same files, libraries and symbols",
  reshaped: "the outputs no longer hold what was removed",
};

export const when = (condition: unknown, line: string) => (condition ? [line] : []);

/** After `--fix`, it is the edits that were made. */
export function changeOf(result: PackageResult): Change {
  const [findings, strictDeps] = [findingsOf(result), result.strictDeps];
  const edited = findings.filter(({ fix }) => fix?.edited);
  if (edited.length === 0 && !strictDeps?.fix?.edited) return { result, inputs: findings, strictDeps };
  return { result, inputs: edited, strictDeps: strictDeps?.fix?.edited ? strictDeps : undefined };
}

export const hasChange = ({ inputs, strictDeps }: Change) => inputs.length > 0 || strictDeps !== undefined;

const isProven = ({ evidence }: InputResult) => evidence.some(({ kind }) => kind === "proof");
const distinctNames = (inputs: InputResult[]) => [...new Set(inputs.map(({ name, writtenAs }) => writtenAs ?? name))];
const joined = (words: string[]) => [words.slice(0, -1).join(", "), ...words.slice(-1)].filter(Boolean).join(" and ");

export const namesOf = (inputs: InputResult[], { code }: Markup) => joined(distinctNames(inputs).map(code));

/** Nixpkgs' CI builds the attribute that a commit title starts with. */
export function attributeName({ attribute, name }: PackageResult): string {
  try {
    const { flake, path } = attribute ? parseInstallable(attribute) : { flake: undefined, path: [] };
    const shown = showAttributePath(flake !== undefined && startsWithSystem(path) ? path.slice(2) : path);
    return shown === "" || shown === "default" ? name : shown;
  } catch {
    // A stored report may hold any text.
    return name;
  }
}

/** It names the inputs if they fit. */
export function titleOf(changes: Change[], { code, prose }: Markup): string {
  const word = (name: string) => (/^\w/.test(name) && !/\s/.test(name) ? prose(name) : code(name));
  const scope = [...new Set(changes.map(({ result }) => word(attributeName(result))))].join(", ");
  const inputs = changes.flatMap((change) => change.inputs);
  const names = distinctNames(inputs);
  const [verdict = "", another] = new Set(inputs.map((input) => input.verdict));
  const strict = when(
    changes.some(({ strictDeps }) => strictDeps),
    "enable strictDeps",
  );
  const titled = (action: string) => `${scope}: ${[...when(inputs.length > 0, action), ...strict].join(", ")}`;
  if (another) return titled("clean up dependencies");
  const full = titled(`${ACTIONS[verdict]} ${joined(names.map(word))}`);
  return full.length <= MAX_TITLE ? full : titled(`${ACTIONS[verdict]} dependenc${names.length > 1 ? "ies" : "y"}`);
}

/** The one fact that speaks for the edit. What made a proven input doubtful before speaks against it, and is left out. */
function reasonFor(input: InputResult, { prose }: Markup): string | undefined {
  const facts = input.evidence.filter(({ kind }) => !VERIFY_KINDS.includes(kind));
  const [first] = facts;
  if (input.verdict !== "unused") return first && prose(`${first.place} ${first.detail}`);
  if (isProven(input) && !facts.some(({ kind }) => kind === "searched")) return "of no use to this build";
  const explained = facts.find(({ kind }) => kind === "switchedOff" || kind === "suppliedAnyway");
  return explained
    ? prose(`${explained.place} ${explained.detail}`)
    : "not needed by the source, the recipe or the outputs";
}

function groupBy(inputs: InputResult[], keyOf: (input: InputResult) => string): [string, InputResult[]][] {
  const groups = new Map<string, InputResult[]>();
  for (const input of inputs) groups.set(keyOf(input), [...(groups.get(keyOf(input)) ?? []), input]);
  return [...groups];
}

/** What follows an input's name in the sentence about it. */
function placeOf({ verdict, moveTo = "", replaceWith = [], writtenIn, list }: InputResult, { code }: Markup): string {
  const places: Record<string, string> = {
    unused: ` from ${code(writtenIn ?? list)}`,
    misplaced: ` from ${code(writtenIn ?? list)} to ${code(moveTo)}`,
    carrier: ` with ${joined(replaceWith.map(code))} in ${code(writtenIn ?? list)}`,
  };
  return places[verdict] ?? "";
}

/** Inputs with one verdict and one reason share a sentence. */
function sentencesFor(inputs: InputResult[], markup: Markup): string[] {
  return groupBy(inputs, ({ verdict }) => verdict).flatMap(([verdict, alike]) =>
    groupBy(alike, (input) => reasonFor(input, markup) ?? "").map(([reason, group]) => {
      const parts = groupBy(group, (input) => placeOf(input, markup)).map(
        ([place, some]) => namesOf(some, markup) + place,
      );
      return `${VERBS[verdict]} ${parts.join(", and ")}${reason && `: ${reason}`}.`;
    }),
  );
}

function editsOf({ inputs, strictDeps }: Change, markup: Markup): string[] {
  const { code, prose } = markup;
  const moves = (strictDeps?.moves ?? [])
    .filter((move) => !inputs.some(({ name, list }) => name === move.name && list === move.list))
    .map(({ name, list, to, keep, evidence }) => {
      const edit = keep
        ? `Add ${code(name)} to ${code(to)} too`
        : `Move ${code(name)} from ${code(list)} to ${code(to)}`;
      return `${edit}: ${prose(`${evidence.place} ${evidence.detail}`)}.`;
    });
  return [...sentencesFor(inputs, markup), ...when(strictDeps, `Set ${code("strictDeps = true")}.`), ...moves];
}

/** What was built, and what that shows. Only `--verify` proves. */
function checksOf({ inputs, strictDeps }: Change, markup: Markup): string[] {
  const proven = inputs.filter(isProven);
  const unproven = inputs.filter((input) => !isProven(input));
  const parts = [...unproven, ...(strictDeps ? [strictDeps] : [])];
  const outputs = parts.map(({ fix }) => fix?.outputs).find(Boolean);
  const runTime = unproven.filter(
    (input) =>
      input.verdict === "unused" && (isPropagated(input) || !INPUT_LISTS.some(({ name }) => name === input.list)),
  );
  const subject = parts.length === 0 ? "" : ` for ${namesOf(proven, markup)}`;
  const unbuilt = proven.length > 0 ? "The rest of this change was not built." : "This exact change was not built.";
  return [
    ...when(proven.length > 0, `Proven${subject} by a rebuild, which gives the same outputs.`),
    ...when(parts.length > 0, outputs ? `Built with the whole change: ${OUTPUTS[outputs]}.` : unbuilt),
    ...when(outputs && runTime.length > 0, "A build does not show what is loaded at run time."),
  ];
}

export const describeChange = (change: Change, markup: Markup) => ({
  edits: editsOf(change, markup),
  checks: checksOf(change, markup),
});
