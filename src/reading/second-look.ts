import { posix } from "node:path";
import { understoodPrograms } from "../evidence/ecosystem.ts";
import { MODULE_KINDS, type Need, type Offer, type Offered, type Provider, type Stage } from "../evidence/model.ts";
import { messageOf } from "../formats/errors.ts";
import { nameOf } from "../nix/store-path.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { Code } from "./code-search.ts";
import type { Job } from "./job.ts";
import type { PackageScan } from "./package-scan.ts";
import { dataFiles, foreignFiles, makeFragments, programFiles, toolFiles } from "./running-files.ts";
import { Vocabulary } from "./vocabulary.ts";

/** Programs that take part in every build by their names, with no helper behind them. */
const HAS_NO_HELPERS = /^(make|install|env|test|sh|bash|cc|gcc|ld|file|find|pkg|python[\d.]*|perl)$/;

const ofOffers = new WeakMap<Offer, Code>();
const ofTools = new WeakMap<Provider, Code>();
const ofFragments = new WeakMap<Provider, Code>();
const ofData = new WeakMap<Provider, Code>();
const ofForeign = new WeakMap<StoreFiles, Map<string, Code>>();

function cached<K extends object>(
  cache: WeakMap<K, Code>,
  key: K,
  store: StoreFiles,
  files: () => string[],
  deadCode?: Offer["deadCode"],
): Code {
  const code = cache.get(key) ?? new Code(store, files(), deadCode);
  cache.set(key, code);
  return code;
}

const bundled = new WeakMap<Provider, Set<string>>();

/** Whether a package has its own copy of a module, as setuptools and pip do. */
function bundles(provider: Provider, module: string): boolean {
  const names =
    bundled.get(provider) ??
    new Set([...provider.files.keys()].flatMap((path) => /\/_?vendor(?:ed)?\/(\w+)/.exec(path)?.[1] ?? []));
  bundled.set(provider, names);
  return names.has(module);
}

/**
 * Goes on with the search for names in what the package runs or loads of other inputs. Only the inputs that would
 * otherwise be findings are looked for, so a package without any costs nothing here.
 */
export class SecondLook {
  private readonly scan: PackageScan;
  private readonly suspects: Provider[];
  private readonly understood: string[];
  private readonly vocabularies = new Map<string, Vocabulary>();

  constructor(scan: PackageScan, suspects: Provider[]) {
    this.scan = scan;
    this.suspects = suspects;
    this.understood = understoodPrograms(scan.ecosystems);
  }

  /** What the code behind a needed offer names. */
  needsOf(needed: Offered, stage: Stage): Need[] {
    const { offer, provider } = needed;
    const suspects = this.suspectsFor(needed);
    const found =
      suspects.length === 0
        ? []
        : this.codeOf(needed).flatMap((code) => this.search(code, suspects, nameOf(provider.path)));
    // A module that only holds a name hands it to the installed code, if to anyone.
    const telling = found.filter(({ kind, act }) => kind !== "program" || act !== "names" || stage === "run");
    if (MODULE_KINDS.has(offer.kind))
      return telling.filter(({ kind, name }) => !MODULE_KINDS.has(kind) || !bundles(provider, name));
    return offer.kind === "program" ? [...telling, ...this.helpersOf(offer, suspects)] : telling;
  }

  /** What the files name that the derivation takes from packages which are not its inputs. */
  needsOfForeign({ foreign, absent }: Job): Need[] {
    const { store } = this.scan;
    const known = ofForeign.get(store) ?? new Map<string, Code>();
    ofForeign.set(store, known.size < 1000 ? known : new Map());
    return foreign.flatMap(({ path, part }) => {
      if (this.understood.includes(posix.basename(part))) return [];
      const place = nameOf(path) + part;
      try {
        if (absent.includes(path) || store.resolve(path) === undefined) {
          this.scan.blindSpots.push({ place, cause: "notInStore" });
          return [];
        }
        const code = known.get(path + part) ?? new Code(store, foreignFiles(store, path + part));
        known.set(path + part, code);
        return this.search(code, this.suspects, place).map((need) => ({ ...need, isImplied: true }));
      } catch (error) {
        this.scan.blindSpot(place, messageOf(error));
        return [];
      }
    });
  }

  /** A library that is only linked can reach an input when the outputs refer to it, or by starting a program. */
  private suspectsFor({ offer, provider }: Offered): Provider[] {
    const { references, testsRun, inputs } = this.scan;
    const others = this.suspects.filter((suspect) => suspect !== provider);
    if (offer.kind !== "sharedObject") return others;
    const isPropagated = (path: string) => inputs.some((input) => input.propagated && input.siblings.has(path));
    return others.filter(
      ({ path, offersByKind }) =>
        references.includes(path) || (offersByKind.has("program") && (testsRun || isPropagated(path))),
    );
  }

  private codeOf({ offer, provider }: Offered): Code[] {
    const { store } = this.scan;
    const programs = provider.offersByKind.get("program");
    const isDriver = programs !== undefined && this.understood.some((name) => programs.has(name));
    const fragments = isDriver ? [] : [cached(ofFragments, provider, store, () => makeFragments(provider))];
    if (offer.kind === "path") return [...fragments, cached(ofData, provider, store, () => dataFiles(provider))];
    if (offer.kind !== "program")
      return [...fragments, cached(ofOffers, offer, store, () => offer.code?.() ?? [offer.file], offer.deadCode)];
    if (isDriver || offer.secondary) return [];
    const program = cached(ofOffers, offer, store, () => programFiles(store, offer.file));
    return [...fragments, program, cached(ofTools, provider, store, () => toolFiles(provider))];
  }

  /** `git` starts `git-lfs`, and `protoc` starts `protoc-gen-go`. */
  private helpersOf({ name: tool }: Offer, suspects: Provider[]): Need[] {
    if (HAS_NO_HELPERS.test(tool)) return [];
    const about = {
      kind: "program",
      strength: "mention",
      stage: "build",
      origin: "input",
      act: "mayStartHelper",
    } as const;
    return suspects
      .flatMap(({ offersByKind }) => [...(offersByKind.get("program")?.keys() ?? [])])
      .filter((name) => name.startsWith(`${tool}-`) || name.startsWith(`${tool}_`))
      .map((name) => ({ ...about, name, place: tool }));
  }

  private search(code: Code, suspects: Provider[], place: string): Need[] {
    try {
      return code
        .mentionsOf(suspects, (providers) => this.vocabularyOf(providers))
        .filter((need) => !this.scan.isIgnored(need));
    } catch (error) {
      this.scan.blindSpot(place, messageOf(error));
      return [];
    }
  }

  private vocabularyOf(providers: Provider[]): Vocabulary {
    const key = providers.map(({ path }) => path).join(" ");
    const vocabulary = this.vocabularies.get(key) ?? new Vocabulary(providers);
    this.vocabularies.set(key, vocabulary);
    return vocabulary;
  }
}
