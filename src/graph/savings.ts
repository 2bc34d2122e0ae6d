import { isScriptWriter, trivialShape } from "../evidence/text-inputs.ts";
import { type ClosureSource, storeClosures } from "../nix/closure.ts";
import { type Derivation, type Derivations, isFixedOutput } from "../nix/derivation.ts";
import type { Nix } from "../nix/nix.ts";
import { packageNameOf } from "../nix/package-name.ts";
import type { InputResult, PackageResult, Verdict } from "../verdicts/results.ts";
import { type Cut, Cuts } from "./cuts.ts";
import { Edges, IntList, Numbering } from "./edges.ts";

const REMOVABLE = new Set<Verdict>(["unused", "carrier", "overlinked", "doubtful"]);
const isRemovable = (input: InputResult) => REMOVABLE.has(input.verdict);

/** One store path that a build takes in. The numbers are undefined for a plain file, and for a path not yet known. */
interface Intake {
  derivation: number | undefined;
  path: number | undefined;
}

interface Recipe {
  /** The package, and the derivations through which it takes some of its inputs. */
  parts: number[];
  kept: Intake[];
  removable: (Intake & { input: InputResult })[];
}

/** Works out what leaves with an input. It is made once for a run, and reads nothing until there is a finding. */
export class SavingsCounter {
  private readonly derivations: Pick<Derivations, "find">;
  private readonly source: ClosureSource;

  /** The packages of the run have the lowest numbers. */
  private readonly drvPaths = new Numbering();
  private readonly packageCount: number;
  private readonly inputs = new Edges();
  private readonly inputCuts = new Cuts(this.inputs);
  /** The inputs whose change rebuilds a derivation. A fetcher has none, as its output keeps its path. */
  private readonly triggers = new Edges();
  private readonly triggerCuts = new Cuts(this.triggers);
  private dependents = new Edges();
  private readCount = 0;

  private readonly paths = new Numbering();
  /** It has no entry for a path that is not known. */
  private readonly sizes: number[] = [];
  private readonly references = new Edges();
  private readonly referenceCuts = new Cuts(this.references);
  /** From a derivation to its outputs and plain files, for those that `hasProducts` marks. */
  private readonly products = new Edges();
  private readonly hasProducts = new IntList();

  constructor(nix: Nix, derivations: Pick<Derivations, "find">, run: Iterable<string>, source = storeClosures(nix)) {
    this.derivations = derivations;
    this.source = source;
    for (const drvPath of run) this.drvPaths.add(drvPath);
    this.packageCount = this.drvPaths.texts.length;
  }

  /** Sets `saves` on each input that could be removed or replaced, as if it alone were. */
  async fill(batch: PackageResult[]): Promise<void> {
    const recipes = batch.flatMap((result) => (result.inputs.some(isRemovable) ? (this.recipeOf(result) ?? []) : []));
    if (recipes.length === 0) return;
    await this.learnPaths(recipes.flatMap(({ kept, removable }) => [...kept, ...removable]));
    this.readInputs();
    for (const recipe of recipes) {
      const lostDerivations = this.lost(recipe, "derivation", this.inputCuts);
      const lostTriggers = this.lost(recipe, "derivation", this.triggerCuts);
      const lostPaths = this.lost(recipe, "path", this.referenceCuts, this.mayBeKept(recipe));
      const isFetcher = recipe.parts.some((part) => this.triggers.degree(part) === 0);
      for (const { input, derivation } of recipe.removable) {
        const isOnlyWay = !isFetcher && derivation !== undefined && lostTriggers.get(input)?.includes(derivation);
        const spared = isOnlyWay ? this.triggerCuts.above(recipe.parts, derivation, this.dependents) : [];
        input.saves = {
          derivations: lostDerivations.get(input)?.length ?? 0,
          bytes: (lostPaths.get(input) ?? []).reduce((sum, path) => sum + (this.sizes[path] ?? 0), 0),
          rebuilds: spared.filter((node) => node < this.packageCount).length,
        };
      }
    }
  }

  private readInputs(): void {
    const { drvPaths } = this;
    if (this.readCount === drvPaths.texts.length) return;
    for (; this.readCount < drvPaths.texts.length; this.readCount++) {
      const derivation = this.derivations.find(drvPaths.text(this.readCount));
      const inputs = Array.from(derivation?.inputDrvs.keys() ?? [], (input) => drvPaths.add(input));
      this.inputs.set(this.readCount, inputs);
      this.triggers.set(this.readCount, derivation && isFixedOutput(derivation) ? [] : inputs);
    }
    this.dependents = this.triggers.reversed();
  }

  /** A path that is not known is asked for again with the next batch, which may have built it. */
  private async learnPaths(intakes: Intake[]): Promise<void> {
    const { paths, sizes } = this;
    const unknown = new Set(intakes.flatMap(({ path }) => (path === undefined || path in sizes ? [] : [path])));
    if (unknown.size === 0) return;
    for (const [text, facts] of await this.source([...unknown].map((path) => paths.text(path)))) {
      const path = paths.add(text);
      if (path in sizes) continue;
      sizes[path] = facts.size;
      this.references.set(
        path,
        facts.references.map((reference) => paths.add(reference)),
      );
    }
  }

  /** A script writer takes its inputs through an inner script, and its libraries through a joined environment. */
  private partsOf(root: Derivation, inputs: InputResult[]): Derivation[] {
    const parts = new Set([root]);
    const listed = new Set(inputs.map((input) => input.drvPath));
    const isTaken = (drvPath: string | null) => !drvPath || [...parts].some((part) => part.inputDrvs.has(drvPath));
    for (const part of parts) {
      if ([...listed].every(isTaken)) break;
      for (const drvPath of part.inputDrvs.keys()) {
        const inner = listed.has(drvPath) ? undefined : this.derivations.find(drvPath);
        const isJoin = inner && trivialShape(inner).pieces.some(({ list, text }) => list === "paths" && text);
        if (inner && (isJoin || isScriptWriter(inner))) parts.add(inner);
      }
    }
    return [...parts];
  }

  private recipeOf({ drvPath, inputs }: PackageResult): Recipe | undefined {
    const root = this.derivations.find(drvPath);
    if (!root) return undefined;
    const parts = this.partsOf(root, inputs);
    const intake = (from: string | null, path: string | null | undefined): Intake => ({
      derivation: from ? this.drvPaths.add(from) : undefined,
      path: path ? this.paths.add(path) : undefined,
    });
    const kept = inputs.filter((input) => !isRemovable(input)).map((input) => intake(input.drvPath, input.path));
    for (const part of parts) {
      for (const path of part.inputSrcs)
        if (!inputs.some((input) => input.path === path)) kept.push(intake(null, path));
      for (const [from, outputs] of part.inputDrvs) {
        if (parts.some((other) => other.drvPath === from)) continue;
        for (const output of outputs) {
          // A member of a join is one entry, however many of its outputs are linked.
          const isEntry = inputs.some(
            (input) => input.drvPath === from && (input.output === output || input.list === "paths"),
          );
          if (!isEntry) kept.push(intake(from, this.derivations.find(from)?.outputs.get(output)?.path));
        }
      }
    }
    const removable = inputs.filter(isRemovable).map((input) => ({ ...intake(input.drvPath, input.path), input }));
    return { parts: parts.map((part) => this.drvPaths.add(part.drvPath)), kept, removable };
  }

  /** A path whose references are not known may refer to anything that it is built from. This errs to saving less. */
  private mayBeKept({ kept, removable }: Recipe): number[] {
    const unknown = [...kept, ...removable].flatMap(({ derivation, path }) =>
      derivation === undefined || (path !== undefined && path in this.sizes) ? [] : [derivation],
    );
    return [...this.inputs.distancesFrom(unknown).keys()].flatMap((derivation) => {
      if (!this.hasProducts.get(derivation)) {
        const made = this.derivations.find(this.drvPaths.text(derivation));
        const paths = made ? [...Array.from(made.outputs.values(), (output) => output.path), ...made.inputSrcs] : [];
        this.products.set(
          derivation,
          paths.map((path) => this.paths.add(path)),
        );
        this.hasProducts.set(derivation, 1);
      }
      return this.products.of(derivation);
    });
  }

  private lost({ kept, removable }: Recipe, level: keyof Intake, cuts: Cuts, alsoKept: number[] = []) {
    const names = level === "path" ? this.paths : this.drvPaths;
    const entries = removable.flatMap(({ input, [level]: node }): (Cut & { input: InputResult })[] => {
      const { replaceWith } = input;
      const spares = replaceWith && ((below: number) => replaceWith.includes(packageNameOf(names.text(below))));
      return node === undefined ? [] : [{ input, node, spares }];
    });
    const lost = cuts.below([...alsoKept, ...kept.flatMap((taken) => taken[level] ?? [])], entries);
    return new Map(entries.map(({ input }, i) => [input, lost[i] ?? []]));
  }
}
