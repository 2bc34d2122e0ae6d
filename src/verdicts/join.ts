import { type Implication, LIBRARY_KINDS, type Need, type Offer, type Offered, type Stage } from "../evidence/model.ts";
import type { OfferIndex } from "../evidence/offer-index.ts";
import { append } from "../formats/collections.ts";
import { foreignPlatforms } from "../formats/platform.ts";
import { Families } from "./families.ts";
import { isForBuildPlatform, isUse, type Match, Weight } from "./match.ts";
import { inferSwitch } from "./switched-off.ts";

export interface JoinContext {
  index: Pick<OfferIndex, "find" | "providers">;
  implications: Implication[];
  testsRun: boolean;
  platform: string | undefined;
  /** What a needed offer needs beyond what its scanner says. */
  furtherNeeds?(needed: Offered, stage: Stage): Need[];
}

const wouldShow = ({ kind }: Offer) => LIBRARY_KINDS.has(kind) || kind === "path";

/** No program that the build starts sees the functions of the builder's shell, but it does see the variables. */
function isUsedByNaming({ origin }: Need, { usedWhenNamed, kind }: Offer): boolean {
  return usedWhenNamed === true && (origin === "recipe" || (origin === "buildFile" && kind === "variable"));
}

export function weigh(need: Need, { offer, provider }: Offered, families: Families, testsRun: boolean): Weight {
  if (need.off) return Weight.off;
  if (need.strength === "opaque") return Weight.opaque;
  if (need.onlyOn || offer.onlyOn || (need.stage === "test" && !testsRun)) return Weight.doubt;
  if (need.strength === "certain") return Weight.use;
  if (need.strength === "mention") return isUsedByNaming(need, offer) ? Weight.use : Weight.doubt;
  if (need.strength === "possible") return Weight.doubt;
  return need.stage === "build" && wouldShow(offer) && families.leavesTrace(provider) ? Weight.doubt : Weight.use;
}

class Join {
  readonly matches: Match[] = [];
  private readonly context: JoinContext;
  private readonly families: Families;
  /** By `Offer.needs` and by the offer itself: the best weight with which each stage was followed. */
  private readonly followed = new Map<object, Map<Stage, Weight>>();
  /** Every offer that is needed, also by another part of its own package. */
  private readonly reached: Match[] = [];

  constructor(context: JoinContext) {
    this.context = context;
    this.families = new Families(context.index.providers);
  }

  addDirect(needs: Need[]): void {
    const { families } = this;
    const direct = needs.flatMap((need) => this.meet(need));
    const linked = new Set(
      direct.filter((match) => isUse(match) && match.stage === "run").map(({ provider }) => families.of(provider)),
    );
    for (const match of direct.filter(
      ({ weight, stage }) => weight === Weight.doubt && (stage === "build" || stage === "test"),
    )) {
      if (!linked.has(families.of(match.provider))) match.off = inferSwitch(match, direct, families);
      // Once the output shows a library, the source's probes and includes for it count in full.
      else if (match.need.strength !== "mention" && match.stage === "build" && !match.onlyOn && wouldShow(match.offer))
        match.weight = Weight.use;
    }
    for (const match of direct) if (match.off) match.weight = Weight.off;
    this.add(direct);
  }

  /** One implication may set off another. */
  addImplied(): void {
    const reachedWeights = new Map<Implication, Weight>();
    for (let count = -1; count < this.reached.length; ) {
      count = this.reached.length;
      for (const implication of this.context.implications) {
        const causes = this.reached.filter((match) => implication.when(match, match.stage));
        const cause = causes.find(isUse) ?? causes[0];
        const limit: Weight = cause && isUse(cause) ? Weight.use : Weight.doubt;
        if (!cause || (reachedWeights.get(implication) ?? Weight.off) >= limit) continue;
        reachedWeights.set(implication, limit);
        const implied = this.meet({ ...implication.need, isImplied: true });
        this.add(implied.map((match): Match => ({ ...match, weight: Math.min(match.weight, limit) as Weight })));
      }
    }
  }

  private meet(need: Need): Match[] {
    return this.context.index.find(need.kind, need.name).map((offered) => ({
      offer: offered.offer,
      provider: offered.provider,
      need,
      weight: weigh(need, offered, this.families, this.context.testsRun),
      stage: need.stage,
      onlyOn: need.onlyOn ?? offered.offer.onlyOn,
      via: undefined,
      off: need.off,
    }));
  }

  /** The strongest go first, so that an offer is seldom followed twice. */
  private add(matches: Match[]): void {
    for (const match of matches.sort((a, b) => b.weight - a.weight)) {
      this.matches.push(match);
      const pending = match.weight === Weight.off ? [] : [match];
      for (let parent = pending.pop(); parent; parent = pending.pop())
        for (const next of this.follow(parent)) pending.push(next);
    }
  }

  private isFirstVisit(key: object, stage: Stage, weight: Weight): boolean {
    const done = this.followed.get(key) ?? new Map<Stage, Weight>();
    if ((done.get(stage) ?? Weight.off) >= weight) return false;
    this.followed.set(key, done.set(stage, weight));
    return true;
  }

  private follow(parent: Match): Match[] {
    const { index, platform, furtherNeeds } = this.context;
    const { offer, stage } = parent;
    const weight = isUse(parent) ? Weight.use : Weight.doubt;
    if (!this.isFirstVisit(offer, stage, weight)) return [];
    this.reached.push(parent);
    const known = offer.needs && this.isFirstVisit(offer.needs, stage, weight) ? offer.needs() : [];
    return [...known, ...(furtherNeeds?.(parent, stage) ?? [])].flatMap((need) =>
      index.find(need.kind, need.name).map((offered) => {
        const foreign = need.conditions?.map((condition) => foreignPlatforms(condition, platform)).find(Boolean);
        const onlyOn = parent.onlyOn ?? need.onlyOn ?? offered.offer.onlyOn ?? foreign;
        const isFirm = weight === Weight.use && (need.strength === "certain" || need.strength === "likely") && !onlyOn;
        const match = {
          offer: offered.offer,
          provider: offered.provider,
          need: isForBuildPlatform(parent) ? { ...need, tag: need.tag ?? parent.need.tag } : need,
          weight: isFirm ? Weight.use : Weight.doubt,
          stage,
          onlyOn,
          via: parent.provider,
          off: undefined,
        };
        if (this.families.of(offered.provider) !== this.families.of(parent.provider)) this.matches.push(match);
        return match;
      }),
    );
  }
}

/** Joins needs to offers, and follows what those offers need in turn. The result is by provider's path. */
export function join(needs: Need[], context: JoinContext): Map<string, Match[]> {
  const joined = new Join(context);
  joined.addDirect(needs);
  joined.addImplied();
  const byPath = new Map<string, Match[]>();
  for (const match of joined.matches) append(byPath, match.provider.path, match);
  return byPath;
}
