import { stripVTControlCharacters } from "node:util";
import type { Session } from "../check/prepare.ts";
import { messageOf } from "../formats/errors.ts";
import { words } from "../formats/text.ts";
import type { BuildFailures } from "../nix/build-failures.ts";
import { PROPAGATION_FILES } from "../nix/input-lists.ts";
import { logTail } from "../nix/realise.ts";
import { type Recipe, readRecipe } from "../nix/recipe.ts";
import { nameOf } from "../nix/store-path.ts";
import { type Outputs, readLog, type TrialOptions, tryBuilds } from "../nix/trial-build.ts";
import { writeVariants } from "../nix/variant.ts";
import type { Likeness } from "../verdicts/entry.ts";
import { compareOutputs, type Difference } from "../verify/compare.ts";
import { Listings } from "../verify/listings.ts";
import { Normaliser } from "../verify/normalise.ts";
import { lostTests, runsTests, testRunIn } from "../verify/test-log.ts";
import { inputsOf } from "./confirm.ts";
import type { Edited } from "./evaluation.ts";

export type Rebuild =
  | { kind: "built"; likeness: Likeness; differences: Difference[] }
  /** `failed`: the builder gave up, but not before the edit. `aborted`: the edit need not be to blame. */
  | { kind: "failed" | "aborted"; detail: string }
  /** It did not build before the edit either. */
  | { kind: "broken" };

const SEED = "NIX_OUTPATH_USED_AS_RANDOM_SEED";
const MAX_LOG_LINE = 200;

/** Builds edited derivations, and compares their outputs with those from before the edit. */
export class Rebuilds {
  private readonly session: Session;
  private readonly options: TrialOptions;
  /** The names of the edited files. A package may install its own recipe, with `src = ./.`. */
  private readonly recipes: string[];
  private readonly known = new Map<string, Rebuild>();
  private readonly outputs = new Map<string, Outputs>();
  private readonly failures = new Map<string, BuildFailures>();

  constructor(session: Session, recipes: string[], options: TrialOptions) {
    this.session = session;
    this.recipes = recipes;
    this.options = options;
  }

  /** All builds of one call run side by side. No derivation is tried twice. */
  async run(all: Edited[]): Promise<void> {
    const edits = [...new Map(all.map((edit) => [edit.after, edit])).values()].filter(
      ({ after }) => !this.known.has(after),
    );
    await this.build(edits.map(({ before }) => before));
    await this.build(edits.flatMap(({ before, after }) => (this.outputs.has(before) ? [after] : [])));
    const differing = new Map<Edited, Difference[]>();
    for (const edit of edits) {
      await this.guarded(edit, async () => {
        const differences = await this.compare(edit, edit.after);
        if (differences?.length) differing.set(edit, differences);
        else this.known.set(edit.after, differences ? built("equal", []) : await this.explainFailure(edit));
      });
    }
    await this.discountNoise(differing);
  }

  of({ after }: Edited): Rebuild {
    return this.known.get(after) ?? { kind: "aborted", detail: "it was not built" };
  }

  /** Outputs that cannot be read cost only their own package. */
  private async guarded({ after }: Edited, work: () => Promise<void>): Promise<void> {
    await work().catch((error) => this.known.set(after, { kind: "aborted", detail: messageOf(error) }));
  }

  private async build(drvPaths: string[]): Promise<void> {
    const fresh = [...new Set(drvPaths)].filter((drvPath) => !this.failures.has(drvPath));
    if (fresh.length === 0) return;
    const { built, failures } = await tryBuilds(this.session.nix, this.session.derivations, fresh, this.options);
    for (const drvPath of fresh) this.failures.set(drvPath, failures);
    for (const [drvPath, outputs] of built) this.outputs.set(drvPath, outputs);
  }

  /**
   * Nixpkgs seeds the compiler with the output's path, and some builds differ by chance. So a build that differs is
   * done again with the old seed, beside a control that has no edit.
   */
  private async discountNoise(differing: Map<Edited, Difference[]>): Promise<void> {
    const { nix, store, derivations } = this.session;
    const reseeded = (drvPath: string, before: string) => {
      const { attrs, outputs } = derivations.get(before);
      const original = readRecipe(store, derivations, drvPath);
      const seed = attrs.get(SEED);
      const changes: Recipe["changes"] = seed
        ? { NIX_CHECK_DEPS_CONTROL: "1" }
        : { [SEED]: outputs.get("out")?.path || before };
      return { drvPath, original, changed: { [drvPath]: { ...original, changes } } };
    };
    const requests = [...differing].flatMap(([{ before, after }, differences]) => [
      reseeded(before, before),
      // No seed brings back a file or a library.
      ...(differences.some(({ level }) => level === "shape") ? [] : [reseeded(after, before)]),
    ]);
    const written = await writeVariants(nix, requests);
    const copies = new Map(written.flatMap((variants) => (typeof variants === "string" ? [] : [...variants])));
    await this.build([...copies.values()]);
    for (const [edit, first] of differing) {
      await this.guarded(edit, async () => {
        const noise = (await this.compare(edit, copies.get(edit.before))) ?? [];
        this.known.set(edit.after, weigh((await this.compare(edit, copies.get(edit.after))) ?? first, noise));
      });
    }
  }

  /** Undefined unless both were built. */
  private async compare(edit: Edited, drvPath = ""): Promise<Difference[] | undefined> {
    const [old, fresh] = [this.outputs.get(edit.before), this.outputs.get(drvPath)];
    if (!old || !fresh) return undefined;
    const referencesOf = (outputs: Outputs) => [...outputs.values()].flatMap(({ references }) => references);
    const oldReferences = new Set(referencesOf(old));
    const oldByName = new Map([...oldReferences].map((path) => [nameOf(path), path]));
    // An input has another path too if it was edited, or if its source holds the edited file.
    const moved = new Map(
      referencesOf(fresh).flatMap((path) => {
        const was = oldReferences.has(path) ? undefined : oldByName.get(nameOf(path));
        return was ? [[path, was] as const] : [];
      }),
    );
    for (const [name, { path }] of fresh) moved.set(path, old.get(name)?.path ?? path);
    // A new reference is no loss, and the file that holds it differs anyway.
    const isOld = (path: string) => oldReferences.has(path) || moved.has(path);
    const kept: Outputs = new Map(
      [...fresh].map(([name, output]) => [name, { ...output, references: output.references.filter(isOld) }]),
    );
    const normaliser = new Normaliser(this.session.store, moved, new Listings(this.relisted(edit)));
    const isRecipe = ({ place, level }: Difference) =>
      level !== "shape" && this.recipes.some((name) => place.endsWith(`/${name}`));
    const differences = (await compareOutputs(old, kept, normaliser)).filter((difference) => !isRecipe(difference));
    return [...differences, ...(await this.compareTests(edit.before, drvPath))];
  }

  /** A test that is skipped fails nothing. Without both logs, nothing is known. */
  private async compareTests(before: string, after: string): Promise<Difference[]> {
    const { nix, derivations } = this.session;
    if (!runsTests(derivations.get(before))) return [];
    const [old, fresh] = await Promise.all([readLog(nix, before), readLog(nix, after)]);
    const loss = old !== undefined && fresh !== undefined && lostTests(testRunIn(old, true), testRunIn(fresh, true));
    return loss ? [{ place: "in the log,", change: loss.change, level: loss.isFirm ? "shape" : "unclear" }] : [];
  }

  /** The inputs that left or joined a list, with all that they propagate. An output may merely list them. */
  private relisted({ before, after }: Edited): Set<string> {
    const [old, fresh] = [inputsOf(this.session, before), inputsOf(this.session, after)];
    const lacking = (some: typeof old, others: typeof old) =>
      some.filter((input) => !others.some(({ list, name }) => list === input.list && name === input.name));
    const paths = new Set(
      [...lacking(old, fresh), ...lacking(fresh, old)].flatMap((input) => [...input.siblings.keys()]),
    );
    for (const path of paths) {
      for (const { file } of PROPAGATION_FILES)
        for (const next of words(this.session.store.readText(`${path}/nix-support/${file}`))) paths.add(next);
    }
    return paths;
  }

  private async explainFailure({ before, after }: Edited): Promise<Rebuild> {
    if (!this.outputs.has(before)) return { kind: "broken" };
    const failures = this.failures.get(after);
    const failure = failures?.of(after);
    const cause = failure?.reason ?? failures?.firstCause() ?? "";
    // Without a failure of its own, an input that the edit changed too has failed.
    if (!failure?.isBuilders) return { kind: failure ? "aborted" : "failed", detail: cause };
    const log = (await logTail(this.session.nix, failure.drvPath)).map((line) => stripVTControlCharacters(line).trim());
    const telling = log.find((line) => /\berror\b|not found|No such file/i.test(line)) ?? log.at(-1) ?? cause;
    return { kind: "failed", detail: telling.slice(0, MAX_LOG_LINE) };
  }
}

const built = (likeness: Likeness, differences: Difference[]): Rebuild => ({ kind: "built", likeness, differences });

/** `noise` is how the control differs. Where some files change by chance, one control does not show that others never do. */
function weigh(differences: Difference[], noise: Difference[]): Rebuild {
  if (differences.length === 0) return built("equal", []);
  const chance = new Map(noise.map(({ place, level }) => [place, level]));
  const telling = differences.filter(
    ({ place, level }) => !chance.has(place) || (level === "shape" && chance.get(place) !== "shape"),
  );
  if (telling.length === 0) return built("alike", differences);
  if (telling.some(({ level }) => level === "shape")) return built("reshaped", telling);
  const isFirm = noise.length === 0 && telling.some(({ level }) => level === "content");
  return built(isFirm ? "changed" : "unclear", telling);
}
