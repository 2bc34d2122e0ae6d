import type { CallIndex } from "../bindings/call-index.ts";
import type { Session } from "../check/prepare.ts";
import type { InputResult, PackageResult, StrictDepsMove } from "../verdicts/results.ts";
import { bindsName, type Definition } from "./definitions.ts";
import { editsFor } from "./drafts.ts";
import { type Entry, isOptionalList } from "./entries.ts";
import { NO_ATTRIBUTE } from "./findings.ts";
import { inputOfMove, type Located } from "./locate.ts";
import { MAX_VARIANTS, obstacleIn, servedBy } from "./plan-edits.ts";
import { strictDepsIn } from "./set-strict-deps.ts";
import { type Reach, unseenUser } from "./sharing.ts";
import { placeOf } from "./syntax.ts";
import { type Conversion, pending, type Task } from "./task.ts";
import type { Variant } from "./variants.ts";

/** What only tests get stays so on the other side. */
const CHECK_LISTS: Record<string, Record<string, string>> = {
  checkInputs: { nativeBuildInputs: "nativeCheckInputs" },
  installCheckInputs: { nativeBuildInputs: "nativeInstallCheckInputs" },
  nativeCheckInputs: { buildInputs: "checkInputs" },
  nativeInstallCheckInputs: { buildInputs: "installCheckInputs" },
};

export function conversionsFor(
  result: PackageResult,
  builds: boolean,
  mayEdit: (list: string) => boolean,
): Conversion[] {
  const plan = result.strictDeps;
  if (!plan) return [];
  const propagated = plan.moves.find(({ list, to, keep }) => !mayEdit(to) || (!keep && !mayEdit(list)));
  const [doubt] = plan.doubts ?? [];
  const reasons = [
    result.error !== undefined && "the package was not checked in full",
    !result.attribute && NO_ATTRIBUTE,
    !builds && "only a build can show that it works",
    doubt && `${doubt.name} is asked for on the build platform, and no move is certain`,
    propagated && `${propagated.name} is propagated; rebuild the consumers, and add --fix-propagated`,
  ];
  const reason = reasons.find((text) => typeof text === "string");
  return [{ result, plan, moves: [], variants: [], demand: "equal", reason }];
}

function taskFor(move: StrictDepsMove, input: InputResult, located: Located): Task {
  const entries = located.entries.get(input) ?? [];
  const moveTo = CHECK_LISTS[entries[0]?.attribute ?? ""]?.[move.to] ?? move.to;
  const { result } = located;
  const moved: InputResult = { ...input, verdict: "misplaced", moveTo };
  return { result, input: moved, located, entries, served: [], isCopy: move.keep, demand: "equal" };
}

const binds = ({ set }: Definition, test: (name: string) => boolean) =>
  set.bindings.some((binding) => bindsName(binding, test));

/** Finds the set that gets the attribute, and the entries that move. */
export function placeConversions(conversions: Conversion[], all: Located[]): void {
  for (const conversion of pending(conversions)) {
    const located = all.find(({ result }) => result === conversion.result);
    // The arguments of `callPackage` may come before the package's own set, and a builder's sets come after it.
    const own = located?.definitions.find((definition) =>
      binds(definition, (name) => isOptionalList(name) || /^p?name$/.test(name)),
    );
    const definitions = located?.definitions.filter(({ file }) => file === own?.file) ?? [];
    const [earlier] = definitions.flatMap(({ file, set }) => {
      const binding = strictDepsIn(set);
      return binding ? [placeOf(file, binding)] : [];
    });
    const candidates = [
      ...definitions.filter((definition) => binds(definition, isOptionalList)),
      ...(own ? [own] : []),
    ];
    conversion.definition = candidates.find(({ guards }) => guards.length === 0);
    if (earlier) conversion.reason = `${earlier} sets it otherwise`;
    else if (!located || !conversion.definition) conversion.reason = "its definition was not found in a Nix file";
    else {
      conversion.moves = conversion.plan.moves.flatMap((move) => {
        const input = inputOfMove(located.result, move);
        return input ? [taskFor(move, input, located)] : [];
      });
    }
  }
}

interface Surroundings {
  /** Those of the findings. */
  tasks: Task[];
  variants: Variant[];
  reaches: Map<Entry["node"], Reach[]>;
  index: CallIndex;
}

function obstacleToMove(session: Session, move: Task, { reaches, index }: Surroundings): string | undefined {
  move.served = servedBy(session, move, reaches);
  const unseen = move.entries.map((entry) => unseenUser(entry, reaches.get(entry.node) ?? [], index)).find(Boolean);
  const edits = obstacleIn(move) ?? unseen ?? editsFor(move);
  return typeof edits === "string" ? `${move.input.name} cannot be moved: ${edits}` : undefined;
}

/** Finds the variants that get the attribute too, and leaves each conversion that cannot be made in full. */
export function reachConversions(session: Session, conversions: Conversion[], surroundings: Surroundings): void {
  const settled = new Set(pending(surroundings.tasks).flatMap(({ entries }) => entries.map(({ node }) => node)));
  for (const conversion of pending(conversions)) {
    const { definition, result } = conversion;
    if (!definition) continue;
    // A finding's own edit goes first.
    conversion.moves = conversion.moves.filter(({ entries }) => !entries.some(({ node }) => settled.has(node)));
    const { file, set } = definition;
    const reaches = surroundings.variants.flatMap((variant) =>
      variant.definitions.flatMap((own) =>
        own.set === set ? [{ variant, entry: { ...own, node: set, definition } }] : [],
      ),
    );
    const distinct = [...new Map(reaches.toReversed().map(({ variant }) => [variant.drvPath, variant])).values()];
    const attributes = distinct.filter(({ address }) => !address.flags);
    const flagged = distinct.filter(({ address }) => address.flags).reverse();
    conversion.variants = [...attributes, ...flagged.slice(0, MAX_VARIANTS)];
    const reasons = [
      !distinct.some(({ drvPath }) => drvPath === result.drvPath) && "the package has changed since it was checked",
      attributes.length > MAX_VARIANTS + 1 && `its definition serves more than ${MAX_VARIANTS} other packages`,
      unseenUser({ file, node: set, definition }, reaches, surroundings.index),
      ...conversion.moves.map((move) => obstacleToMove(session, move, surroundings)),
    ];
    conversion.reason = reasons.find((text) => typeof text === "string");
  }
}
