import type { Progress } from "../check/check.ts";
import type { Session } from "../check/prepare.ts";
import { ExpectedError } from "../formats/errors.ts";
import { type Derivations, isFixedOutput } from "../nix/derivation.ts";
import { passthruTests } from "../nix/passthru-tests.ts";
import { type Resolution, resolveTargets } from "../nix/targets.ts";
import type { PackageResult } from "../verdicts/results.ts";

/** A test or a consumer, to be built against the changed package. */
export interface Dependent {
  role: "tests" | "consumers";
  name: string;
  drvPath: string;
  /** Itself and every derivation on a way from it to the package. */
  chain: string[];
}

export interface DependentOptions {
  tests: boolean;
  consumers: string[];
  file: string | undefined;
}

/** Empty when `from` is not built from `to`. A fixed output does not change with its inputs, so it ends a way. */
function chainBetween(derivations: Derivations, from: string, to: string): string[] {
  const users = new Map<string, string[]>([[from, []]]);
  for (const drvPath of users.keys()) {
    const derivation = derivations.get(drvPath);
    if (drvPath === to || isFixedOutput(derivation)) continue;
    for (const input of derivation.inputDrvs.keys()) {
      if (!users.has(input)) users.set(input, []);
      users.get(input)?.push(drvPath);
    }
  }
  const chain = new Set(users.get(to));
  for (const drvPath of chain) for (const user of users.get(drvPath) ?? []) chain.add(user);
  return [...chain];
}

/** Finds what `--tests` and `--consumers` ask for. Each consumer is evaluated once for all packages. */
export class Dependents {
  private readonly session: Session;
  private readonly options: DependentOptions;
  private readonly progress: Progress;
  private readonly resolved = new Map<string, Resolution>();

  constructor(session: Session, options: DependentOptions, progress: Progress) {
    this.session = session;
    this.options = options;
    this.progress = progress;
  }

  async of(result: PackageResult): Promise<Dependent[]> {
    const named = [...(await this.testsOf(result)), ...(await this.consumersOf(result))];
    const all = named.map((dependent) => ({
      ...dependent,
      chain: chainBetween(this.session.derivations, dependent.drvPath, result.drvPath),
    }));
    const strangers = all.filter(({ chain }) => chain.length === 0).map(({ name }) => name);
    if (strangers.length > 0)
      this.warn(result, `these do not depend on it, and are not built: ${strangers.join(", ")}`);
    return all.filter(({ chain }) => chain.length > 0);
  }

  private warn({ name }: PackageResult, text: string): void {
    this.progress.line(`warning: ${name}: ${text}`);
  }

  private async testsOf(result: PackageResult): Promise<Omit<Dependent, "chain">[]> {
    if (!this.options.tests) return [];
    if (!result.attribute) {
      this.warn(result, "a derivation does not hold its passthru.tests; name the package by its attribute");
      return [];
    }
    this.progress.status(`evaluating the tests of ${result.name}`);
    const tests = await passthruTests(this.session.nix, { file: undefined, ...result.attribute });
    if (tests.length === 0) this.warn(result, "it has no passthru.tests");
    return tests.flatMap(({ name, drvPath }) => {
      if (drvPath === null) this.warn(result, `${name} does not evaluate, and is not built`);
      return drvPath === null ? [] : [{ role: "tests", name, drvPath }];
    });
  }

  private async consumersOf({ attribute }: PackageResult): Promise<Omit<Dependent, "chain">[]> {
    const { consumers, file = attribute?.file } = this.options;
    // A bare attribute is looked for in the package's own flake.
    const flake = file === undefined ? attribute?.installable.replace(/#.*/s, "") : undefined;
    const targetOf = (name: string) => (flake === undefined || /[#/:]/.test(name) ? name : `${flake}#${name}`);
    const pending = consumers.map(targetOf).filter((target) => !this.resolved.has(target));
    if (pending.length > 0) {
      this.progress.status("evaluating the consumers");
      const options = { file, build: true, onLine: (line: string) => this.progress.line(line) };
      for (const resolution of await resolveTargets(this.session.nix, this.session.store, pending, options))
        this.resolved.set(resolution.target, resolution);
    }
    return consumers.map((name) => {
      const resolution = this.resolved.get(targetOf(name));
      if (resolution && "drvPath" in resolution) return { role: "consumers", name, drvPath: resolution.drvPath };
      throw new ExpectedError(`the consumer ${name} cannot be found: ${resolution?.error}`);
    });
  }
}
