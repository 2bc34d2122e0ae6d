import { append } from "../../formats/collections.ts";
import { ALL_FEATURES, type Crate, type Edge } from "./manifest.ts";
import { mayApply } from "./targets.ts";

/** What Cargo is asked to build. */
export interface Request {
  /** The package's own crates that are selected. */
  roots: string[];
  /** As `--features` takes them, with `default` among them. */
  features: string[];
  withTests: boolean;
  /** Undefined for every platform at once. */
  platform: string | undefined;
}

type Features = ReadonlyMap<string, ReadonlySet<string>>;

/** The dependencies that some features switch on, and the features that they ask of each. */
function expand(crate: Crate, enabled: ReadonlySet<string>): { active: Set<string>; asked: Map<string, string[]> } {
  const isAll = enabled.has(ALL_FEATURES);
  const entries = new Set([...enabled, ...(isAll ? crate.features.keys() : [])]);
  const active = new Set(isAll ? crate.edges.map(({ key }) => key) : []);
  const asked = new Map<string, string[]>();
  for (const entry of entries) {
    const [, key = "", weak, feature] = /^([^?/]*)(\?)?(?:\/(.*))?/.exec(entry) ?? [];
    if (feature !== undefined) {
      append(asked, key, feature);
      if (weak) continue;
      active.add(key);
      if (crate.edges.some((edge) => edge.isOptional && edge.key === key)) entries.add(key);
    } else if (crate.features.has(key)) {
      for (const implied of crate.features.get(key) ?? []) entries.add(implied);
    } else active.add(key.replace(/^dep:/, ""));
  }
  return { active, asked };
}

/**
 * Resolves features as Cargo does (doc.rust-lang.org/cargo/reference/features.html). It errs towards "built": the
 * versions of a crate share their features, and so do the build's and the host's copies.
 */
export class CrateGraph {
  readonly crates: Crate[];
  private readonly byName = new Map<string, Crate[]>();
  private readonly answers = new Map<string, ReadonlySet<string>>();
  private readonly isFirstResolver: boolean;

  /** Under Cargo's first resolver, tests and other platforms switch features on even where they are not built. */
  constructor(crates: Crate[], isFirstResolver = false) {
    this.isFirstResolver = isFirstResolver;
    this.crates = crates;
    for (const crate of crates) append(this.byName, crate.name, crate);
  }

  has(name: string): boolean {
    return this.byName.has(name);
  }

  /** The names of the crates that are built. */
  resolve(request: Request): ReadonlySet<string> {
    const key = JSON.stringify(request);
    const shared = () =>
      this.isFirstResolver ? this.featuresOf({ ...request, withTests: true, platform: undefined }) : undefined;
    const built = this.answers.get(key) ?? new Set(this.featuresOf(request, shared()).keys());
    this.answers.set(key, built);
    return built;
  }

  /** The crates that some lead to, whatever their features. */
  reach(names: string[]): Set<string> {
    const reached = new Set(names);
    for (const name of reached) {
      const edges = this.byName.get(name)?.flatMap((crate) => crate.edges) ?? [];
      for (const { to, kind } of edges) if (kind !== "dev") reached.add(to);
    }
    return reached;
  }

  /** The nearest feature of a crate that is built, as `crate/feature`, behind which another crate lies. */
  featureBehind(name: string, built: ReadonlySet<string>): string | undefined {
    const unbuilt = new Set([name]);
    for (const wanted of unbuilt) {
      for (const crate of this.crates) {
        const edge = crate.edges.find(({ to, kind }) => to === wanted && kind !== "dev");
        if (edge && !built.has(crate.name)) unbuilt.add(crate.name);
        if (!edge?.isOptional || !built.has(crate.name)) continue;
        const enables = (feature: string) => expand(crate, new Set([feature])).active.has(edge.key);
        const [feature = edge.key] = [...crate.features.keys()].filter(
          (other) => other !== "default" && enables(other),
        );
        return `${crate.name}/${feature}`;
      }
    }
    return undefined;
  }

  /** By crate that is built. `shared` are those that it has from the start. */
  private featuresOf({ roots, features, withTests, platform }: Request, shared?: Features): Features {
    const enabled = new Map<string, Set<string>>();
    const pending = new Set<string>();
    function enable(name: string, more: string[]): void {
      const before = enabled.get(name);
      if (before && more.every((feature) => before.has(feature))) return;
      enabled.set(name, new Set([...(before ?? shared?.get(name) ?? []), ...more]));
      pending.add(name);
    }
    for (const root of roots) {
      // In a workspace, `member/feature` names a feature of a selected crate.
      enable(
        root,
        features.map((feature) => (feature.startsWith(`${root}/`) ? feature.slice(root.length + 1) : feature)),
      );
    }
    const isTaken = (edge: Edge, { name, unit }: Crate) =>
      (edge.kind !== "dev" || (withTests && unit === undefined && roots.includes(name))) &&
      mayApply(edge.target, platform);
    for (const name of pending) {
      pending.delete(name);
      for (const crate of this.byName.get(name) ?? []) {
        const { active, asked } = expand(crate, enabled.get(name) ?? new Set());
        for (const edge of crate.edges) {
          if ((!edge.isOptional || active.has(edge.key)) && isTaken(edge, crate))
            enable(edge.to, [...edge.features, ...(asked.get(edge.key) ?? [])]);
        }
      }
    }
    return enabled;
  }
}
