import { ExpectedError } from "../formats/errors.ts";
import { words } from "../formats/text.ts";
import type { Nix } from "./nix.ts";
import { argumentBatches, queryReferences } from "./realise.ts";
import { nixError } from "./run.ts";

export interface PathFacts {
  /** Of its NAR, in bytes. */
  size: number;
  references: string[];
}

/** Gives the facts of the paths and of all that they refer to in turn. It leaves out what it does not know. */
export type ClosureSource = (paths: string[]) => Promise<ReadonlyMap<string, PathFacts>>;

async function query(nix: Nix, question: string, paths: string[]): Promise<string[]> {
  const answers: string[][] = [];
  for (const batch of argumentBatches(paths)) {
    const result = await nix.store(["--query", question, ...batch]);
    if (!result.ok) throw new ExpectedError(nixError(result.stderr));
    answers.push(words(result.stdout));
  }
  return answers.flat();
}

/** What the store itself knows. It builds and fetches nothing. */
export function storeClosures(nix: Nix): ClosureSource {
  return async (paths) => {
    // Nix refuses the whole question if one path is not valid.
    const requisites = await query(nix, "--requisites", paths).catch(async () =>
      query(nix, "--requisites", [...(await queryReferences(nix, paths)).keys()]),
    );
    const closure = [...new Set(requisites)];
    const [references, sizes] = await Promise.all([queryReferences(nix, closure), query(nix, "--size", closure)]);
    return new Map(
      closure.map((path, i) => [path, { size: Number(sizes[i]), references: references.get(path) ?? [] }]),
    );
  };
}
