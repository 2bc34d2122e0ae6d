import { append } from "../formats/collections.ts";
import { detached } from "../formats/text.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import type { Kind, Offer, Offered, Provider, ReceivedInput } from "./model.ts";

const NOTHING: readonly Offered[] = [];
const MAX_REMEMBERED = 100_000;

interface OffersOfKind {
  tables: { provider: Provider; byName: Map<string, Offer[]> }[];
  answers: Map<string, readonly Offered[]>;
}

export function groupOffers(offers: Offer[]): Provider["offersByKind"] {
  const byKind: Provider["offersByKind"] = new Map();
  for (const offer of offers) {
    const byName = byKind.get(offer.kind) ?? new Map<string, Offer[]>();
    byKind.set(offer.kind, byName);
    append(byName, offer.name, offer);
  }
  return byKind;
}

/** A path of which nothing is read. */
export function blankProvider(store: StoreFiles, path: string): Provider {
  const nothing = {
    offers: [],
    offersByKind: new Map(),
    propagates: [],
    unclaimed: [],
    privateFiles: [],
    isBare: true,
  };
  return { path, store, files: new Map(), matching: () => [], ...nothing };
}

/** All that a package's inputs offer, by kind and name. The tables are the providers' own, so it costs little to make. */
export class OfferIndex {
  readonly providers: Provider[];
  private readonly kinds = new Map<Kind, OffersOfKind>();

  constructor(inputs: ReceivedInput[], store: StoreFiles) {
    const providers = new Map(
      inputs.flatMap(({ closure }) => closure.map(({ provider }) => [provider.path, provider])),
    );
    this.providers = [...providers.values()];
    for (const provider of this.providers) {
      for (const [kind, byName] of provider.offersByKind) {
        const known: OffersOfKind = this.kinds.get(kind) ?? { tables: [], answers: new Map() };
        known.tables.push({ provider, byName });
        this.kinds.set(kind, known);
      }
    }
    // An output can refer to an input's sibling that the build never received.
    const answers = new Map<string, Offered[]>();
    for (const path of [...providers.keys(), ...inputs.flatMap(({ siblings }) => [...siblings.keys()])]) {
      const provider = providers.get(path) ?? blankProvider(store, path);
      answers.set(path, [{ offer: { kind: "path", name: path, file: path }, provider }]);
    }
    this.kinds.set("path", { tables: [], answers });
  }

  has(kind: Kind): boolean {
    return this.kinds.has(kind);
  }

  find(kind: Kind, name: string): readonly Offered[] {
    const known = this.kinds.get(kind);
    if (!known) return NOTHING;
    const remembered = known.answers.get(name);
    if (remembered) return remembered;
    let found = NOTHING;
    for (const { provider, byName } of known.tables) {
      const offers = byName.get(name);
      if (offers) found = [...found, ...offers.map((offer) => ({ offer, provider }))];
    }
    const isWorthKeeping = found !== NOTHING || (known.tables.length > 3 && known.answers.size < MAX_REMEMBERED);
    if (isWorthKeeping) known.answers.set(detached(name), found);
    return found;
  }
}
