import type { Progress } from "../check/check.ts";
import type { Session } from "../check/prepare.ts";
import { derivationNameOf } from "../nix/store-path.ts";
import { type TrialBuilds, tryBuilds } from "../nix/trial-build.ts";
import { type VariantRequest, type Variants, writeVariants } from "../nix/variant.ts";

/** What one package wants built next. */
export interface Order {
  /** For the progress line. */
  label: string;
  request: VariantRequest;
  /** Derivations whose changed copies are to be built. */
  changed: string[];
  /** Derivations to build as they are. */
  unchanged: string[];
}

export interface Delivery extends TrialBuilds {
  variants: Variants;
}

/** Work that stops whenever it needs a build, so that the builds of many packages can go to Nix together. */
export type Steps<Result> = AsyncGenerator<Order, Result, Delivery>;

/** Runs the tasks to their ends, with one evaluation and one build command a round. */
export async function runInRounds(
  { nix, derivations }: Session,
  tasks: Steps<void>[],
  timeout: number | undefined,
  progress: Progress,
): Promise<void> {
  let waiting: { task: Steps<void>; order: Order }[] = [];
  const advance = async (task: Steps<void>, step: Promise<IteratorResult<Order, void>>) => {
    const { done, value } = await step;
    if (!done) waiting.push({ task, order: value });
  };
  for (const task of tasks) await advance(task, task.next());

  for (let round = 1; waiting.length > 0; round++) {
    const current = waiting;
    waiting = [];
    const labels = new Map<string | undefined, string>();
    const show = (text: string) => progress.status(`verifying, round ${round}: ${text}`);
    show(current.length === 1 ? (current[0]?.order.label ?? "") : `${current.length} packages`);
    const written = await writeVariants(
      nix,
      current.map(({ order }) => order.request),
    );
    const drvPaths = current.flatMap(({ order }, i) => {
      const variants = written[i];
      if (typeof variants !== "object") return [];
      labels.set(variants.get(order.request.drvPath), order.label);
      return [...order.changed.flatMap((drvPath) => variants.get(drvPath) ?? []), ...order.unchanged];
    });
    let started = 0;
    const onBuild = (drvPath: string) =>
      show(`build ${++started}, ${labels.get(drvPath) ?? derivationNameOf(drvPath)}`);
    const builds = await tryBuilds(nix, derivations, [...new Set(drvPaths)], { timeout, onBuild });
    for (const [i, { task, order }] of current.entries()) {
      show(`comparing ${order.label}`);
      await advance(task, task.next({ ...builds, variants: written[i] ?? "Nix gave no answer" }));
    }
  }
}
