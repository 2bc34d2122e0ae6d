import type { Need, Offered, Provider, Stage, Switch } from "../evidence/model.ts";

/** How far a need shows that its provider is used. */
export const Weight = { off: -1, opaque: 0, doubt: 1, use: 2 } as const;
export type Weight = (typeof Weight)[keyof typeof Weight];

/** A need, met by an offer. */
export interface Match extends Offered {
  need: Need;
  weight: Weight;
  stage: Stage;
  onlyOn?: string | undefined;
  /** The provider whose offer has this need. Undefined when the package itself has it. */
  via?: Provider | undefined;
  /** Why the weight is `off`. */
  off?: Switch | undefined;
}

export const isUse = ({ weight }: Match) => weight === Weight.use;
export const isOpaque = ({ weight }: Match) => weight === Weight.opaque;
export const isSettled = ({ need }: Match) => need.tag === "settled";
export const isForBuildPlatform = ({ need }: Match) => need.tag === "buildPlatform";
export const isMention = (match: Match) => match.need.strength === "mention" && !isUse(match);
/** The package itself asks for it, and not something that it uses. */
export const isDirect = ({ via, need }: Match) => via === undefined && !need.isImplied;
