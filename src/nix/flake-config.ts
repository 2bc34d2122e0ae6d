import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { dig, type Fields, fieldsOf } from "../formats/json.ts";
import expression from "./flake-config.nix";
import { nixString } from "./nix-string.ts";
import type { NixResult } from "./run.ts";

type Evaluate = (command: string[], installables: string[]) => Promise<NixResult>;

/** These mean nothing to a build. `store` has no effect in Nix either, which has opened its store by then. */
const NOT_FOR_BUILDS = /^(store$|flake-registry$|bash-prompt|commit-lock)/;

/** The user's lasting answers to Nix's question: by setting and value, whether to trust it. */
function savedAnswers(): Fields {
  const { NIX_DATA_HOME, XDG_DATA_HOME } = process.env;
  const folder = NIX_DATA_HOME || join(XDG_DATA_HOME || join(homedir(), ".local/share"), "nix");
  try {
    return fieldsOf(JSON.parse(readFileSync(join(folder, "trusted-settings.json"), "utf8")));
  } catch {
    return {};
  }
}

/** Empty for a flake that cannot be read, whose own evaluation says why. */
async function readConfig(evaluate: Evaluate, flake: string): Promise<Fields> {
  const metadata = await evaluate(["flake", "metadata", "--json"], [flake]);
  if (!metadata.ok) return {};
  const source = nixString(JSON.stringify(fieldsOf(dig(JSON.parse(metadata.stdout), "resolved"))));
  const config = await evaluate(["eval", "--json", "--impure", "--expr", `(${expression}) ${source}`], []);
  return config.ok ? fieldsOf(JSON.parse(config.stdout)) : {};
}

/**
 * The settings in a flake's `nixConfig` that the user trusts, as flags. Nix applies them only in the process that opens
 * the flake. The rule of trust mirrors Nix's src/libflake/config.cc.
 */
export async function trustedFlakeFlags(evaluate: Evaluate, flake: string, trustsAll: boolean): Promise<string[]> {
  const answers = savedAnswers();
  if (!trustsAll && Object.keys(answers).length === 0) return [];
  return Object.entries(await readConfig(evaluate, flake)).flatMap(([name, given]) => {
    const value = [given].flat().join(" ");
    const isTrusted = trustsAll || dig(answers, name, value) === true;
    return isTrusted && !NOT_FOR_BUILDS.test(name) ? ["--option", name, value] : [];
  });
}
