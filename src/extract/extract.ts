import { showAttributePath } from "../nix/attribute-path.ts";
import type { Job, Root } from "../nix/batch.ts";
import { type Description, describers, readDescription } from "../nix/describe.ts";
import { Evaluator } from "../nix/evaluator.ts";
import type { Nix } from "../nix/nix.ts";
import { type PackageSetOptions, type PackageSource, walkPackages } from "../nix/package-set.ts";
import { type Failure, inputAttributePath, type Row, toRow } from "./row.ts";

export interface ExtractOptions extends PackageSetOptions {
  runtimeOnly?: boolean | undefined;
}

/** An output, and the way to it. */
interface Place extends Job {
  attributePath: string;
  drvPath: string | null;
  outputPath: string | null;
  /** An output of a package, which has a row even if another name has the same path. */
  isNamed?: boolean;
}

/** Knows which outputs have a row, and where the inputs that still lack one can be evaluated. */
class Frontier {
  readonly wanted = new Map<string | null, Place>();
  private readonly settled = new Set<string | null>([null]);

  settle({ outputPath }: Place): void {
    this.settled.add(outputPath);
    this.wanted.delete(outputPath);
  }

  /** Where a description belongs. The output path alone does not tell: several derivations can have the same one. */
  placeOf(job: Place | undefined, description: Description | undefined): Place | undefined {
    if (job?.isNamed) return job;
    const wanted = this.wanted.get(job?.outputPath ?? description?.outputPath ?? null);
    return wanted && description && description.drvPath !== wanted.drvPath ? job : wanted;
  }

  rowOf(place: Place, description: Description): Row {
    this.settle(place);
    for (const { path, drvPath, outputPath } of description.inputs) {
      if (this.settled.has(outputPath)) continue;
      const attributePath = inputAttributePath(place.attributePath, path);
      const known = this.wanted.get(outputPath)?.attributePath;
      // The shortest name is the easiest to read, and does not depend on which worker was first.
      if (known && (known.length - attributePath.length || (known < attributePath ? -1 : 1)) < 0) continue;
      const { root } = place;
      this.wanted.set(outputPath, {
        root,
        path: [...place.path, "drvAttrs", ...path],
        attributePath,
        drvPath,
        outputPath,
      });
    }
    return toRow(place.attributePath, place.outputPath, description);
  }
}

/**
 * A row for each output of each package, then one for each input that is not among them, and so on.
 * Packages come first, so that one that is also an input appears under its own name only.
 */
export async function* extract(
  nix: Nix,
  source: PackageSource,
  options: ExtractOptions,
): AsyncGenerator<Row | Failure> {
  const { details, task } = describers(options.runtimeOnly ?? false);
  const frontier = new Frontier();
  const rootOfName = new Map<string, Root>();
  const borrowed: Place[] = [];

  for await (const { job, answers, error } of walkPackages(nix, source, options, details)) {
    const { root, path } = job;
    const short = showAttributePath(path);
    const isTaken = (rootOfName.get(short) ?? root) !== root;
    const names = "prefix" in root && (isTaken || !isPackageSet(root.prefix)) ? [...root.prefix, ...path] : path;
    rootOfName.set(short, root);
    const description = readDescription(answers);
    if (error) yield failure(showAttributePath(names), error, description);
    if (!description) continue;
    for (const { name, drvPath, output_path } of description.outputs) {
      const attributePath = showAttributePath(description.namesOutputs ? [...names, name] : names);
      const place = { root, path, attributePath, drvPath, outputPath: output_path };
      if (drvPath === null || drvPath === description.drvPath) yield frontier.rowOf(place, description);
      else {
        // As in `tool // { man = docs; }`, another derivation makes this output.
        borrowed.push({ ...place, path: [...path, name], isNamed: true });
        frontier.settle(place);
      }
    }
  }

  // One round nearly always does it, as a worker also describes all that its jobs lead to.
  const evaluator = new Evaluator<Place>(nix, { ...options, task });
  while (frontier.wanted.size + borrowed.length > 0) {
    const places = [...borrowed.splice(0), ...frontier.wanted.values()];
    // Inputs of the same package share most of their evaluation.
    for (const place of places.sort((a, b) => (a.attributePath < b.attributePath ? -1 : 1))) evaluator.add(place);
    for await (const { job, answers, error } of evaluator.outcomes()) {
      const description = readDescription(answers);
      const place = frontier.placeOf(job, description);
      if (!place) continue;
      if (error || !description) yield failure(place.attributePath, error ?? "it cannot be reached", description);
      if (description) yield frontier.rowOf(place, description);
      else frontier.settle(place);
    }
  }
}

/** Names in these sets are short, as Nix finds them there by itself. */
function isPackageSet([name, system]: string[]): boolean {
  return system !== undefined && (name === "packages" || name === "legacyPackages");
}

function failure(attributePath: string, error: string, description: Description | undefined): Failure {
  return { attributePath, error: description ? `its metadata is left out: ${error}` : error };
}
