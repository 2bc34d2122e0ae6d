import { type Kind, MODULE_KINDS, type Offer, type Provider } from "../evidence/model.ts";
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
  /** The keys of what is asked for by computed names, joined and set off by line ends. */
  computable: string;
}

/** A shorter beginning, such as `x-$y`, says nothing. */
const MIN_BEGINNING = 4;
const COMPUTABLE = new Set<Kind>([...MODULE_KINDS, "program", "pkgConfig", "cmakePackage"]);
const isComputable = ({ offer }: Spelling) => COMPUTABLE.has(offer.kind);
const known = new WeakMap<Provider, Names>();

function namesOf(provider: Provider): Names {
  let names = known.get(provider);
  if (!names) {
    const byKey: Names["byKey"] = new Map();
    for (const offer of provider.offers) {
      for (const text of offer.spellings ?? [offer.name]) append(byKey, foldName(text), { offer, text });
    }
    byKey.delete("");
    const computable = [...byKey].flatMap(([key, spellings]) => (spellings.some(isComputable) ? [key] : []));
    names = { byKey, hashes: hashNames(byKey.keys()), computable: `\n${computable.join("\n")}\n` };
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
    this.search.run(text, (start, end) => {
      const spellings = this.lookUp(foldName(text.slice(start, end)));
      if (spellings.length > 0) onHit({ start, end, spellings, isBeginning: false });
    });
  }

  /** `jointsOf` gives the ends of the written parts of computed names. */
  forEachBeginning(text: string, jointsOf: (text: string) => number[], onHit: (hit: Hit) => void): void {
    for (const end of this.isEmpty ? [] : jointsOf(text)) {
      let start = end;
      while (end - start < 60 && /[\w:-]/.test(text.charAt(start - 1))) start--;
      const spellings = end - start < MIN_BEGINNING ? [] : this.startingWith(foldName(text.slice(start, end)));
      if (spellings.length > 0) onHit({ start, end, spellings, isBeginning: true });
    }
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

  private startingWith(beginning: string): Spelling[] {
    if (beginning.length < MIN_BEGINNING) return [];
    const remembered = this.answers.get(`${beginning}*`);
    if (remembered) return remembered;
    const spellings = this.names.flatMap(({ byKey, computable }) => {
      const found: Spelling[] = [];
      for (
        let at = computable.indexOf(`\n${beginning}`);
        at !== -1;
        at = computable.indexOf(`\n${beginning}`, at + 1)
      ) {
        const key = computable.slice(at + 1, computable.indexOf("\n", at + 1));
        if (key !== beginning) found.push(...(byKey.get(key) ?? []).filter(isComputable));
      }
      return found;
    });
    return this.remember(`${beginning}*`, spellings);
  }

  private remember(key: string, spellings: Spelling[]): Spelling[] {
    // A slice of a file's text would keep all of it alive.
    this.answers.set(Buffer.from(key).toString(), spellings);
    return spellings;
  }
}
