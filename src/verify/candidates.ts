import type { Session } from "../check/prepare.ts";
import { words } from "../formats/text.ts";
import { isFixedOutput } from "../nix/derivation.ts";
import { INPUT_LISTS, PROPAGATION_FILES } from "../nix/input-lists.ts";
import { type ListEntry, tokenOf } from "../nix/recipe.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { InputResult, PackageOutcome, Verdict } from "../verdicts/results.ts";
import { type Limit, limitOfEntry } from "./limits.ts";

/** An input to leave out of a rebuild, from every list in which it is in question. */
export interface Candidate {
  name: string;
  inputs: InputResult[];
  entries: ListEntry[];
  /** How likely the rebuild is to need it. */
  odds: "unused" | "doubtful" | "used";
  /** Its outputs. */
  paths: string[];
  /** Its outputs, and all that it propagates. */
  brings: Set<string>;
  /** The other entries that put it into the build all the same. While one stays, a rebuild does not go without it. */
  suppliers: InputResult[];
  /** With it, a rebuild can refute but not prove. */
  limit: Limit | undefined;
}

export interface Selection {
  candidates: Candidate[];
  /** Inputs in question that are not worth a rebuild. */
  heldBack: Map<InputResult, Limit>;
}

export interface SelectOptions {
  /** Also take all inputs that only the source speaks for, and not only those that may be idle. */
  all: boolean;
  /** What the package's outputs refer to. */
  references: ReadonlySet<string>;
}

/** The verdicts that a rebuild can change, and whether they are tried only on request. */
const TRIED: Partial<Record<Verdict, { odds: Candidate["odds"]; onRequest?: true }>> = {
  unused: { odds: "unused" },
  doubtful: { odds: "doubtful" },
  // Nothing is known against it, and most inputs are needed.
  unknown: { odds: "used" },
  used: { odds: "used", onRequest: true },
  misplaced: { odds: "used", onRequest: true },
  carrier: { odds: "used", onRequest: true },
};
const LIST_NAMES = new Set(INPUT_LISTS.map((list) => list.name));

export const isOnRequest = ({ verdict }: InputResult) => TRIED[verdict]?.onRequest === true;

/** It disregards platform offsets, so it errs towards too much. */
function propagatedClosure(store: StoreFiles, path: string | null): Set<string> {
  const found = new Set(path === null ? [] : [path]);
  for (const member of found) {
    for (const { file } of PROPAGATION_FILES)
      for (const next of words(store.readText(`${member}/nix-support/${file}`))) found.add(next);
  }
  return found;
}

/** The inputs of a package that a rebuild can tell something about. */
export function selectCandidates(session: Session, outcome: PackageOutcome, options: SelectOptions): Selection {
  const { store, derivations } = session;
  const { inputs, drvPath } = outcome.result;
  const derivation = derivations.get(drvPath);
  const selection: Selection = { candidates: [], heldBack: new Map() };
  const isInQuestion = (input: InputResult, position: number) =>
    !input.suppressed &&
    TRIED[input.verdict] !== undefined &&
    (options.all || !isOnRequest(input) || outcome.mayBeIdle?.includes(position));
  if (!inputs.some(isInQuestion)) return selection;

  const closures = new Map(
    inputs.filter(({ list }) => LIST_NAMES.has(list)).map((input) => [input, propagatedClosure(store, input.path)]),
  );
  const tokensOf = ({ drvPath: from, path }: InputResult) =>
    from === null
      ? [path ?? ""]
      : [...derivations.get(from).outputs.keys()].map((output) => tokenOf(derivations, from, output));

  function obstacleTo(input: InputResult, position: number): Limit | undefined {
    if (isFixedOutput(derivation)) return { cause: "fixedOutput" };
    if (!LIST_NAMES.has(input.list)) return { cause: "need", user: "text" };
    if (input.evidence.some(({ kind }) => kind === "consumer")) return { cause: "knownConsumer" };
    const need = outcome.beyondRebuild?.[position];
    if (need === undefined) return { cause: "unjudged" };
    // A finding is tried whatever it may lack, since a rebuild can still refute it.
    if (input.verdict === "unused") return undefined;
    if (need) return { cause: "need", ...need };
    const tokens = tokensOf(input);
    if (input.verdict !== "doubtful") {
      const limit = limitOfEntry(store, input);
      if (limit) return limit;
      if (input.verdict === "unknown" && tokens.some((token) => options.references.has(token)))
        return { cause: "referenced" };
    }
    const [attribute] =
      [...derivation.attrs, ["args", derivation.args.join(" ")] as const].find(
        ([name, text]) => !LIST_NAMES.has(name) && tokens.some((token) => text.includes(token)),
      ) ?? [];
    return attribute === undefined ? undefined : { cause: "named", attribute };
  }

  const byPackage = new Map<string, Candidate>();
  for (const [position, input] of inputs.entries()) {
    const odds = TRIED[input.verdict]?.odds;
    if (!odds || !isInQuestion(input, position)) continue;
    const obstacle = obstacleTo(input, position);
    if (obstacle) {
      if (!isOnRequest(input)) selection.heldBack.set(input, obstacle);
      continue;
    }
    const key = `${input.drvPath ?? input.path} ${odds === "unused"}`;
    const paths = tokensOf(input);
    const candidate = byPackage.get(key) ?? {
      name: input.name,
      odds,
      inputs: [],
      entries: [],
      paths,
      brings: new Set(paths),
      suppliers: [],
      limit: undefined,
    };
    byPackage.set(key, candidate);
    candidate.inputs.push(input);
    const need = outcome.beyondRebuild?.[position];
    candidate.limit ??= need ? { cause: "need", ...need } : limitOfEntry(store, input);
    const token = input.drvPath && input.output ? tokenOf(derivations, input.drvPath, input.output) : input.path;
    candidate.entries.push({ list: input.list, token: token ?? "" });
    for (const path of closures.get(input) ?? []) candidate.brings.add(path);
  }

  for (const candidate of byPackage.values()) {
    candidate.suppliers = [...closures]
      .filter(([other]) => !candidate.inputs.includes(other))
      .filter(([, closure]) => candidate.inputs.some(({ path }) => path !== null && closure.has(path)))
      .map(([other]) => other);
    selection.candidates.push(candidate);
  }
  return selection;
}
