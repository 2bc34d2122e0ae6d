import { ACTS, CAVEATS } from "../evidence/acts.ts";
import type { BlindSpot, Listing, Need, Switch } from "../evidence/model.ts";
import { nameOf } from "../nix/store-path.ts";
import { isMention, type Match } from "./match.ts";
import type { Evidence } from "./results.ts";

// Evidence is data until here.

const BLIND_SPOTS: Record<BlindSpot["cause"], string> = {
  notBuilt: "is not built",
  notInStore: "is not in the store",
  unreadable: "cannot be read",
};

const LISTINGS: Record<Listing["within"], string> = {
  propagatedInputs: "the list of propagated inputs",
  modulePath: "a module search path that lists every input",
  gatheredPath: "a search path that a wrapper gathers from every input",
  path: "a PATH",
  buildFlags: "recorded build flags",
  runPath: "a run path",
  comment: "a comment",
  debug: "what is kept for a debugger",
};

const fill = (template: string, subject: string) => template.replace("%", () => subject);

function wordNeed({ act, subject, name, kind, by, group, caveat, outsideSourceRoot }: Need): string {
  return [
    by ? `${by} ` : "",
    fill(ACTS[act], subject ?? (kind === "path" ? nameOf(name) : name)),
    group ? ` under ${group}` : "",
    caveat ? fill(CAVEATS[caveat.kind], caveat.subject ?? "") : "",
    outsideSourceRoot ? CAVEATS.outsideSourceRoot : "",
  ].join("");
}

function kindOf(match: Match): string {
  if (isMention(match)) return "mention";
  return match.offer.kind === "headerName" ? "header" : match.offer.kind;
}

export function evidenceOf(match: Match): Evidence {
  const { need, onlyOn } = match;
  return { kind: kindOf(match), place: need.place, detail: wordNeed(need) + (onlyOn ? ` (only for ${onlyOn})` : "") };
}

function wordSwitch({ flag, isDefault, inVain }: Switch): string {
  if (inVain === "foundAnyway") return `${flag} is found without it`;
  if (inVain === "notOffered") return flag ? `no input offers what it is asked for (${flag})` : "it is asked nothing";
  return isDefault ? `that is off by default (${flag})` : `${flag} switches that off`;
}

export function evidenceOfSwitch({ need }: Match, off: Switch): Evidence {
  return { kind: "switchedOff", place: need.place, detail: `${wordNeed(need)}, but ${wordSwitch(off)}` };
}

export function evidenceOfSupply({ need }: Match): Evidence {
  return { kind: "suppliedAnyway", place: need.place, detail: `${wordNeed(need)}, which another input brings along` };
}

export function evidenceOfBlindSpot({ place, cause, message }: BlindSpot): Evidence {
  return { kind: "blindSpot", place, detail: BLIND_SPOTS[cause] + (message ? `: ${message}` : "") };
}

export function evidenceOfListing({ place, within }: Listing): Evidence {
  return { kind: "listing", place, detail: `names it only in ${LISTINGS[within]}` };
}
