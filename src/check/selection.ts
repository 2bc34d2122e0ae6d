import { createHash } from "node:crypto";
import { ExpectedError } from "../formats/errors.ts";
import { count } from "../formats/numbers.ts";
import { compareText } from "../formats/text.ts";
import { derivationNameOf, withoutVersion } from "../nix/store-path.ts";
import { type Attribute, type Resolution, resolveTargets } from "../nix/targets.ts";
import type { Shard, TargetError } from "../verdicts/results.ts";
import type { Progress } from "./check.ts";
import type { Session } from "./prepare.ts";

export interface Scope {
  targets: string[];
  file: string | undefined;
  /** The targets are flakes or sets, and stand for every package in them. */
  all?: boolean | undefined;
  build: boolean;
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

export async function* resolve(
  { nix, store }: Session,
  scope: Scope,
  onLine: (line: string) => void,
): AsyncIterable<Resolution> {
  const { targets, file, build } = scope;
  if (!scope.all) return yield* await resolveTargets(nix, store, targets, { file, build, onLine });
  const { listPackages } = await import("../nix/package-set.ts");
  for (const target of targets.length > 0 ? new Set(targets) : [file === undefined ? "." : ""]) {
    const source = file === undefined ? { flake: target } : { file };
    try {
      for await (const found of listPackages(nix, source, { attributePath: file && target, onLine })) {
        yield { target: found.attribute.installable, ...found };
      }
    } catch (error) {
      if (!(error instanceof ExpectedError)) throw error;
      yield { target, error: error.message };
    }
  }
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
  for await (const it of resolve(session, scope, onLine)) {
    if ("error" in it) errors.push({ target: it.target || (file ?? ""), message: it.error });
    else if (isBetterName(it.attribute, roots.get(it.drvPath))) roots.set(it.drvPath, it.attribute);
    if (scope.all) progress.status(`evaluating: ${count(roots.size, "package")} so far`);
  }

  let everything = [...roots.keys()];
  await session.nix.copyFromEvalStore(everything);
  if (tree === "build") everything = session.derivations.closure(everything);
  if (tree === "runtime") {
    const { shippedDerivations } = await import("./shipped.ts");
    const shipped = await shippedDerivations(session, everything, { build, onLine });
    everything = shipped.drvPaths;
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
