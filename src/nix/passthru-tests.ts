import { ExpectedError } from "../formats/errors.ts";
import type { Nix } from "./nix.ts";
import expression from "./passthru-tests.nix";
import { nixError } from "./run.ts";
import { type Attribute, fileFlags } from "./targets.ts";

export interface PassthruTest {
  /** Such as `tests.version`. */
  name: string;
  /** Null for a test that refuses to evaluate, as one for another platform does. */
  drvPath: string | null;
}

export async function passthruTests(nix: Nix, { installable, file }: Attribute): Promise<PassthruTest[]> {
  const command = ["eval", "--json", "--apply", expression, ...fileFlags(file)];
  const result = await nix.evaluate(command, [installable.replace(/\^[\w*,]+$/, "")]);
  if (!result.ok) throw new ExpectedError(`its passthru.tests do not evaluate: ${nixError(result.stderr)}`);
  return JSON.parse(result.stdout);
}
