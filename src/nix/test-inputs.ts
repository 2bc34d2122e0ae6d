import { fieldsOf, stringsOf } from "../formats/json.ts";
import expression from "./inputs-without-tests.nix";
import type { Nix } from "./nix.ts";
import { type Attribute, fileFlags } from "./targets.ts";

/** The derivations in each list with tests switched off. Empty for a package that cannot be overridden. */
export async function inputsWithoutTests(nix: Nix, { installable, file }: Attribute): Promise<Map<string, string[]>> {
  const result = await nix.evaluate(["eval", "--json", "--apply", expression, ...fileFlags(file)], [installable]);
  const lists = result.ok ? fieldsOf(JSON.parse(result.stdout)) : {};
  return new Map(Object.entries(lists).map(([list, drvPaths]) => [list, stringsOf(drvPaths)]));
}
