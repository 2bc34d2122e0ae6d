import type { Kind, Offer, Provider, ReceivedInput } from "../evidence/model.ts";

export interface Offered {
  offer: Offer;
  provider: Provider;
}

const NOTHING: readonly Offered[] = [];

/** All that a package's inputs offer, by kind and name. */
export class OfferIndex {
  readonly providers: Provider[];
  private readonly byKind = new Map<Kind, Map<string, Offered[]>>();

  constructor(inputs: ReceivedInput[], blank: (path: string) => Provider) {
    const providers = new Map(
      inputs.flatMap((input) => input.closure.map(({ provider }) => [provider.path, provider] as const)),
    );
    this.providers = [...providers.values()];
    for (const provider of this.providers) {
      for (const offer of provider.offers) {
        const offered = { offer, provider };
        this.add(offer.kind, offer.name, offered);
        if (offer.spellings) for (const word of offer.spellings) this.add("word", word, offered);
      }
    }
    // An output can refer to an input's sibling that the build never received.
    for (const path of new Set([...providers.keys(), ...inputs.flatMap((input) => [...input.siblings.keys()])])) {
      this.add("path", path, {
        offer: { kind: "path", name: path, file: path },
        provider: providers.get(path) ?? blank(path),
      });
    }
  }

  find(kind: Kind, name: string): readonly Offered[] {
    return this.byKind.get(kind)?.get(name) ?? NOTHING;
  }

  private add(kind: Kind, name: string, offered: Offered): void {
    let byName = this.byKind.get(kind);
    if (!byName) {
      byName = new Map();
      this.byKind.set(kind, byName);
    }
    const earlier = byName.get(name);
    if (earlier) earlier.push(offered);
    else byName.set(name, [offered]);
  }
}
