import { ExpectedError } from "../formats/errors.ts";
import { words } from "../formats/text.ts";
import { argumentBatches } from "./argument-batches.ts";
import type { Nix } from "./nix.ts";
import { type PathFacts, queryFacts } from "./realise.ts";
import { nixError } from "./run.ts";

/** Gives the facts of the paths and of all that they refer to in turn. It leaves out what it does not know. */
export type ClosureSource = (paths: string[]) => Promise<ReadonlyMap<string, PathFacts>>;

async function queryRequisites(nix: Nix, paths: string[]): Promise<string[]> {
  const answers: string[][] = [];
  for (const batch of argumentBatches(paths)) {
    const result = await nix.store(["--query", "--requisites", ...batch]);
    if (!result.ok) throw new ExpectedError(nixError(result.stderr));
    answers.push(words(result.stdout));
  }
  return answers.flat();
}

/** What the store itself knows. It builds and fetches nothing. */
export function storeClosures(nix: Nix): ClosureSource {
  return async (paths) => {
    // Nix refuses the whole question if one path is not valid.
    const requisites = await queryRequisites(nix, paths).catch(async () =>
      queryRequisites(nix, [...(await queryFacts(nix, paths)).keys()]),
    );
    return queryFacts(nix, [...new Set(requisites)]);
  };
}

/** The bytes that some paths and all they refer to take. Undefined when Nix cannot tell. */
export async function closureBytes(nix: Nix, paths: string[]): Promise<number | undefined> {
  const closure = await storeClosures(nix)(paths).catch(() => undefined);
  if (!closure || !paths.every((path) => closure.has(path))) return undefined;
  return [...closure.values()].reduce((sum, { size }) => sum + size, 0);
}
