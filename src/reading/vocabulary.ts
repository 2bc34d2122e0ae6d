import type { Offer, Provider } from "../evidence/model.ts";
import { append } from "../formats/collections.ts";
import { foldName, hashNames, type NameHashes, NameSearch } from "../formats/name-search.ts";

/** One way to write an offer. */
export interface Spelling {
  offer: Offer;
  text: string;
}

export interface Hit {
  start: number;
  end: number;
  spellings: readonly Spelling[];
  /** Only the beginning is written, as in `protoc-gen-$language`. */
  isBeginning: boolean;
}

interface Names {
  byKey: Map<string, Spelling[]>;
  hashes: NameHashes;
}

/** A shorter beginning, such as `x-$y`, says nothing. */
const MIN_BEGINNING = 4;
const known = new WeakMap<Provider, Names>();

function namesOf(provider: Provider): Names {
  let names = known.get(provider);
  if (!names) {
    const byKey: Names["byKey"] = new Map();
    for (const offer of provider.offers) {
      for (const text of offer.spellings ?? [offer.name]) append(byKey, foldName(text), { offer, text });
    }
    byKey.delete("");
    names = { byKey, hashes: hashNames(byKey.keys()) };
    known.set(provider, names);
  }
  return names;
}

/** Every name that some providers offer, ready to be searched for. */
export class Vocabulary {
  private readonly names: Names[];
  private readonly search: NameSearch;
  private readonly answers = new Map<string, Spelling[]>();

  constructor(providers: Provider[]) {
    this.names = providers.map(namesOf).filter(({ byKey }) => byKey.size > 0);
    this.search = new NameSearch(this.names.map(({ hashes }) => hashes));
  }

  get isEmpty(): boolean {
    return this.names.length === 0;
  }

  /** The folded names, each with its spellings. */
  *entries(): Generator<[string, Spelling[]]> {
    for (const { byKey } of this.names) yield* byKey;
  }

  forEachHit(text: string, onHit: (hit: Hit) => void): void {
    if (this.isEmpty) return;
    this.search.run(text, (start, end, isBeginning) => {
      const key = foldName(text.slice(start, end));
      const spellings = isBeginning ? this.programsStartingWith(key) : this.lookUp(key);
      if (spellings.length > 0) onHit({ start, end, spellings, isBeginning });
    });
  }

  private lookUp(key: string): Spelling[] {
    return (
      this.answers.get(key) ??
      this.remember(
        key,
        this.names.flatMap(({ byKey }) => byKey.get(key) ?? []),
      )
    );
  }

  private programsStartingWith(beginning: string): Spelling[] {
    if (beginning.length < MIN_BEGINNING) return [];
    const remembered = this.answers.get(`${beginning}*`);
    if (remembered) return remembered;
    const longer = [...this.entries()].flatMap(([key, spellings]) => (key.startsWith(beginning) ? spellings : []));
    return this.remember(
      `${beginning}*`,
      longer.filter(({ offer }) => offer.kind === "program"),
    );
  }

  private remember(key: string, spellings: Spelling[]): Spelling[] {
    // A slice of a file's text would keep all of it alive.
    this.answers.set(Buffer.from(key).toString(), spellings);
    return spellings;
  }
}
