import { basename } from "node:path";
import type { CallIndex } from "../bindings/call-index.ts";
import type { Session } from "../check/prepare.ts";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { isPropagated } from "../nix/input-lists.ts";
import { derivationNameOf } from "../nix/store-path.ts";
import type { FixOutcome } from "../verdicts/entry.ts";
import type { PackageResult } from "../verdicts/results.ts";
import { type Commit, Committer, refuseUncommittable } from "./commits.ts";
import { conversionsFor, placeConversions, reachConversions } from "./conversions.ts";
import { type Draft, draftFiles } from "./drafts.ts";
import { EditEvaluator } from "./evaluation.ts";
import { refuseStoreFile, refuseUnwritable, writeNixFile } from "./files.ts";
import { tasksFor } from "./findings.ts";
import { findEntries } from "./locate.ts";
import { indexNeighbours } from "./neighbours.ts";
import { type Judge, obstacleIn, settleCarriers, settleReach, settleVariants } from "./plan-edits.ts";
import { Rebuilds } from "./rebuilds.ts";
import { findReaches } from "./sharing.ts";
import { Sources } from "./sources.ts";
import {
  type Conversion,
  filesOf,
  leave,
  type Proposal,
  pending,
  propose,
  type Task,
  type Work,
  workOf,
} from "./task.ts";
import { BuildTrials, groupsOf, siftByEvaluation } from "./trials.ts";
import { findVariants, type Variant } from "./variants.ts";

export interface FixOptions {
  propagated: boolean;
  dryRun: boolean;
  builds: boolean;
  /** For each build, in seconds. */
  timeout: number | undefined;
  /** With it, each package's edits are committed. It gets the packages of one commit. */
  messageFor: ((packages: PackageResult[]) => string) | undefined;
  judge: Judge;
  onStatus(text: string): void;
}

export interface FixReport {
  /** The files that were edited, or would be. */
  files: Draft[];
  /** What stays as it is, each with its `reason`. */
  left: (Task | Conversion)[];
  commits: Commit[];
  errors: string[];
}

function outcomeOf({ reason, outputs, commit }: Work): FixOutcome {
  if (reason !== undefined) return { edited: false, reason };
  return { edited: true, ...(outputs && { outputs }), ...(commit && { commit }) };
}

/** One run of `--fix`. The files keep their old text, but for moments of evaluation, until all is decided. */
class Fixer {
  private readonly session: Session;
  private readonly packages: PackageResult[];
  private readonly options: FixOptions;
  private readonly tasks: Task[];
  private readonly conversions: Conversion[];
  private readonly errors = new Set<string>();

  constructor(session: Session, packages: PackageResult[], options: FixOptions) {
    this.session = session;
    this.packages = packages;
    this.options = options;
    this.tasks = packages.flatMap((result) => tasksFor(session.store, result, this.mayEdit));
    this.conversions = packages.flatMap((result) =>
      conversionsFor(result, options.builds || options.dryRun, this.mayEdit),
    );
  }

  async run(): Promise<FixReport> {
    const { variants, index } = await this.plan();
    const commits: Commit[] = [];
    if (!this.options.dryRun) {
      await this.orLeave(this.proposals(), async () => {
        const kept = await this.tryOut(variants, index);
        this.noteOutcomes();
        commits.push(...(await this.write(kept, index)));
      });
      this.noteOutcomes();
    }
    const left = [...this.tasks, ...this.conversions].filter(({ reason }) => reason !== undefined);
    return { files: draftFiles(this.proposals(), index), left, commits, errors: [...this.errors] };
  }

  private readonly mayEdit = (list: string) => this.options.propagated || !isPropagated({ list });
  private readonly proposals = () => propose(this.tasks, this.conversions);

  /** Decides all that can be decided without touching a file. */
  private async plan() {
    const { session, packages, tasks, conversions, options } = this;
    options.onStatus("finding the entries to edit");
    const sources = new Sources(session.store);
    const located = await findEntries(session, sources, this.proposals().length > 0 ? packages : []);
    for (const task of pending(tasks)) {
      task.located = located.find(({ result }) => result === task.result);
      task.entries = task.located?.entries.get(task.input) ?? [];
      task.reason = obstacleIn(task);
    }
    placeConversions(conversions, located);
    await this.refuseFiles();
    await settleCarriers(session, tasks);

    options.onStatus("looking for variants");
    const files = filesOf(this.proposals());
    const index = indexNeighbours(
      [...files].map(({ path }) => path),
      located.flatMap(({ address }) => address.path.slice(-1)),
    );
    const variants = await findVariants(session, sources, located, files, index);
    const reaches = findReaches(
      variants,
      tasks.map(({ input }) => input.list),
    );
    settleReach(session, tasks, reaches, index);
    await settleVariants(tasks, packages, options.judge, this.mayEdit);
    reachConversions(session, conversions, { tasks, variants, reaches, index });
    for (const proposal of options.dryRun ? this.proposals() : []) {
      try {
        draftFiles([proposal], index);
      } catch (error) {
        leave(workOf([proposal]), `the edit would break the file: ${messageOf(error)}`);
      }
    }
    return { variants, index };
  }

  private async refuseFiles(): Promise<void> {
    const { store } = this.session;
    const proposals = this.proposals();
    for (const file of filesOf(proposals)) {
      const { path } = file;
      const concerned = proposals.filter((proposal) => filesOf([proposal]).has(file));
      await this.orLeave(concerned, async () => {
        refuseStoreFile(path, store.ownerOf(path) !== undefined);
        if (this.options.dryRun) return;
        refuseUnwritable(path);
        if (this.options.messageFor) await refuseUncommittable(path);
      });
    }
  }

  /** The proposals that evaluate and build as they should, in the order for commits. */
  private async tryOut(variants: Variant[], index: CallIndex): Promise<Proposal[]> {
    const { session, options } = this;
    const evaluator = new EditEvaluator(session, variants, index);
    options.onStatus("evaluating the edits");
    const evaluated = await siftByEvaluation(this.proposals(), evaluator);
    if (!options.builds) return evaluated;
    const recipes = [...filesOf(evaluated)].map(({ path }) => basename(path));
    const onBuild = (drvPath: string) => options.onStatus(`trying the edits: building ${derivationNameOf(drvPath)}`);
    const rebuilds = new Rebuilds(session, recipes, { timeout: options.timeout, onBuild });
    const built = await new BuildTrials(session, evaluator, rebuilds).sift(groupsOf(session, evaluated));
    return siftByEvaluation(built, evaluator);
  }

  private async write(kept: Proposal[], index: CallIndex): Promise<Commit[]> {
    const { messageFor } = this.options;
    const resultsOf = (proposals: Proposal[]) => [...new Set(workOf(proposals).map(({ result }) => result))];
    const committer = messageFor && new Committer(index, (proposals) => messageFor(resultsOf(proposals)));
    // Edits that passed are not thrown away because a commit failed.
    await committer?.commitAll(kept).catch((error) => {
      this.errors.add(`${messageOf(error)}. The remaining edits are not committed.`);
    });
    for (const { path, before, after, tasks, conversions } of draftFiles(kept, index)) {
      const current = committer?.written.get(path) ?? before;
      if (current !== after)
        await this.orLeave([{ tasks, conversions }], () => writeNixFile({ path, before: current, after }));
    }
    return committer?.commits ?? [];
  }

  /** An error that a user can meet costs only these proposals. */
  private async orLeave(proposals: Proposal[], work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof ExpectedError)) throw error;
      leave(workOf(proposals), error.message.replace(/\. .*/s, ""));
      this.errors.add(error.message);
    }
  }

  private noteOutcomes(): void {
    for (const task of this.tasks) task.input.fix = outcomeOf(task);
    for (const conversion of this.conversions) conversion.plan.fix = outcomeOf(conversion);
  }
}

/** Edits the Nix files of packages to settle their findings, and notes on each finding what became of it. */
export function fix(session: Session, packages: PackageResult[], options: FixOptions): Promise<FixReport> {
  return new Fixer(session, packages, options).run();
}
