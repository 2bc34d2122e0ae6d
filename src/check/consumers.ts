import type { ReceivedInput } from "../evidence/model.ts";
import { isPropagated } from "../nix/input-lists.ts";
import { evidenceOf } from "../verdicts/describe.ts";
import { type Match, Weight } from "../verdicts/join.ts";
import type { Evidence, PackageResult, Reliance } from "../verdicts/results.ts";

/** The propagation steps that lead to something which the package needs for itself and does not list. */
export function reliances(inputs: ReceivedInput[], matches: ReadonlyMap<string, Match[]>): Reliance[] {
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
  const found: Reliance[] = [];
  for (const [path, match] of needed) {
    for (const parent of providers.filter((it) => it.propagates.some((next) => next.path === path))) {
      found.push({ through: parent.path, path, evidence: evidenceOf(match) });
      if (!listed.has(parent.path) && !needed.has(parent.path)) needed.set(parent.path, match);
    }
  }
  return found;
}

/** A propagated input that a consumer in the same run relies on is used, whatever its own package does. */
export class Consumers {
  private readonly relied = new Map<string, { consumer: string; evidence: Evidence }>();

  note(consumer: string, reliesOn: Reliance[]): void {
    for (const { through, path, evidence } of reliesOn) {
      const key = `${through} ${path}`;
      const earlier = this.relied.get(key);
      // The one that is shown must not depend on the order in which packages finish.
      if (earlier && `${earlier.consumer} ${earlier.evidence.place}` <= `${consumer} ${evidence.place}`) continue;
      this.relied.set(key, { consumer, evidence });
    }
  }

  honour(result: PackageResult): void {
    result.inputs = result.inputs.map((input) => {
      const isSettled = input.verdict === "used" && input.evidence[0]?.kind !== "consumer";
      if (isSettled || !isPropagated(input)) return input;
      const reliance = result.outputs?.map((output) => this.relied.get(`${output} ${input.path}`)).find(Boolean);
      if (!reliance) return input;
      const { consumer, evidence } = reliance;
      const { name, drvPath, output, path, list, usedOutputs } = input;
      const place = `${consumer}: ${evidence.place}`;
      return {
        ...{ name, drvPath, output, path, list },
        verdict: "used",
        usedOutputs,
        evidence: [{ kind: "consumer", place, detail: `${evidence.detail}, and gets it only by propagation` }],
        advice: `List it in ${consumer} before you stop propagating it.`,
      };
    });
  }
}
