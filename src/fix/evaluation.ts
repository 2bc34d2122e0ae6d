import type { CallIndex } from "../bindings/call-index.ts";
import type { Session } from "../check/prepare.ts";
import { messageOf } from "../formats/errors.ts";
import { INPUT_LISTS } from "../nix/input-lists.ts";
import { type Answer, inspect } from "../nix/inspect.ts";
import { type Intent, inputsOf, unintendedChange } from "./confirm.ts";
import { type Draft, draftFiles } from "./drafts.ts";
import { attributesOf } from "./entries.ts";
import type { Change } from "./files.ts";
import { conversionsOf, type Proposal, tasksOf } from "./task.ts";
import { whileChanged } from "./transaction.ts";
import { labelOf, type Variant } from "./variants.ts";

/** A variant's derivation without the edits and with them. */
export interface Edited {
  before: string;
  after: string;
}

/** A string says what went wrong. */
export type Evaluation = Map<Variant, Edited> | string;

const NO_INTENT: Intent = { removed: [], added: [], setsStrictDeps: false };

/** Evaluates files as proposals would leave them. Afterwards the files are as they were. */
export class EditEvaluator {
  private readonly session: Session;
  private readonly variants: Variant[];
  private readonly index: CallIndex;
  private readonly known = new Map<string, Evaluation>();
  private readonly numbers = new Map<Proposal, number>();
  /** For variants that change with any edit at all. */
  private readonly dirtyBaselines = new Map<Variant, string>();
  private readonly probedFiles = new Set<string>();

  constructor(session: Session, variants: Variant[], index: CallIndex) {
    this.session = session;
    this.variants = variants;
    this.index = index;
  }

  async evaluate(proposals: Proposal[]): Promise<Evaluation> {
    for (const proposal of proposals) if (!this.numbers.has(proposal)) this.numbers.set(proposal, this.numbers.size);
    const key = String(proposals.map((proposal) => this.numbers.get(proposal)).sort());
    const evaluation = this.known.get(key) ?? (await this.evaluateAnew(proposals));
    this.known.set(key, evaluation);
    return evaluation;
  }

  private async evaluateAnew(proposals: Proposal[]): Promise<Evaluation> {
    let drafts: Draft[];
    try {
      drafts = draftFiles(proposals, this.index);
    } catch (error) {
      return `the edit would break the file: ${messageOf(error)}`;
    }
    const answers = await this.answersWith(drafts);
    const evaluation = this.review(proposals, answers);
    if (typeof evaluation !== "string") return evaluation;
    await this.learnDirtyBaselines(drafts);
    return this.review(proposals, answers);
  }

  private async answersWith(changes: Change[]) {
    const paths = new Set(changes.map(({ path }) => path));
    const asked = this.variants
      .filter(({ definitions }) => definitions.some(({ file }) => paths.has(file.path)))
      .map((variant) => ({ ...variant.address, variant }));
    const answers = await whileChanged(changes, () => inspect(this.session.nix, asked, ["drvPath"]));
    return new Map(asked.map((address) => [address.variant, answers.get(address)]));
  }

  /** A flake can see that its tree is dirty, as with `self.shortRev or "dirty"`. A blank line shows what that does. */
  private async learnDirtyBaselines(drafts: Draft[]): Promise<void> {
    if (!this.variants.some(({ address }) => "flake" in address.root)) return;
    const unprobed = drafts.filter(({ path }) => !this.probedFiles.has(path));
    if (unprobed.length === 0) return;
    for (const { path } of unprobed) this.probedFiles.add(path);
    const answers = await this.answersWith(
      unprobed.map(({ path, before }) => ({ path, before, after: `${before}\n` })),
    );
    for (const [variant, answer] of answers) {
      const drvPath = answer?.drvPath;
      if (drvPath && unintendedChange(this.session, variant.drvPath, drvPath, NO_INTENT))
        this.dirtyBaselines.set(variant, drvPath);
    }
  }

  private review(proposals: Proposal[], answers: Map<Variant, Answer | undefined>) {
    const edited = new Map<Variant, Edited>();
    for (const [variant, answer] of answers) {
      const { drvPath: after, error } = answer ?? {};
      const label = labelOf(variant.address);
      if (!after) return `with the edit, ${label} would not evaluate${error ? `: ${error.split("\n")[0]}` : ""}`;
      const before = this.dirtyBaselines.get(variant) ?? variant.drvPath;
      const fault = unintendedChange(this.session, before, after, this.intentFor(variant, before, proposals));
      if (fault) return `with the edit, ${label} ${fault}`;
      edited.set(variant, { before, after });
    }
    return edited;
  }

  private intentFor(variant: Variant, before: string, proposals: Proposal[]): Intent {
    const setsStrictDeps = conversionsOf(proposals).some(({ definition }) =>
      variant.definitions.some(({ set }) => set === definition?.set),
    );
    const intent: Intent = { removed: [], added: [], setsStrictDeps };
    const inputs = inputsOf(this.session, before);
    for (const { input, served, replacements = [], isCopy } of tasksOf(proposals)) {
      const lists = served.flatMap((reach) => (reach.variant.drvPath === variant.drvPath ? [reach.list] : []));
      for (const list of new Set(lists)) {
        const named = inputs.filter((other) => other.list === list && other.name === input.name);
        const alike = named.filter(({ output }) => output === input.output);
        const gone = alike.find(({ drvPath }) => drvPath === input.drvPath) ?? alike[0] ?? named[0];
        // A check list is merged into an ordinary one.
        const target = INPUT_LISTS.find(({ name }) => attributesOf(name).includes(input.moveTo ?? ""))?.name;
        if (!gone || target === list || intent.removed.includes(gone)) continue;
        if (!isCopy) intent.removed.push(gone);
        intent.added.push(
          ...replacements.map(({ name }) => ({ name, list })),
          ...(target ? [{ name: input.name, list: target }] : []),
        );
      }
    }
    return intent;
  }
}
