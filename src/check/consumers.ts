import { compareText } from "../formats/text.ts";
import { isPropagated } from "../nix/input-lists.ts";
import type { Evidence, PackageResult, Reliance } from "../verdicts/results.ts";

/** More names than this are counted. */
const MAX_NAMED = 10;

/** A propagated input that a consumer in the same run relies on is used, whatever its own package does. */
export class Consumers {
  private readonly relied = new Map<string, Map<string, Evidence>>();

  note(consumer: string, reliesOn: Reliance[]): void {
    for (const { through, path, evidence } of reliesOn) {
      const key = `${through} ${path}`;
      const consumers = this.relied.get(key) ?? new Map<string, Evidence>();
      this.relied.set(key, consumers);
      // What is shown must not depend on the order in which packages finish.
      const earlier = consumers.get(consumer);
      if (!earlier || compareText(evidence.place, earlier.place) < 0) consumers.set(consumer, evidence);
    }
  }

  honour(result: PackageResult): void {
    result.inputs = result.inputs.map((input) => {
      const isSettled = input.verdict === "used" && input.evidence[0]?.kind !== "consumer";
      if (isSettled || !isPropagated(input)) return input;
      const relying = (result.outputs ?? []).flatMap((output) => [
        ...(this.relied.get(`${output} ${input.path}`) ?? []),
      ]);
      if (relying.length === 0) return input;
      const all = [...new Map(relying)].sort(([a], [b]) => compareText(a, b));
      const named = all.slice(0, MAX_NAMED);
      const others = all.length > named.length ? ` and ${all.length - named.length} more` : "";
      const { name, drvPath, output, path, list, usedOutputs } = input;
      return {
        ...{ name, drvPath, output, path, list },
        verdict: "used",
        usedOutputs,
        evidence: named.map(([consumer, { place, detail }]) => ({
          kind: "consumer",
          place: `${consumer}: ${place}`,
          detail: `${detail}, and gets it only by propagation`,
        })),
        advice: `List it in ${named.map(([consumer]) => consumer).join(", ")}${others} before you stop propagating it.`,
        consumers: all.map(([consumer]) => consumer),
      };
    });
  }
}
