import { Document, type NeedSink } from "../evidence/document.ts";
import type { Kind, Need, Provider, ReceivedInput, Scan, Stage, Strength } from "../evidence/model.ts";
import { foreignPlatforms, platformOfSystem } from "../formats/platform.ts";
import { detached } from "../formats/text.ts";
import type { Derivation } from "../nix/derivation.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { OfferIndex } from "../verdicts/offer-index.ts";
import type { Evidence } from "../verdicts/results.ts";
import type { IgnoredEvidence, Job, ScanOptions } from "./job.ts";

/** Needs that differ only in their place. More of them would change no verdict. */
const MAX_ALIKE = 3;

const IGNORES: Record<IgnoredEvidence, (need: Need) => boolean> = {
  headers: (need) => need.kind === "header",
  pyproject: (need) => need.place.includes("pyproject.toml") || (need.tag === "metadata" && need.stage === "run"),
  shebangs: (need) => need.tag === "shebang" && need.kind === "program",
  sharedObjects: (need) => need.kind === "sharedObject",
};

/** Cross builds name their host in `--host=` or in the package's name. */
function hostPlatform({ system, name, attrs }: Derivation): string | undefined {
  const triple =
    /--host=(\S+)/.exec(attrs.get("configureFlags") ?? "")?.[1] ??
    /-(\w+-(?:unknown|w64|apple|pc)-\w+)/.exec(name)?.[1];
  return platformOfSystem(triple ?? system);
}

/** Collects what the scanners find in one package. It keeps only the needs that some input can meet. */
export class PackageScan implements Scan, NeedSink {
  readonly derivation: Derivation;
  readonly store: StoreFiles;
  readonly inputs: ReceivedInput[];
  readonly providers: Provider[];
  readonly references: string[];
  readonly testsRun: boolean;
  readonly platform: string | undefined;
  readonly namedFiles = new Set<string>();
  readonly index: OfferIndex;
  readonly blindSpots: Evidence[] = [];
  readonly listings = new Map<string, Evidence[]>();
  readonly includedHeaders = new Set<string>();
  needs: Need[] = [];
  private readonly alike = new Map<string, number>();
  private readonly options: ScanOptions;
  private needed: Set<Provider> | undefined;

  constructor(job: Job, inputs: ReceivedInput[], store: StoreFiles, options: ScanOptions) {
    const { attrs } = job.derivation;
    this.derivation = job.derivation;
    this.references = job.references;
    this.store = store;
    this.inputs = inputs;
    this.options = options;
    this.index = new OfferIndex(inputs, (path) => ({
      path,
      store,
      files: new Map(),
      matching: () => [],
      offers: [],
      propagates: [],
    }));
    this.providers = this.index.providers;
    this.platform = hostPlatform(job.derivation);
    const phases = [
      "buildPhase",
      "installPhase",
      "postBuild",
      "postInstall",
      "buildCommand",
      "buildFlags",
      "makeFlags",
    ];
    const runsTestsByHand = phases.some((phase) =>
      /\b(ctest|pytest|prove|unittest)\b|\b(make|ninja|meson|cargo|go)\b.* (check|tests?)\b|tests?\//.test(
        attrs.get(phase) ?? "",
      ),
    );
    this.testsRun = Boolean(attrs.get("doCheck") || attrs.get("doInstallCheck")) || runsTestsByHand;
  }

  offers(kind: Kind, name: string) {
    return this.index.find(kind, name);
  }

  wants(kind: Kind, name: string): boolean {
    return this.index.find(kind, name).length > 0 || (kind === "header" && this.options.listHeaders);
  }

  need(need: Need): void {
    if (
      this.options.listHeaders &&
      need.kind === "header" &&
      need.stage !== "consumer" &&
      /^includes/.test(need.detail)
    ) {
      this.includedHeaders.add(detached(need.name));
    }
    if (this.index.find(need.kind, need.name).length === 0 || this.options.ignored.some((it) => IGNORES[it](need)))
      return;
    const onlyOn = need.onlyOn ?? need.conditions?.map((it) => foreignPlatforms(it, this.platform)).find(Boolean);
    const key = [
      need.kind,
      need.name,
      need.strength,
      need.stage,
      onlyOn,
      need.unit,
      need.outsideSourceRoot,
      need.tag,
      need.detail,
    ].join("\0");
    const count = this.alike.get(key) ?? 0;
    if (count >= MAX_ALIKE && !this.options.allEvidence) return;
    this.alike.set(key, count + 1);
    this.needs.push({
      ...need,
      name: detached(need.name),
      detail: detached(need.detail),
      conditions: undefined,
      onlyOn: onlyOn && detached(onlyOn),
    });
    this.needed = undefined;
  }

  flag(provider: Provider | string, strength: Strength, place: string, detail: string, more?: Partial<Need>): void {
    const name = typeof provider === "string" ? provider : provider.path;
    this.need({ kind: "path", name, strength, stage: "build", place, detail, ...more });
  }

  listing(path: string, place: string, detail: string): void {
    // Without the ELF entries, a run path is all that shows a link.
    if (this.options.ignored.includes("sharedObjects") && detail.endsWith("run path"))
      this.flag(path, "certain", place, detail, { stage: "run" });
    const listings = this.listings.get(path) ?? [];
    if (!listings.some((it) => it.detail === detail))
      this.listings.set(path, [...listings, { kind: "listing", place, detail }]);
  }

  revise(change: (need: Need) => Need | undefined): void {
    this.needs = this.needs.flatMap((need) => change(need) ?? []);
    this.needed = undefined;
  }

  isNeeded(provider: Provider): boolean {
    if (!this.needed) {
      const firm = this.needs.filter((need) => need.strength === "certain" || need.strength === "likely");
      const paths = new Set(
        firm.flatMap((need) => this.index.find(need.kind, need.name).map((it) => it.provider.path)),
      );
      for (const { siblings } of this.inputs) {
        if ([...siblings.keys()].some((path) => paths.has(path))) for (const path of siblings.keys()) paths.add(path);
      }
      this.needed = new Set(this.providers.filter((it) => paths.has(it.path)));
    }
    return this.needed.has(provider);
  }

  blindSpot(place: string, detail: string): void {
    if (this.blindSpots.length < 20) this.blindSpots.push({ kind: "blindSpot", place, detail });
  }

  document(attribute: string, text: string, stage: Stage = "build"): Document {
    const firstLine = text.trim().includes("\n") ? 1 : undefined;
    return new Document(text, { path: attribute, label: attribute, stage, firstLine }, this);
  }
}
