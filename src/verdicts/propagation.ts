import { MODULE_KINDS, ownProviders, type Provider, type ReceivedInput } from "../evidence/model.ts";
import { packageNameOf } from "../nix/package-name.ts";
import { strongestFirst } from "./describe.ts";
import { isDirect, isSettled, isUse, type Match } from "./match.ts";
import type { Reliance, Undeclared } from "./results.ts";
import type { Decision } from "./rules.ts";
import { evidenceOf } from "./wording.ts";

// What a package needs for itself, does not list, and gets only because an input propagates it.

type Matches = ReadonlyMap<string, Match[]>;

const MAX_EVIDENCE = 3;

/** What an output merely links to comes along by itself. */
const isOwnUse = (match: Match) =>
  isUse(match) && !match.via && match.offer.kind !== "sharedObject" && match.offer.kind !== "path";

/** The propagation steps that lead to such a need. */
export function reliances(inputs: ReceivedInput[], matches: Matches): Reliance[] {
  const listed = new Set(inputs.flatMap(({ siblings }) => [...siblings.keys()]));
  const providers = [...new Set(inputs.flatMap(({ closure }) => closure.map(({ provider }) => provider)))];
  const needed = new Map<string, Match>();
  for (const { path } of providers.filter((provider) => !listed.has(provider.path))) {
    const [match] = strongestFirst(matches.get(path)?.filter(isOwnUse) ?? []);
    if (match) needed.set(path, match);
  }
  const found: Reliance[] = [];
  for (const [path, match] of needed) {
    for (const parent of providers.filter(({ propagates }) => propagates.some((next) => next.path === path))) {
      found.push({ through: parent.path, path, evidence: evidenceOf(match) });
      if (!listed.has(parent.path) && !needed.has(parent.path)) needed.set(parent.path, match);
    }
  }
  return found;
}

/** The package's own words ask for it. stdenv has the secondary programs anyway. */
function isWrittenNeed(match: Match): boolean {
  const { offer, need } = match;
  const isNamed = need.origin !== "output" || MODULE_KINDS.has(offer.kind) || offer.kind === "header";
  return (
    isOwnUse(match) &&
    isDirect(match) &&
    isNamed &&
    !offer.secondary &&
    offer.kind !== "hook" &&
    offer.kind !== "plugin"
  );
}

/** A hook such as `pytestCheckHook` is listed so as to get what it propagates. */
const isBundle = (input: ReceivedInput) =>
  ownProviders(input).every(({ files }) =>
    [...files.keys()].every((path) => path === "" || path.startsWith("nix-support/")),
  );

export function undeclaredInputs(decisions: Decision[], matches: Matches): Undeclared[] {
  const listed = new Set(decisions.map(({ input }) => input.name));
  const givers = decisions.filter(({ input, own }) => own.some(isSettled) || isBundle(input));
  const given = new Set<Provider>([
    ...decisions.flatMap(({ input }) => ownProviders(input)),
    ...givers.flatMap(({ input }) => input.closure.map(({ provider }) => provider)),
  ]);
  const found = new Map<string, Undeclared>();
  for (const { input } of decisions.filter((decision) => !decision.input.isText)) {
    for (const { provider } of input.closure) {
      const name = packageNameOf(provider.path);
      const written =
        given.has(provider) || listed.has(name) || found.has(name)
          ? []
          : (matches.get(provider.path) ?? []).filter(isWrittenNeed);
      // Where a listed input offers the same name, that one is meant.
      const unmet = written.filter(
        ({ need }) => ![...given].some(({ offersByKind }) => offersByKind.get(need.kind)?.has(need.name)),
      );
      if (unmet.length === 0) continue;
      const evidence = new Map(strongestFirst(unmet).map((match) => [match.need.place, evidenceOf(match)]));
      found.set(name, {
        name,
        drvPath: null,
        path: provider.path,
        through: input.name,
        evidence: [...evidence.values()].slice(0, MAX_EVIDENCE),
      });
    }
  }
  return [...found.values()];
}
