import { createHash } from "node:crypto";
import { compareText } from "../formats/text.ts";
import { nameOf, withoutVersion } from "../nix/store-path.ts";
import { type Attribute, resolveTargets } from "../nix/targets.ts";
import type { Session } from "./prepare.ts";
import type { Shard, TargetError } from "./results.ts";

export interface Scope {
  targets: string[];
  file: string | undefined;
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
const shardKeyOf = (drvPath: string) => withoutVersion(nameOf(drvPath).replace(/\.drv$/, ""));

export async function select(session: Session, scope: Scope, onLine: (line: string) => void): Promise<Selection> {
  const { targets, file, build, tree, shard } = scope;
  const roots: Selection["roots"] = new Map();
  const errors: TargetError[] = [];
  for (const it of await resolveTargets(session.nix, session.store, targets, { file, build, onLine })) {
    if ("error" in it) errors.push({ target: it.target || (file ?? ""), message: it.error });
    else if (!roots.get(it.drvPath)) roots.set(it.drvPath, it.attribute);
  }

  let everything = [...roots.keys()];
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
