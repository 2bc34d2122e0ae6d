import type { Provider } from "../evidence/model.ts";
import { nameOf } from "../nix/store-path.ts";

const OUTPUT_SUFFIX = /-(dev|lib|bin|out|man|doc|static)$/;
const stemOf = (path: string) => nameOf(path).replace(OUTPUT_SUFFIX, "");

/** Which providers are outputs of one package. A `dev` output propagates its siblings. */
export class Families {
  private readonly heads: Map<string, string>;
  private readonly shared: Set<string>;

  constructor(providers: Provider[]) {
    const heads = new Map(providers.map(({ path }) => [path, path]));
    for (const provider of providers) {
      const siblings = provider.propagates.filter(
        ({ path }) => heads.has(path) && stemOf(path) === stemOf(provider.path),
      );
      const members = [provider.path, ...siblings.map(({ path }) => path)];
      const head = members.map((path) => heads.get(path) ?? path).sort()[0] ?? provider.path;
      for (const path of members) heads.set(path, head);
    }
    this.heads = heads;
    this.shared = new Set(
      providers.filter(({ offersByKind }) => offersByKind.has("sharedObject")).map((member) => this.of(member)),
    );
  }

  of({ path }: Provider): string {
    return this.heads.get(path) ?? path;
  }

  /** Whether the package has a shared library, whose use would show in the outputs. */
  leavesTrace(provider: Provider): boolean {
    return this.shared.has(this.of(provider));
  }
}
