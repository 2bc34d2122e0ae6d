import { posix } from "node:path";
import type { Act } from "../evidence/acts.ts";
import { Document, type Naming, type NeedSink } from "../evidence/document.ts";
import type { Ecosystem, Explanation, PackageScanner, Scan } from "../evidence/ecosystem.ts";
import type {
  BlindSpot,
  Implication,
  Kind,
  Listing,
  Need,
  Provider,
  ReceivedInput,
  Stage,
  Strength,
} from "../evidence/model.ts";
import { MODULE_KINDS } from "../evidence/model.ts";
import { OfferIndex } from "../evidence/offer-index.ts";
import { C_FAMILY } from "../evidence/syntax.ts";
import { append } from "../formats/collections.ts";
import { foreignPlatforms } from "../formats/platform.ts";
import { compareText, detached } from "../formats/text.ts";
import type { Derivation } from "../nix/derivation.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { hostPlatform, runsTests } from "./circumstances.ts";
import type { IgnoredEvidence, Job, ScanOptions } from "./job.ts";
import { Liveness } from "./liveness.ts";
import { searchText } from "./mentions.ts";
import { Vocabulary } from "./vocabulary.ts";

/** Needs that differ only in their place. More of them would change no verdict. */
const MAX_ALIKE = 3;
/** Past this many files with the same need, it counts whether or not they run. */
const MAX_FILES_ALIKE = 300;
const MAX_BLIND_SPOTS = 20;
const BARE_WORD_KINDS = new Set<Kind>(["library", "pkgConfig", "data"]);

const IGNORES: Record<IgnoredEvidence, (need: Need) => boolean> = {
  headers: ({ kind, strength }) => kind === "header" || (kind === "headerName" && strength === "mention"),
  pyproject: ({ file, tag, stage }) =>
    Boolean(file?.endsWith("pyproject.toml")) || (tag === "metadata" && stage === "run"),
  shebangs: ({ tag, kind, strength, place }) =>
    kind === "program" && (tag === "shebang" || (strength === "mention" && place.endsWith(":1"))),
  sharedObjects: ({ kind }) => kind === "sharedObject",
};

const likenessOf = (need: Need) =>
  `${need.kind} ${need.name} ${need.strength} ${need.stage} ${need.origin} ${need.act} ${need.by} ${need.tag} ${need.onlyOn} ${need.unit} ${need.outsideSourceRoot} ${need.isImplied}`;

function explained(need: Need, explanations: Explanation[]): Need | undefined {
  if (explanations.length === 0) return need;
  const doubts = explanations.filter((explanation) => explanation !== "inert");
  if (doubts.length < explanations.length) return undefined;
  const [off] = doubts.flatMap((doubt) => doubt.off ?? []).sort((a, b) => compareText(a.flag, b.flag));
  if (off) return { ...need, off: need.off ?? off };
  const [caveat] = doubts.flatMap((doubt) => doubt.caveat ?? []).sort((a, b) => compareText(a.kind, b.kind));
  const [onlyOn = need.onlyOn] = doubts.flatMap((doubt) => doubt.onlyOn ?? []).sort();
  const isFirm = need.strength === "certain" || need.strength === "likely";
  return { ...need, strength: isFirm ? "possible" : need.strength, caveat: caveat ?? need.caveat, onlyOn };
}

/** Collects what the search and the scanners find in one package. It keeps only the needs that some input can meet. */
export class PackageScan implements Scan, NeedSink {
  readonly derivation: Derivation;
  readonly store: StoreFiles;
  readonly inputs: ReceivedInput[];
  readonly providers: Provider[];
  readonly ecosystems: readonly Ecosystem[];
  readonly references: string[];
  readonly testsRun: boolean;
  readonly platform: string | undefined;
  readonly index: OfferIndex;
  readonly vocabulary: Vocabulary;
  readonly liveness: Liveness;
  readonly blindSpots: BlindSpot[] = [];
  readonly implications: Implication[] = [];
  readonly listings = new Map<string, Listing[]>();
  readonly includedHeaders = new Set<string>();
  private readonly needs: Need[] = [];
  private readonly alike = new Map<string, { count: number; lastFile: string | undefined }>();
  private readonly options: ScanOptions;
  private readonly runsExamples: boolean;

  constructor(
    job: Job,
    inputs: ReceivedInput[],
    store: StoreFiles,
    ecosystems: readonly Ecosystem[],
    options: ScanOptions,
  ) {
    this.derivation = job.derivation;
    this.references = job.references;
    this.store = store;
    this.inputs = inputs;
    this.ecosystems = ecosystems;
    this.options = options;
    this.index = new OfferIndex(inputs, store);
    this.providers = this.index.providers;
    this.vocabulary = new Vocabulary(options.skipVerdicts ? [] : this.providers);
    this.platform = hostPlatform(job.derivation);
    this.testsRun = runsTests(job.derivation);
    this.runsExamples = this.testsRun || this.has("program", "sphinx-build") || this.has("pythonModule", "sphinx");
    this.liveness = new Liveness(this.testsRun);
  }

  offers(kind: Kind, name: string) {
    return this.index.find(kind, name);
  }

  has(kind: Kind, name?: string): boolean {
    return name === undefined ? this.index.has(kind) : this.index.find(kind, name).length > 0;
  }

  wants(kind: Kind, name: string): boolean {
    return this.has(kind, name) || (kind === "header" && this.options.listHeaders);
  }

  isIgnored(need: Need): boolean {
    return this.options.ignored.some((evidence) => IGNORES[evidence](need)) || this.isBareWord(need);
  }

  need(given: Parameters<Scan["need"]>[0]): void {
    const need: Need = { origin: given.stage === "run" || given.stage === "consumer" ? "output" : "recipe", ...given };
    const { listHeaders, allEvidence } = this.options;
    if (listHeaders && need.act === "includes" && need.stage !== "consumer")
      this.includedHeaders.add(detached(need.name));
    if (!this.has(need.kind, need.name) || this.isIgnored(need) || this.isStringOfIdleTest(need)) return;
    need.onlyOn ??= need.conditions?.map((condition) => foreignPlatforms(condition, this.platform)).find(Boolean);
    if (!allEvidence && !this.isNews(need)) return;
    need.name = detached(need.name);
    need.subject &&= detached(need.subject);
    need.conditions &&= need.conditions.map(detached);
    this.needs.push(need);
  }

  flag(provider: Provider | string, strength: Strength, place: string, act: Act, more?: Partial<Need>): void {
    const name = typeof provider === "string" ? provider : provider.path;
    this.need({ kind: "path", name, strength, stage: "build", place, act, ...more });
  }

  implies(implication: Implication): void {
    this.implications.push(implication);
  }

  listing(path: string, listing: Listing): void {
    // Without the ELF entries, a run path is all that shows a link.
    if (this.options.ignored.includes("sharedObjects") && listing.within === "runPath")
      this.flag(path, "certain", listing.place, "refersTo", { stage: "run" });
    if (!this.listings.get(path)?.some(({ within }) => within === listing.within)) append(this.listings, path, listing);
  }

  blindSpot(place: string, message: string): void {
    if (this.blindSpots.length < MAX_BLIND_SPOTS) this.blindSpots.push({ place, cause: "unreadable", message });
  }

  document(attribute: string, text: string, stage: Stage = "build"): Document {
    const firstLine = text.trim().includes("\n") ? 1 : undefined;
    return new Document(text, { path: attribute, label: attribute, origin: "recipe", stage, firstLine }, this);
  }

  search(document: Document): void {
    searchText(document, this.vocabulary, { runsExamples: this.runsExamples });
    if (!this.liveness.isProse(document.path)) this.liveness.namers.keep(document);
    if (document.hasGuards) this.liveness.expectGuards();
  }

  runs(label: string, text: string): void {
    this.liveness.namers.keep(this.document(label, text));
  }

  naming(naming: Naming): void {
    this.liveness.note(naming);
  }

  isNamed(fileName: string): boolean {
    return this.liveness.isNamed(fileName);
  }

  /** The needs of this build, once all is read: without those of files that do not run, and those explained away. */
  conclude(explainers: PackageScanner[], archives: string[]): Need[] {
    this.liveness.settle(
      this.needs.flatMap(({ file }) => file ?? []),
      [
        ...archives,
        ...this.needs.flatMap((need) => this.testScriptOf(need) ?? []),
        ...this.needs.flatMap(({ script }) => script ?? []),
      ],
      (file) => explainers.some((scanner) => scanner.isUnentered?.(file)),
    );
    const counts = new Map<string, number>();
    return this.needs.flatMap((reported) => {
      const script = this.testScriptOf(reported);
      const live = this.liveness.apply(
        script && this.liveness.isRunByBuild(script) ? { ...reported, stage: "build" } : reported,
      );
      const need =
        live &&
        explained(
          live,
          explainers.flatMap((scanner) => scanner.explain?.(live) ?? []),
        );
      if (!need || this.options.allEvidence) return need ?? [];
      const key = `${likenessOf(need)} ${need.off?.flag} ${need.likelyOff?.flag} ${need.conditions}`;
      const count = (counts.get(key) ?? 0) + 1;
      counts.set(key, count);
      return count <= MAX_ALIKE ? need : [];
    });
  }

  private testScriptOf({ stage, kind, file, origin }: Need): string | undefined {
    const isFromScript = stage === "test" && origin === "source" && (kind === "program" || MODULE_KINDS.has(kind));
    return this.testsRun && isFromScript && file ? posix.basename(file) : undefined;
  }

  /** A test may be compiled though it never runs. It then starts no program. */
  private isStringOfIdleTest({ kind, strength, stage, file }: Need): boolean {
    return (
      kind === "program" && strength === "mention" && stage === "test" && !this.testsRun && C_FAMILY.test(file ?? "")
    );
  }

  /** A bare word in some script is too little to hold a library or a data file that the recipe does not even list. */
  private isBareWord({ kind, name, strength, origin, act, subject = "" }: Need): boolean {
    if (strength !== "mention" || !BARE_WORD_KINDS.has(kind) || /^(lib|-l)|[./]/.test(subject) || act === "imports")
      return false;
    if (origin === "recipe" || (origin === "buildFile" && kind !== "data")) return false;
    // A package that is nothing but data may be a module of a language that we do not know.
    const isListed = (provider: Provider) => this.inputs.some(({ siblings }) => siblings.has(provider.path));
    return !this.offers(kind, name).some(({ provider }) => isListed(provider) || provider.isBare);
  }

  /** Whether a need could tell more than those like it. It may cut the need loose from its file and its branch. */
  private isNews(need: Need): boolean {
    const isPlain = !need.guards && !need.conditions;
    const isLoose = isPlain && need.file === undefined;
    const key = `${likenessOf(need)} ${isLoose}`;
    const seen = this.alike.get(key) ?? { count: 0, lastFile: undefined };
    if (seen.count === 0) this.alike.set(detached(key), seen);
    if (isLoose) return seen.count++ < MAX_ALIKE;
    if (seen.count > MAX_FILES_ALIKE || (isPlain && seen.lastFile === need.file)) return false;
    if (isPlain) seen.lastFile = need.file;
    if (seen.count++ === MAX_FILES_ALIKE) need.file = need.script = need.guards = need.conditions = undefined;
    return true;
  }
}
