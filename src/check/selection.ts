import { createHash } from "node:crypto";
import { count } from "../formats/numbers.ts";
import { compareText, detached } from "../formats/text.ts";
import { type Derivations, isFixedOutput } from "../nix/derivation.ts";
import { derivationNameOf, withoutVersion } from "../nix/store-path.ts";
import type { Attribute } from "../nix/targets.ts";
import type { Shard, TargetError } from "../verdicts/results.ts";
import type { Session } from "./prepare.ts";
import type { Progress } from "./progress.ts";
import { resolve, type Wanted } from "./resolve.ts";

export { resolve };

export interface Scope extends Wanted {
  /** Also check what building the targets takes, or only what they ship. */
  tree?: "build" | "runtime" | undefined;
  shard?: Shard | undefined;
}

/** The derivations that a run is about. */
export interface Selection {
  /** Those that the user named, with the attribute if that is how. */
  roots: Map<string, Attribute | undefined>;
  /** Those of all shards. */
  everything: string[];
  /** Those of this shard. */
  drvPaths: string[];
  errors: TargetError[];
}

function isInShard(key: string, shard: Shard | undefined): boolean {
  return !shard || createHash("sha256").update(key).digest().readUInt32BE(0) % shard.count === shard.index - 1;
}

/** Versions of a package share a shard, and so the inputs that its runner has fetched. */
const shardKeyOf = (drvPath: string) => withoutVersion(derivationNameOf(drvPath));

/** What building the roots takes. A download is the same whatever fetches it, so the fetcher's tools are left out. */
function buildClosure(derivations: Derivations, roots: string[]): string[] {
  const found = new Set(roots);
  const named = new Set(roots);
  for (const drvPath of found) {
    const derivation = derivations.find(drvPath);
    if (!derivation || (isFixedOutput(derivation) && !named.has(drvPath))) continue;
    for (const input of derivation.inputDrvs.keys()) if (!found.has(input)) found.add(detached(input));
  }
  return [...found];
}

/** Of a package's names, the shortest is seldom an alias. */
function isBetterName(name: Attribute | undefined, other: Attribute | undefined): boolean {
  if (!name || !other) return !other;
  return (name.installable.length - other.installable.length || compareText(name.installable, other.installable)) < 0;
}

export async function select(session: Session, scope: Scope, progress: Progress): Promise<Selection> {
  const { file, build, tree, shard } = scope;
  const onLine = (line: string) => progress.line(line);
  progress.status("evaluating");
  const roots: Selection["roots"] = new Map();
  const errors: TargetError[] = [];
  const systems: string[] = [];
  for await (const found of resolve(session, scope, onLine)) {
    if ("error" in found) errors.push({ target: found.target || (file ?? ""), message: found.error });
    else if (isBetterName(found.attribute, roots.get(found.drvPath))) roots.set(found.drvPath, found.attribute);
    if ("drvPath" in found && found.isSystem) systems.push(found.drvPath);
    if (roots.size > 1) progress.status(`evaluating: ${count(roots.size, "package")} so far`);
  }

  let everything = [...roots.keys()];
  await session.nix.copyFromEvalStore(everything);
  if (tree === "build") everything = buildClosure(session.derivations, everything);
  // A system's own derivation only links things together, so it stands for what it ships.
  else if (tree === "runtime" || systems.length > 0) {
    const { shippedDerivations } = await import("./shipped.ts");
    const shipped = await shippedDerivations(session, tree ? everything : systems, { build, onLine });
    everything = [...new Set([...everything, ...shipped.drvPaths])];
    errors.push(...shipped.errors);
  }
  everything.sort(compareText);
  return {
    roots,
    everything,
    drvPaths: everything.filter((drvPath) => !shard || isInShard(shardKeyOf(drvPath), shard)),
    errors: errors.filter(({ target }) => isInShard(target, shard)),
  };
}
