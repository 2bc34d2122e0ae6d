import { readFileSync } from "node:fs";
import { fieldsOf, stringsOf } from "../formats/json.ts";
import { words } from "../formats/text.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { parseDrv } from "./aterm.ts";
import type { Derivations } from "./derivation.ts";
import { placeholderOf } from "./placeholder.ts";

/** All that `variant.nix` takes to write a derivation again. Each character of a string stands for one byte. */
export interface Recipe {
  builder: string;
  args: string[];
  env: Record<string, string>;
  /** For each derivation, the outputs taken and what stands for each in the text. */
  inputDrvs: Record<string, Record<string, string>>;
  inputSrcs: string[];
  isContentAddressed: boolean;
  /** Attributes that take the place of those in `env`. */
  changes: Record<string, string | string[]>;
}

export interface ListEntry {
  list: string;
  /** What stands for the input in the text of the `.drv`. */
  token: string;
}

/** An output's path, or the placeholder of one that only a build can name. */
export function tokenOf(derivations: Derivations, drvPath: string, output: string): string {
  return derivations.get(drvPath).outputs.get(output)?.path || placeholderOf(drvPath, output);
}

export function readRecipe(store: StoreFiles, derivations: Derivations, drvPath: string): Recipe {
  // An attribute need not be UTF-8.
  const { builder, args, env, inputDrvs, inputSrcs, outputs } = parseDrv(readFileSync(store.onDisk(drvPath), "latin1"));
  const tokens = (input: string, names: string[]) =>
    Object.fromEntries(names.map((name) => [name, tokenOf(derivations, input, name)]));
  return {
    builder,
    args,
    env: Object.fromEntries(env),
    inputDrvs: Object.fromEntries([...inputDrvs].map(([input, names]) => [input, tokens(input, names)])),
    inputSrcs,
    // An output that merely waits for a content-addressed input has no placeholder in the environment.
    isContentAddressed: [...outputs].some(([name, { path }]) => path === "" && Boolean(env.get(name))),
    changes: {},
  };
}

/** The recipe less some list entries. An input stays in the build's reach only while some other text names it. */
export function withoutEntries(recipe: Recipe, entries: ListEntry[]): Recipe {
  const json = recipe.env.__json;
  const attrs = json === undefined ? recipe.env : fieldsOf(JSON.parse(json));
  const changes = { ...recipe.changes };
  for (const { list, token } of entries) {
    const listed = stringsOf(changes[list] ?? attrs[list]).flatMap(words);
    changes[list] = listed.filter((word) => word !== token && !word.startsWith(`${token}/`));
  }
  const text = stringsOf([recipe.builder, recipe.args, { ...attrs, ...changes }]).join(" ");
  const stays = (token: string) => entries.every((entry) => entry.token !== token) || text.includes(token);
  const inputDrvs = Object.entries(recipe.inputDrvs).flatMap(([input, tokens]) => {
    const kept = Object.entries(tokens).filter(([, token]) => stays(token));
    return kept.length > 0 ? [[input, Object.fromEntries(kept)] as const] : [];
  });
  return { ...recipe, changes, inputDrvs: Object.fromEntries(inputDrvs), inputSrcs: recipe.inputSrcs.filter(stays) };
}
