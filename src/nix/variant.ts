import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { dig, fieldsOf, isFields } from "../formats/json.ts";
import type { Nix } from "./nix.ts";
import type { Recipe } from "./recipe.ts";
import { nixError } from "./run.ts";
import expression from "./variant.nix";

export interface VariantRequest {
  drvPath: string;
  /** Its recipe as it is. Unless that gives `drvPath` again, a changed one would not be the same package either. */
  original: Recipe;
  /** By the path of the original: the package, and the derivations that are to receive the changed package. */
  changed: Record<string, Recipe>;
}

/** The new derivation for each of the old ones, or why there is none. */
export type Variants = Map<string, string> | string;

/** Unlike JSON, a Nix literal takes any bytes. */
function literalOf(value: unknown): string {
  if (typeof value === "string") return `"${value.replace(/[\\"$]/g, "\\$&").replaceAll("\r", "\\r")}"`;
  if (Array.isArray(value)) return `[${value.map(literalOf).join(" ")}]`;
  if (!isFields(value)) return String(value);
  const fields = Object.entries(value).map(([name, field]) => `${literalOf(name)}=${literalOf(field)};`);
  return `{${fields.join("")}}`;
}

/** The text goes through a file, as it is far too long for an argument. */
async function evaluate(nix: Nix, text: string) {
  const folder = mkdtempSync(join(tmpdir(), "nix-check-deps-"));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  process.once("exit", remove);
  try {
    const file = join(folder, "variants.nix");
    writeFileSync(file, text, "latin1");
    return await nix.query(["eval", "--json", "--option", "restrict-eval", "false", "--file", file]);
  } finally {
    process.off("exit", remove);
    remove();
  }
}

/** Adds the derivations to the store, with one evaluation for all unless it fails. */
export async function writeVariants(nix: Nix, requests: VariantRequest[]): Promise<Variants[]> {
  if (requests.length === 0) return [];
  const literal = literalOf(requests.map(({ original, changed }) => ({ original, changed })));
  const result = await evaluate(nix, `(${expression}) ${literal}`);
  if (!result.ok) {
    if (requests.length === 1) return [nixError(result.stderr)];
    const half = requests.length >> 1;
    return [
      ...(await writeVariants(nix, requests.slice(0, half))),
      ...(await writeVariants(nix, requests.slice(half))),
    ];
  }
  const answers: unknown[] = JSON.parse(result.stdout);
  return requests.map(({ drvPath }, i) =>
    dig(answers[i], "original") === drvPath
      ? new Map(Object.entries(fieldsOf(dig(answers[i], "changed"))).map(([from, to]) => [from, String(to)]))
      : "this Nix does not write the same derivation again from its attributes",
  );
}
