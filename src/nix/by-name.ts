import { messageOf } from "../formats/errors.ts";
import { fieldsOf } from "../formats/json.ts";
import expression from "./by-name.nix";
import type { Nix } from "./nix.ts";
import { nixError } from "./run.ts";

/** The names travel in one argument, which Linux limits to 128 KiB. */
const NAMES_PER_CALL = 1500;

type Faults = [name: string, fault: string][];

async function evaluate(nix: Nix, root: string, names: string[]): Promise<Faults | string> {
  const request = JSON.stringify({ root, names }).replace(/[\\"$]/g, "\\$&");
  const result = await nix.evaluate(["eval", "--json", "--impure", "--expr", `(${expression}) "${request}"`], []);
  if (!result.ok) return nixError(result.stderr);
  const answers = Object.entries(fieldsOf(JSON.parse(result.stdout)));
  return answers.flatMap(([name, fault]): Faults => (typeof fault === "string" ? [[name, fault]] : []));
}

/** Nix cannot catch most errors, so a batch that fails is halved until the attribute at fault is alone. */
async function bisect(nix: Nix, root: string, names: string[]): Promise<Faults> {
  if (names.length <= NAMES_PER_CALL) {
    const result = await evaluate(nix, root, names);
    if (typeof result !== "string") return result;
    if (names.length <= 1) return names.map((name) => [name, `does not evaluate: ${result}`]);
  }
  const half = names.length >> 1;
  return [...(await bisect(nix, root, names.slice(0, half))), ...(await bisect(nix, root, names.slice(half)))];
}

/** The attributes of the package set in `root` that are not derivations, or why the set itself does not evaluate. */
export async function checkAttributes(nix: Nix, root: string, names: string[]): Promise<Faults | string> {
  const bare = await evaluate(nix, root, []).catch(messageOf);
  return typeof bare === "string" ? bare : bisect(nix, root, names);
}
