import { Planner } from "../check/plan.ts";
import type { Session } from "../check/prepare.ts";
import { inspect, scopesOf } from "../nix/inspect.ts";
import { packageNameOf } from "../nix/package-name.ts";
import type { InputResult } from "../verdicts/results.ts";
import type { Entry } from "./entries.ts";
import { attributePathsOf, type Located } from "./locate.ts";

/** An attribute beside the carrier's own that evaluates to a derivation which the carrier propagates. */
export interface Replacement {
  attribute: string;
  /** The name that it has as an input. */
  name: string;
}

export interface Carrier {
  located: Located;
  input: InputResult;
  entry: Entry;
}

function propagatedBy({ derivations }: Session, drvPath: string): Set<string> {
  const planner = new Planner(derivations, new Map());
  const found = new Set([drvPath]);
  for (const known of found) {
    for (const input of planner.plan(known).inputs) if (input.propagated && input.drvPath) found.add(input.drvPath);
  }
  return found;
}

const spellings = (name: string) =>
  [...new Set([name, name.toLowerCase(), name.replaceAll("-", "_"), name.replace(/[_.]/g, "-"), `lib${name}`])].filter(
    (spelling) => /^[a-z_][\w-]*$/i.test(spelling),
  );

/** The replacements of those carriers for which all are certain. One evaluation serves them all. */
export async function findReplacements(
  session: Session,
  carriers: Carrier[],
): Promise<Map<InputResult, Replacement[]>> {
  const asked = carriers.flatMap(({ located, input, entry }) =>
    scopesOf(located.address).flatMap(({ root, path }) =>
      attributePathsOf(entry).flatMap((own) =>
        (input.replaceWith ?? []).flatMap((wanted) =>
          spellings(wanted).map((attribute) => ({
            root,
            path: [...path, ...own.slice(0, -1), attribute],
            input,
            wanted,
            attribute,
          })),
        ),
      ),
    ),
  );
  const answers = await inspect(session.nix, asked, ["drvPath"]);
  const certain = new Map<InputResult, Replacement[]>();
  for (const { input } of carriers) {
    const propagated = input.drvPath ? propagatedBy(session, input.drvPath) : new Set();
    const found = (input.replaceWith ?? []).flatMap((wanted) =>
      asked
        .flatMap((question) => {
          const drvPath = question.input === input && question.wanted === wanted && answers.get(question)?.drvPath;
          const isWanted = drvPath && packageNameOf(drvPath) === wanted;
          return isWanted && propagated.has(drvPath)
            ? [{ attribute: question.attribute, name: session.derivations.get(drvPath).pname }]
            : [];
        })
        .slice(0, 1),
    );
    if (found.length === input.replaceWith?.length) certain.set(input, found);
  }
  return certain;
}
