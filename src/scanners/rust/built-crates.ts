import type { Explanation } from "../../evidence/ecosystem.ts";
import type { Switch } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import type { CrateGraph, Request } from "./features.ts";
import { ALL_FEATURES } from "./manifest.ts";

const PLATFORMS = ["Linux", "macOS", "Windows", "BSD", "Android", "WebAssembly"];

type Change = (request: Request) => Partial<Request>;

const adding =
  (feature: string): Change =>
  ({ features }) => ({ features: [...features, feature] });

/** Which crates this build compiles, and what keeps each of the others out. */
export class BuiltCrates {
  private readonly graph: CrateGraph;
  private readonly requests: Request[];
  private readonly own: string[];
  private readonly explanations = new Map<string, Explanation | undefined>();

  constructor(graph: CrateGraph, requests: Request[]) {
    this.graph = graph;
    this.requests = requests;
    this.own = graph.crates.flatMap(({ name, unit }) => (unit === undefined ? [name] : []));
  }

  /** Whether the manifest of every crate that is built was read. */
  get isComplete(): boolean {
    return [...this.builtWith(() => ({}))].every((name) => this.graph.has(name));
  }

  /** Macros and the dependencies of build scripts run during the build. */
  readonly runningInBuild = once(() => {
    const built = this.builtWith(() => ({ platform: undefined }));
    const roots = this.graph.crates
      .filter(({ name }) => built.has(name))
      .flatMap(({ name, isMacro, edges }) => [
        ...(isMacro ? [name] : []),
        ...edges.flatMap(({ kind, to }) => (kind === "build" ? [to] : [])),
      ]);
    return this.graph.reach(roots);
  });

  /** Undefined for a crate that is built. */
  explain(name: string): Explanation | undefined {
    if (!this.explanations.has(name)) this.explanations.set(name, this.explanationOf(name));
    return this.explanations.get(name);
  }

  private builtWith(change: Change): Set<string> {
    return new Set(this.requests.flatMap((request) => [...this.graph.resolve({ ...request, ...change(request) })]));
  }

  private explanationOf(name: string): Explanation | undefined {
    const isBuiltWith = (change: Change) => this.builtWith(change).has(name);
    if (isBuiltWith(() => ({}))) return undefined;
    if (isBuiltWith(() => ({ platform: undefined })))
      return { onlyOn: PLATFORMS.find((platform) => isBuiltWith(() => ({ platform }))) ?? "another target" };
    const anywhere = (change: Change) => isBuiltWith((request) => ({ ...change(request), platform: undefined }));
    const off = this.switches().find(([, change]) => anywhere(change))?.[0];
    if (off) return { off };
    const everything = this.builtWith(() => ({
      roots: this.own,
      features: [ALL_FEATURES],
      withTests: true,
      platform: undefined,
    }));
    const flag = this.graph.featureBehind(name, everything);
    // A crate that no edge leads to may be reached in a way that we do not know.
    return flag === undefined ? {} : { off: { flag, isDefault: true } };
  }

  /** What the recipe could say to build more, the smallest change first. */
  private switches(): [Switch, Change][] {
    const roots = this.requests.flatMap((request) => request.roots);
    const features = this.graph.crates
      .filter(({ name, unit }) => unit === undefined && roots.includes(name))
      .flatMap(({ features, edges }) => [
        ...features.keys(),
        ...edges.flatMap(({ isOptional, key }) => (isOptional ? [key] : [])),
      ]);
    const left = (flag: string, change: Change): [Switch, Change] => [{ flag, isDefault: true }, change];
    return [
      [{ flag: "buildNoDefaultFeatures = true", isDefault: false }, adding("default")],
      ...[...new Set(features)].map((feature) => left(`buildFeatures = [ "${feature}" ]`, adding(feature))),
      [{ flag: "doCheck = false", isDefault: false }, () => ({ withTests: true })],
      left("--workspace", ({ features: given }) => ({ roots: this.own, features: [...given, "default"] })),
      left("--workspace --all-features", () => ({ roots: this.own, features: [ALL_FEATURES], withTests: true })),
    ];
  }
}
