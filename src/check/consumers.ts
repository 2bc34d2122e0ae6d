import type { ReceivedInput } from "../scanners/model.ts";
import { evidenceOf } from "./describe.ts";
import { type Match, Weight } from "./join.ts";
import type { PackageOutcome } from "./results.ts";

/** The propagation steps that lead to something which the package needs for itself and does not list. */
export function reliances(inputs: ReceivedInput[], matches: ReadonlyMap<string, Match[]>): PackageOutcome["reliesOn"] {
  const listed = new Set(inputs.flatMap((input) => [...input.siblings.keys()]));
  const providers = [...new Set(inputs.flatMap((input) => input.closure.map((it) => it.provider)))];
  const needed = new Map<string, Match>();
  for (const { path } of providers.filter((it) => !listed.has(it.path))) {
    // What an output merely links to comes along by itself.
    const match = matches
      .get(path)
      ?.find((it) => it.weight === Weight.use && !it.via && !/^(sharedObject|path)$/.test(it.offer.kind));
    if (match) needed.set(path, match);
  }
  const found: PackageOutcome["reliesOn"] = [];
  for (const [path, match] of needed) {
    for (const parent of providers.filter((it) => it.propagates.some((next) => next.path === path))) {
      found.push({ through: parent.path, path, evidence: evidenceOf(match) });
      if (!listed.has(parent.path) && !needed.has(parent.path)) needed.set(parent.path, match);
    }
  }
  return found;
}

/** A propagated input that a consumer in the same batch relies on is used, whatever its own package does. */
export function honourConsumers(outcomes: PackageOutcome[], outputsOf: (drvPath: string) => string[]): void {
  const relied = new Map<string, { consumer: string; evidence: PackageOutcome["reliesOn"][number]["evidence"] }>();
  for (const { result, reliesOn } of outcomes) {
    for (const { through, path, evidence } of reliesOn) {
      if (!relied.has(`${through} ${path}`)) relied.set(`${through} ${path}`, { consumer: result.name, evidence });
    }
  }
  for (const { result } of outcomes) {
    result.inputs = result.inputs.map((input) => {
      if (input.verdict === "used" || !/propagated/i.test(input.list)) return input;
      const reliance = outputsOf(result.drvPath)
        .map((output) => relied.get(`${output} ${input.path}`))
        .find(Boolean);
      if (!reliance) return input;
      const { consumer, evidence } = reliance;
      const { moveTo: _moveTo, replaceWith: _replaceWith, ...rest } = input;
      return {
        ...rest,
        verdict: "used",
        evidence: [
          {
            kind: "consumer",
            place: `${consumer}: ${evidence.place}`,
            detail: `${evidence.detail}, and gets it only by propagation`,
          },
        ],
        advice: `List it in ${consumer} before you stop propagating it.`,
      };
    });
  }
}
