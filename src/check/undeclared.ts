import type { Derivations } from "../nix/derivation.ts";
import { INPUT_LISTS } from "../nix/input-lists.ts";
import type { PackageResult } from "../verdicts/results.ts";

const PROPAGATED_LISTS = INPUT_LISTS.filter(({ propagated }) => propagated).map(({ name }) => name);

/** The store knows only the paths that are propagated. Their derivations are found from the input's `.drv` down. */
export function findUndeclaredDerivations({ undeclared = [], inputs }: PackageResult, derivations: Derivations): void {
  for (const entry of undeclared) {
    const reached = new Set(
      inputs.flatMap(({ name, drvPath }) => (name === entry.through && drvPath ? [drvPath] : [])),
    );
    for (const drvPath of reached) {
      const derivation = derivations.find(drvPath);
      if (!derivation) continue;
      if ([...derivation.outputs.values()].some(({ path }) => path === entry.path)) {
        entry.drvPath = drvPath;
        break;
      }
      const propagated = PROPAGATED_LISTS.map((list) => derivation.attrs.get(list) ?? "").join(" ");
      for (const next of derivation.inputDrvs.keys()) {
        const outputs = [...(derivations.find(next)?.outputs.values() ?? [])];
        if (outputs.some(({ path }) => path && (path === entry.path || propagated.includes(path)))) reached.add(next);
      }
    }
  }
}
