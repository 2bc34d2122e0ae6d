import type { Kind, Need, Offer, Provider, Stage } from "../evidence/model.ts";
import { foreignPlatforms } from "../formats/platform.ts";
import { nameOf } from "../nix/store-path.ts";
import type { Offered, OfferIndex } from "./offer-index.ts";

/** How far a need shows that its provider is used. */
export const Weight = { opaque: 0, doubt: 1, use: 2 } as const;
export type Weight = (typeof Weight)[keyof typeof Weight];

/** A need, met by an offer. */
export interface Match extends Offered {
  need: Need;
  weight: Weight;
  stage: Stage;
  onlyOn: string | undefined;
  /** The provider whose offer has this need. Undefined when the package itself has it. */
  via: Provider | undefined;
}

export interface JoinContext {
  index: OfferIndex;
  testsRun: boolean;
  platform: string | undefined;
}

/** Using a shared library through one of these would show in the output. */
const LEAVES_TRACE = new Set<Kind>([
  "header",
  "headerName",
  "pkgConfig",
  "cmakePackage",
  "library",
  "qtModule",
  "path",
]);
const OUTPUT_SUFFIX = /-(dev|lib|bin|out|man|doc|static)$/;

/** For each provider, the first of the outputs of its package. A `dev` output propagates its siblings. */
export function familiesOf(providers: Provider[]): Map<string, string> {
  const stem = (path: string) => nameOf(path).replace(OUTPUT_SUFFIX, "");
  const families = new Map(providers.map(({ path }) => [path, path]));
  for (const provider of providers) {
    const siblings = provider.propagates.filter(({ path }) => families.has(path) && stem(path) === stem(provider.path));
    const members = [provider.path, ...siblings.map(({ path }) => path)];
    const head = members.map((path) => families.get(path) ?? path).sort()[0] ?? provider.path;
    for (const path of members) families.set(path, head);
  }
  return families;
}

/** Joins needs to offers, and follows what those offers need in turn. The result is by provider's path. */
export function join(needs: Need[], { index, testsRun, platform }: JoinContext): Map<string, Match[]> {
  const families = familiesOf(index.providers);
  const familyOf = (provider: Provider) => families.get(provider.path) ?? provider.path;
  const isShared = (provider: Provider) => provider.offers.some((offer) => offer.kind === "sharedObject");
  const shared = new Set(index.providers.filter(isShared).map(familyOf));

  function weigh(need: Need, { offer, provider }: Offered): Weight {
    if (need.strength === "opaque") return Weight.opaque;
    if (need.onlyOn || (need.stage === "test" && !testsRun)) return Weight.doubt;
    if (need.strength === "certain") return Weight.use;
    if (need.strength === "possible") return need.kind === "word" && offer.usedWhenNamed ? Weight.use : Weight.doubt;
    const wouldShow = need.stage === "build" && LEAVES_TRACE.has(offer.kind) && shared.has(familyOf(provider));
    return wouldShow ? Weight.doubt : Weight.use;
  }

  const direct = needs.flatMap((need) =>
    index.find(need.kind, need.name).map((offered): Match => {
      return { ...offered, need, weight: weigh(need, offered), stage: need.stage, onlyOn: need.onlyOn, via: undefined };
    }),
  );
  // Once the output shows a library, the source's probes and includes for it count in full.
  const linked = new Set(
    direct.filter((it) => it.weight === Weight.use && it.stage === "run").map((it) => familyOf(it.provider)),
  );
  for (const match of direct) {
    const isSupport =
      match.need.kind !== "word" && match.stage === "build" && !match.onlyOn && LEAVES_TRACE.has(match.offer.kind);
    if (isSupport && match.weight === Weight.doubt && linked.has(familyOf(match.provider))) match.weight = Weight.use;
  }

  // The strongest go first, so that an offer is seldom followed twice.
  const all = direct.sort((a, b) => b.weight - a.weight);
  const followed = new Map<Offer["needs"], Map<Stage, Weight>>();
  const follow = (start: Match) => {
    const pending = [start];
    for (let parent = pending.pop(); parent; parent = pending.pop()) {
      const { offer, stage } = parent;
      const weight = parent.weight === Weight.opaque ? Weight.doubt : parent.weight;
      const done = followed.get(offer.needs) ?? new Map<Stage, Weight>();
      if (!offer.needs || (done.get(stage) ?? -1) >= weight) continue;
      followed.set(offer.needs, done.set(stage, weight));
      for (const need of offer.needs()) {
        const found = index.find(need.kind, need.name);
        if (found.length === 0) continue;
        const onlyOn =
          parent.onlyOn ?? need.onlyOn ?? need.conditions?.map((it) => foreignPlatforms(it, platform)).find(Boolean);
        const isFirm = weight === Weight.use && need.strength !== "possible" && !onlyOn;
        for (const offered of found) {
          const match = {
            ...offered,
            need,
            weight: isFirm ? Weight.use : Weight.doubt,
            stage,
            onlyOn,
            via: parent.provider,
          };
          pending.push(match);
          if (familyOf(offered.provider) !== familyOf(parent.provider)) all.push(match);
        }
      }
    }
  };
  for (const match of [...all]) follow(match);

  const byPath = new Map<string, Match[]>();
  for (const match of all) {
    const earlier = byPath.get(match.provider.path);
    if (earlier) earlier.push(match);
    else byPath.set(match.provider.path, [match]);
  }
  return byPath;
}
