import type { Session } from "../check/prepare.ts";
import { words } from "../formats/text.ts";
import { isFixedOutput } from "../nix/derivation.ts";
import { INPUT_LISTS, isPropagated, PROPAGATION_FILES } from "../nix/input-lists.ts";
import { type ListEntry, tokenOf } from "../nix/recipe.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { InputResult, PackageOutcome, RebuildLimit, Verdict } from "../verdicts/results.ts";

/** An input to leave out of a rebuild, from every list in which it is in question. */
export interface Candidate {
  name: string;
  inputs: InputResult[];
  entries: ListEntry[];
  /** How likely the rebuild is to need it. */
  odds: "unused" | "doubtful" | "used";
  /** Itself, its other outputs, and all that it propagates. */
  brings: Set<string>;
  /** The other entries that put it into the build all the same. While one stays, a rebuild does not go without it. */
  suppliers: InputResult[];
}

export interface Selection {
  candidates: Candidate[];
  /** Inputs in question that no rebuild can settle, with the reason. */
  heldBack: Map<InputResult, string>;
}

const ODDS: Partial<Record<Verdict, Candidate["odds"]>> = {
  unused: "unused",
  doubtful: "doubtful",
  used: "used",
  misplaced: "used",
  carrier: "used",
};
const LIST_NAMES = new Set(INPUT_LISTS.map((list) => list.name));

const USERS: Record<Exclude<RebuildLimit["user"], "text">, string> = {
  builder: "the builder",
  installedCode: "the installed code",
  consumer: "a consumer",
  test: "a test",
  check: "a check",
  otherPlatform: "another platform",
};

function describeLimit({ user, evidence }: RebuildLimit): string {
  if (user === "text") return "it is part of the derivation's text, not an entry of a list";
  const reason = `an equal output would not show that ${USERS[user]} can do without it`;
  return evidence ? `${reason}: ${evidence.place} ${evidence.detail}` : reason;
}

/** It disregards platform offsets, so it errs towards too much. */
function propagatedClosure(store: StoreFiles, path: string | null): Set<string> {
  const found = new Set(path === null ? [] : [path]);
  for (const member of found) {
    for (const { file } of PROPAGATION_FILES)
      for (const next of words(store.readText(`${member}/nix-support/${file}`))) found.add(next);
  }
  return found;
}

/** The inputs of a package that a rebuild can settle. With `all`, also those that only its source speaks for. */
export function selectCandidates({ store, derivations }: Session, outcome: PackageOutcome, all: boolean): Selection {
  const { inputs, drvPath } = outcome.result;
  const derivation = derivations.get(drvPath);
  const selection: Selection = { candidates: [], heldBack: new Map() };
  const isInQuestion = ({ verdict, suppressed }: InputResult) =>
    !suppressed && ODDS[verdict] !== undefined && (all || ODDS[verdict] !== "used");
  if (!inputs.some(isInQuestion)) return selection;

  const closures = new Map(
    inputs.filter(({ list }) => LIST_NAMES.has(list)).map((input) => [input, propagatedClosure(store, input.path)]),
  );
  const tokensOf = ({ drvPath: from, path }: InputResult) =>
    from === null
      ? [path ?? ""]
      : [...derivations.get(from).outputs.keys()].map((it) => tokenOf(derivations, from, it));

  function obstacleTo(input: InputResult, position: number): string | undefined {
    if (isFixedOutput(derivation)) return "a fixed-output derivation keeps its path, whatever its inputs";
    if (input.evidence.some(({ kind }) => kind === "consumer")) return "a consumer relies on it";
    const beyond = outcome.beyondRebuild?.[position];
    if (beyond !== null) return beyond ? describeLimit(beyond) : "it was not judged";
    if (input.verdict === "unused") return undefined;
    // Consumers are not consulted about an input that is used anyway.
    if (input.verdict === "used" && isPropagated(input)) return "a consumer may rely on it";
    const tokens = tokensOf(input);
    const naming = [...derivation.attrs, ["args", derivation.args.join(" ")] as const].find(
      ([name, text]) => !LIST_NAMES.has(name) && tokens.some((token) => text.includes(token)),
    );
    return naming && `${naming[0]} names it too, so the build would still have it`;
  }

  const byPackage = new Map<string, Candidate>();
  for (const [position, input] of inputs.entries()) {
    const odds = ODDS[input.verdict];
    if (!odds || !isInQuestion(input)) continue;
    const obstacle = obstacleTo(input, position);
    if (obstacle !== undefined) {
      if (odds !== "used") selection.heldBack.set(input, obstacle);
      continue;
    }
    const key = `${input.drvPath ?? input.path} ${odds === "unused"}`;
    const candidate = byPackage.get(key) ?? {
      name: input.name,
      odds,
      inputs: [],
      entries: [],
      brings: new Set(tokensOf(input)),
      suppliers: [],
    };
    byPackage.set(key, candidate);
    candidate.inputs.push(input);
    const token = input.drvPath && input.output ? tokenOf(derivations, input.drvPath, input.output) : input.path;
    candidate.entries.push({ list: input.list, token: token ?? "" });
    for (const path of closures.get(input) ?? []) candidate.brings.add(path);
  }

  for (const candidate of byPackage.values()) {
    // Nothing needs an unused input, so it does not matter who else brings it.
    const others = candidate.odds === "unused" ? [] : [...closures].filter(([it]) => !candidate.inputs.includes(it));
    candidate.suppliers = others
      .filter(([, closure]) => candidate.inputs.some(({ path }) => path !== null && closure.has(path)))
      .map(([input]) => input);
    selection.candidates.push(candidate);
  }
  return selection;
}
