import type { Session } from "../check/prepare.ts";
import { ExpectedError } from "../formats/errors.ts";
import { closureBytes } from "../nix/closure.ts";
import type { Derivation } from "../nix/derivation.ts";
import { type Recipe, readRecipe, withoutEntries } from "../nix/recipe.ts";
import { type Outputs, readLog } from "../nix/trial-build.ts";
import type { Verification } from "../verdicts/results.ts";
import type { Setback, Trial } from "./bisect.ts";
import type { Candidate } from "./candidates.ts";
import { type Comparison, compareBuilds, type Difference } from "./compare.ts";
import type { Dependent } from "./dependents.ts";
import { explainFailure } from "./failure.ts";
import { Listings } from "./listings.ts";
import { Normaliser } from "./normalise.ts";
import type { Delivery, Steps } from "./rounds.ts";
import { lostTests, runsTests, type TestRun, testRunIn } from "./test-log.ts";

/** A build that ended, and how its outputs differ from the original's. */
export interface Rebuild extends Comparison {
  drvPath: string;
  outputs: Outputs;
}

type Runs = Pick<Verification, Dependent["role"]>;

const MAX_DIFFERENCES_SHOWN = 5;
const PASSED: Trial = { kind: "passed" };

function listDifferences(differences: Difference[]): string {
  const hidden = differences.length - MAX_DIFFERENCES_SHOWN;
  const shown = differences.slice(0, MAX_DIFFERENCES_SHOWN).map(({ place, change }) => `${place} ${change}`);
  return [...shown, ...(hidden > 0 ? [`and ${hidden} more`] : [])].join("\n");
}

const keyOf = (without: Candidate[]) =>
  without
    .flatMap(({ entries }) => entries.map(({ list, token }) => `${list} ${token}`))
    .sort()
    .join();

/** The rebuilds of one package. No set of inputs is tried twice. */
export class Experiment {
  /** Undefined until a rebuild has shown either. */
  reproducible: boolean | undefined;
  private readonly session: Session;
  private readonly derivation: Derivation;
  private readonly recipe: Recipe;
  private readonly dependents: Dependent[];
  private readonly rebuilds = new Map<string, Rebuild | Setback>();
  private readonly dependentTrials = new Map<string, { trial: Trial; runs: Runs }>();
  private readonly testRuns = new Map<string, TestRun | undefined>();
  private original: Outputs = new Map();

  constructor(session: Session, drvPath: string, dependents: Dependent[]) {
    this.session = session;
    this.derivation = session.derivations.get(drvPath);
    this.recipe = readRecipe(session.store, session.derivations, drvPath);
    this.dependents = dependents;
  }

  /** Whether the package comes out the same without these inputs, as far as its builds can show. */
  async *tryPackage(without: Candidate[]): Steps<Trial> {
    const rebuild = yield* this.rebuild(without);
    if ("kind" in rebuild && rebuild.kind !== "refuted") return rebuild;
    if ("differences" in rebuild && rebuild.differences.length === 0) {
      this.reproducible ??= true;
      return yield* this.tryOwnTests(rebuild);
    }
    const control = yield* this.control();
    if ("kind" in control) return control;
    this.reproducible = control.differences.length === 0;
    if ("kind" in rebuild) return rebuild;

    const noise = new Map(control.differences.map(({ place, level }) => [place, level]));
    const telling = rebuild.differences.filter(
      ({ place, level }) => !noise.has(place) || (level === "shape" && noise.get(place) !== "shape"),
    );
    const level = telling[0]?.level;
    if (!level) return yield* this.tryOwnTests(rebuild);
    // Where some files change by chance, one control does not show that the others never do.
    const isFirm = this.reproducible
      ? level !== "unclear"
      : level === "shape" && ![...noise.values()].includes("shape");
    const detail = `gives another output:\n${listDifferences(telling)}`;
    return { kind: isFirm ? "refuted" : "unclear", place: "the rebuild", detail };
  }

  /** Whether the build still runs the tests that it ran. One that lacks an input is often skipped in silence. */
  private async *tryOwnTests({ drvPath }: Rebuild): Steps<Trial> {
    const place = "the rebuild";
    const hasTests = runsTests(this.derivation);
    const [original, run] = [await this.testRunOf(this.derivation.drvPath), await this.testRunOf(drvPath)];
    if (original && run ? !lostTests(original, run) : !hasTests) return PASSED;
    const noLog: Trial = { kind: "aborted", place, detail: "builds the same, but no log shows that its tests ran" };
    if (!run) return noLog;

    // The original may have been built on another machine, where other tests ran.
    const control = yield* this.control();
    if ("kind" in control) return control;
    const expected = await this.testRunOf(control.drvPath);
    if (!expected) return noLog;
    const loss = lostTests(expected, run, original);
    if (!loss) return PASSED;
    return { kind: loss.isFirm ? "refuted" : "unclear", place, detail: `builds the same, but ${loss.change}` };
  }

  private async testRunOf(drvPath: string): Promise<TestRun | undefined> {
    if (!this.testRuns.has(drvPath)) {
      const log = await readLog(this.session.nix, drvPath);
      this.testRuns.set(drvPath, log === undefined ? undefined : testRunIn(log, runsTests(this.derivation)));
    }
    return this.testRuns.get(drvPath);
  }

  /** As `tryPackage`, and then whether the tests and the consumers fare as well as with the original. */
  async *tryDependents(without: Candidate[]): Steps<Trial> {
    const own = yield* this.tryPackage(without);
    if (own.kind !== "passed" || this.dependents.length === 0) return own;
    const known = this.dependentTrials.get(keyOf(without));
    if (known) return known.trial;

    const pathsOf = (dependents: Dependent[]) => dependents.map(({ drvPath }) => drvPath);
    const changed = yield* this.order(without, [this.derivation.drvPath, ...pathsOf(this.dependents)], []);
    const outputsOf = ({ drvPath }: Dependent) => changed.built.get(changed.variants.get(drvPath) ?? "");
    const compared = this.dependents.filter((dependent) => dependent.role === "consumers" || !outputsOf(dependent));
    const originals = new Set([...pathsOf(compared), this.derivation.drvPath]);
    const baseline = compared.length > 0 ? yield* this.order(without, [], [...originals]) : changed;

    const runs: Runs = { tests: [], consumers: [] };
    const setbacks: Setback[] = [];
    for (const dependent of this.dependents) {
      const { role, name, drvPath, chain } = dependent;
      const [outputs, before] = [outputsOf(dependent), baseline.built.get(drvPath)];
      let setback: Setback | undefined;
      if (!outputs) {
        const drvPaths = chain.flatMap((link) => changed.variants.get(link) ?? []);
        setback = { ...(await explainFailure(this.session.nix, changed.failures, drvPaths)), place: name };
      } else if (before && role === "consumers") {
        // A consumer's optional feature goes in silence. Its bytes would take a control rebuild of their own.
        const { differences } = await this.compare(before, outputs, without, changed);
        const lost = differences.filter(({ level }) => level === "shape");
        if (lost.length > 0)
          setback = { kind: "refuted", place: name, detail: `gives another output:\n${listDifferences(lost)}` };
      }
      runs[role].push({ name, passed: !setback });
      // What is broken anyway says nothing against the change.
      const isBrokenAnyway = !before && chain.some((link) => baseline.failures.of(link)?.isBuilders);
      if (setback && !isBrokenAnyway) setbacks.push(before ? setback : { ...setback, kind: "aborted" });
    }
    const trial = setbacks.find(({ kind }) => kind === "refuted") ?? setbacks[0] ?? PASSED;
    this.dependentTrials.set(keyOf(without), { trial, runs });
    return trial;
  }

  /** How the dependents fared without this set or, when nothing could go, without the first set that was tried. */
  runsWithout(without: Candidate[]): Runs {
    const [first] = this.dependentTrials.values();
    return (this.dependentTrials.get(keyOf(without)) ?? first)?.runs ?? { tests: [], consumers: [] };
  }

  /** The build that ended without this set. */
  rebuildWithout(without: Candidate[]): Rebuild | undefined {
    const rebuild = this.rebuilds.get(keyOf(without));
    return without.length === 0 || !rebuild || "kind" in rebuild ? undefined : rebuild;
  }

  async closureBytesSavedBy(rebuild: Rebuild): Promise<number | undefined> {
    const sizeOf = (outputs: Outputs) =>
      closureBytes(
        this.session.nix,
        [...outputs.values()].map(({ path }) => path),
      );
    const [before, after] = await Promise.all([sizeOf(this.original), sizeOf(rebuild.outputs)]);
    return before === undefined || after === undefined ? undefined : Math.max(0, before - after);
  }

  private async *control(): Steps<Rebuild | Setback> {
    const control = yield* this.rebuild([]);
    if (!("kind" in control)) return control;
    return { kind: "aborted", place: "the control rebuild", detail: control.detail, isOfControl: true };
  }

  /** Without any input, it is the control. */
  private async *rebuild(without: Candidate[]): Steps<Rebuild | Setback> {
    const known = this.rebuilds.get(keyOf(without));
    if (known) return known;
    const own = this.derivation.drvPath;
    const delivery = yield* this.order(without, [own], [own]);
    const original = delivery.built.get(own);
    if (!original) throw new ExpectedError("its outputs are no longer in the store");
    this.original = original;
    const drvPath = delivery.variants.get(own) ?? "";
    const outputs = delivery.built.get(drvPath);
    const rebuild = outputs
      ? { drvPath, outputs, ...(await this.compare(original, outputs, without, delivery)) }
      : await explainFailure(this.session.nix, delivery.failures, [drvPath]);
    this.rebuilds.set(keyOf(without), rebuild);
    return rebuild;
  }

  private async *order(without: Candidate[], changed: string[], unchanged: string[]) {
    const { store, derivations } = this.session;
    const { drvPath, pname, attrs, outputs } = this.derivation;
    const seed = attrs.get("NIX_OUTPATH_USED_AS_RANDOM_SEED");
    const changes: Recipe["changes"] = {
      // Nixpkgs seeds the compiler with the output's path.
      ...(!seed && { NIX_OUTPATH_USED_AS_RANDOM_SEED: outputs.get("out")?.path || drvPath }),
      // The control needs a path of its own, or Nix would not build it.
      ...(seed && without.length === 0 && { NIX_CHECK_DEPS_CONTROL: "1" }),
    };
    const recipes = {
      [drvPath]: withoutEntries(
        { ...this.recipe, changes },
        without.flatMap(({ entries }) => entries),
      ),
    };
    for (const { chain } of this.dependents.filter((dependent) => changed.includes(dependent.drvPath)))
      for (const link of chain) recipes[link] ??= readRecipe(store, derivations, link);
    const names = without.map(({ name }) => name).join(", ");
    const label = without.length === 0 ? `${pname} unchanged, as a control` : `${pname} without ${names}`;
    const request = { drvPath, original: this.recipe, changed: recipes };
    const delivery: Delivery = yield { label, request, changed, unchanged };
    if (typeof delivery.variants === "string") throw new ExpectedError(delivery.variants);
    return { ...delivery, variants: delivery.variants };
  }

  private compare(
    before: Outputs,
    after: Outputs,
    without: Candidate[],
    { variants }: { variants: Map<string, string> },
  ) {
    const { store, derivations } = this.session;
    const moved = new Map([...after].map(([name, { path }]) => [path, before.get(name)?.path ?? path]));
    for (const [from, to] of variants) {
      for (const [name, { path }] of derivations.get(to).outputs)
        if (path) moved.set(path, derivations.get(from).outputs.get(name)?.path ?? path);
    }
    const listings = new Listings(new Set(without.flatMap(({ brings }) => [...brings])));
    return compareBuilds(before, after, new Normaliser(store, moved, listings));
  }
}
