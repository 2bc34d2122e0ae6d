import { shownPath } from "../bindings/nix-file.ts";
import type { Session } from "../check/prepare.ts";
import { withoutParentheses } from "../formats/nix-language/ast.ts";
import { readable } from "../formats/nix-language/position.ts";
import { type Address, type Answer, inspect, inspectPackages, MARKS, marksIn, scopesOf } from "../nix/inspect.ts";
import type { InputResult, PackageResult, StrictDepsMove } from "../verdicts/results.ts";
import { align, type Evaluated, type Listed, spellingsOf } from "./align.ts";
import { type Definition, findDefinitions } from "./definitions.ts";
import { type Entry, entriesOf } from "./entries.ts";
import { Sources } from "./sources.ts";
import { pathOfNames } from "./syntax.ts";

export interface Located {
  result: PackageResult;
  address: Address;
  answer: Answer;
  definitions: Definition[];
  entries: Map<InputResult, Entry[]>;
}

const isOpen = ({ verdict }: InputResult) => verdict !== "used" && verdict !== "unknown";

export const inputOfMove = ({ inputs }: PackageResult, move: StrictDepsMove) =>
  inputs.find(({ list, name, path }) => list === move.list && name === move.name && path === move.path);

/** The inputs whose entries are wanted. */
function soughtIn(result: PackageResult): InputResult[] {
  const moving = (result.strictDeps?.moves ?? []).flatMap((move) => inputOfMove(result, move) ?? []);
  return [...result.inputs.filter(isOpen), ...moving];
}

/** The entries behind each input, taken from the first definition that has them. */
export function placeInputs<Input extends Listed>(definitions: Definition[], inputs: Input[], evaluated?: Evaluated) {
  const placed = new Map<Input, Entry[]>();
  for (const list of new Set(inputs.map((input) => input.list))) {
    const lists = definitions.map((definition) => entriesOf(definition, list)).filter((entries) => entries.length > 0);
    for (const how of evaluated ? [undefined, evaluated] : [undefined]) {
      for (const entries of lists) {
        const own = inputs.filter(
          (input) => input.list === list && (placed.get(input)?.some((entry) => entries.includes(entry)) ?? true),
        );
        for (const [input, found] of align(entries, own, how)) if (!placed.has(input)) placed.set(input, found);
      }
    }
  }
  return placed;
}

/** The attribute paths that an entry may stand for in a package set. `pkgs` is taken for that set itself. */
export function attributePathsOf(entry: Entry): string[][] {
  const node = withoutParentheses(entry.node);
  const head = node.kind === "select" ? node.subject : node;
  const binder = head.kind === "identifier" ? entry.file.resolve(head) : undefined;
  const prefixes = binder?.kind === "with" ? binder.withs.map((opened) => pathOfNames(opened.scope) ?? []) : [[]];
  const path = spellingsOf(entry).at(-1)?.path;
  return path ? prefixes.map((prefix) => [...prefix, ...path].filter((name, i) => i > 0 || name !== "pkgs")) : [];
}

/** Asks Nix what the entries are that their names do not give away, as `udev` is `systemd`. */
async function evaluateEntries({ nix }: Session, unsure: Located[]): Promise<(located: Located) => Evaluated> {
  const addressesFor = ({ address }: Located, entry: Entry) =>
    scopesOf(address).flatMap(({ root, path }) =>
      attributePathsOf(entry).map((rest) => ({ root, path: [...path, ...rest] })),
    );
  const asked = unsure.flatMap((located) => {
    const lists = new Set(
      soughtIn(located.result).flatMap((input) => (located.entries.has(input) ? [] : [input.list])),
    );
    const placed = new Set([...located.entries.values()].flat().map((entry) => entry.node));
    return [...lists]
      .flatMap((list) => located.definitions.flatMap((definition) => entriesOf(definition, list)))
      .flatMap((entry) => (entry.isOpaque || placed.has(entry.node) ? [] : addressesFor(located, entry)));
  });
  const answers = await inspect(
    nix,
    [...new Map(asked.map((address) => [JSON.stringify(address), address])).values()],
    ["name"],
  );
  const names = new Map([...answers].map(([address, { name }]) => [JSON.stringify(address), name]));
  return (located) => (entry) =>
    addressesFor(located, entry).flatMap((address) => names.get(JSON.stringify(address)) ?? []);
}

/** The definitions and list entries of the packages that were named by an attribute. */
export async function findEntries(session: Session, sources: Sources, packages: PackageResult[]): Promise<Located[]> {
  const found = await inspectPackages(
    session.nix,
    packages.filter((result) => result.attribute),
    ["maintainers", ...MARKS],
  );
  await sources.learn(
    session.nix,
    [...found.values()].map((place) => place.address.root),
  );
  const virtual = [...found.values()].filter(({ answer }) => marksIn(answer).some((mark) => sources.isVirtual(mark)));
  const addresses = virtual.map(({ address }) => address);
  for (const { texts } of (await inspect(session.nix, addresses, ["texts"])).values()) sources.learnTexts(texts);
  const all = [...found].map(([result, { address, answer }]) => {
    const definitions = findDefinitions(sources, answer);
    return { result, address, answer, definitions, entries: placeInputs(definitions, result.inputs) };
  });
  const unsure = all.filter(({ result, entries }) => soughtIn(result).some((input) => !entries.has(input)));
  const evaluated = await evaluateEntries(session, unsure);
  for (const located of unsure)
    located.entries = placeInputs(located.definitions, located.result.inputs, evaluated(located));
  for (const { result, entries } of all)
    for (const input of soughtIn(result)) noteSpelling(input, entries.get(input) ?? []);
  return all;
}

/** `udev` for `systemd`, and `cmake.configurePhaseHook` in full. */
function noteSpelling(input: InputResult, [entry]: Entry[]): void {
  const path = (entry && pathOfNames(entry.node) && spellingsOf(entry)[0]?.path) || [];
  const isSet = (name: string) => /^(pkgs|self|super|final|prev|xorg)$|Packages$/.test(name);
  const written = readable(path.filter((name, i) => i === path.length - 1 || !isSet(name)).join("."));
  if (written && path.at(-1) !== input.name) input.writtenAs = written;
}

function notePlace(input: InputResult, entries: Entry[]): void {
  // Of several entries for one input, one that is always in force.
  const entry = entries.find((candidate) => candidate.guards.length === 0) ?? entries[0];
  if (!entry) return;
  input.position = { file: shownPath(entry.file.path), ...entry.file.positionOf(entry.node.start) };
  if (entry.attribute === input.list) return;
  input.writtenIn = entry.attribute;
  input.advice &&= input.advice.replace(`from ${input.list}`, () => `from ${entry.attribute}`);
}

/** Fills in the positions and maintainers of packages with something to report. What it cannot find, it leaves out. */
export async function locate(session: Session, packages: PackageResult[]): Promise<void> {
  const sources = new Sources(session.store);
  const wanted = packages.filter((result) => result.inputs.some(isOpen));
  // Positions are an extra: no failure to find them may cost the report.
  for (const { result, answer, entries } of await findEntries(session, sources, wanted).catch(() => [])) {
    const [mark] = [...answer.position, ...answer.attributes];
    if (mark) result.position = { file: shownPath(sources.pathOf(mark)), line: mark.line, column: mark.column ?? 1 };
    if (answer.maintainers.length > 0) result.maintainers = [...new Set(answer.maintainers)];
    for (const input of result.inputs.filter(isOpen)) notePlace(input, entries.get(input) ?? []);
  }
}
