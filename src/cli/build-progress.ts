import { formatNumber } from "../formats/numbers.ts";
import { derivationNameOf } from "../nix/store-path.ts";

// The wordings are those of printMissing in Nix's src/libmain/shared.cc, and of its goals in src/libstore/build.
const PLAN = /^(?:this|these (\d+)) (?:derivations?|paths?) will be (?:built|fetched)/;
const STEPS = [
  { pattern: /^building '([^']+)'/, verb: "building" },
  { pattern: /^copying path '([^']+)' from/, verb: "fetching" },
];
const CHATTER =
  /^(resolved derivation:|copying \d+ paths|copying (outputs|dependencies) |copying path '|waiting for (locks?|a machine|a free))/;
/** The report has these, each with its package and the end of its log. */
const FAILURE = /^error: (builder for '|Cannot build '|build of |\d+ dependenc|hash mismatch in fixed-output)/;

/** Boils what Nix says while it builds down to one status. */
export class BuildProgress {
  private planned = 0;
  private begun = 0;
  private isInBlock = false;
  private readonly onStatus: (text: string) => void;

  constructor(onStatus: (text: string) => void) {
    this.onStatus = onStatus;
  }

  /** False for a line that is about something else, and should be shown. */
  absorbs(line: string): boolean {
    if (this.isInBlock && /^(\s|$)/.test(line)) return true;
    const plan = PLAN.exec(line);
    this.isInBlock = plan !== null || FAILURE.test(line);
    if (plan) this.planned += Number(plan[1] ?? 1);
    for (const { pattern, verb } of STEPS) {
      const path = pattern.exec(line)?.[1];
      if (path === undefined) continue;
      this.planned = Math.max(this.planned, ++this.begun);
      this.onStatus(`${verb} ${derivationNameOf(path)} (${formatNumber(this.begun)} of ${formatNumber(this.planned)})`);
      return true;
    }
    return this.isInBlock || CHATTER.test(line);
  }
}
