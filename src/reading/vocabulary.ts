import { type Kind, MODULE_KINDS, type Offer, type Provider } from "../evidence/model.ts";
import { append } from "../formats/collections.ts";
import { foldName, hashNames, type NameHashes, NameSearch } from "../formats/name-search.ts";
import { detached } from "../formats/text.ts";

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
    const keys = [...byKey.keys()];
    const computable = keys.filter((key) => byKey.get(key)?.some(isComputable));
    names = { byKey, hashes: hashNames(keys), computable: `\n${computable.join("\n")}\n` };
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

  /** Does now what the first vocabulary with this provider would. */
  static prepare(provider: Provider): void {
    namesOf(provider);
  }

  get isEmpty(): boolean {
    return this.names.length === 0;
  }

  /** The folded names, each with its spellings. */
  *entries(): Generator<[string, Spelling[]]> {
    for (const { byKey } of this.names) yield* byKey;
  }

  /** Whole names come first, then the beginnings of computed ones. `gap`, a sticky pattern, tells what follows those. */
  forEachHit(text: string, gap: RegExp | undefined, onHit: (hit: Hit) => void): void {
    if (this.isEmpty) return;
    const beginnings: Hit[] = [];
    const onName = (start: number, end: number) => {
      const spellings = this.lookUp(text.slice(start, end));
      if (spellings.length > 0) onHit({ start, end, spellings, isBeginning: false });
    };
    const onStem = (start: number, end: number) => {
      if (!gap) return;
      gap.lastIndex = end;
      const spellings = gap.test(text) ? this.startingWith(foldName(text.slice(start, end))) : [];
      if (spellings.length > 0) beginnings.push({ start, end, spellings, isBeginning: true });
    };
    this.search.run(text, onName, onStem);
    for (const hit of beginnings) onHit(hit);
  }

  private lookUp(written: string): Spelling[] {
    const remembered = this.answers.get(written);
    if (remembered) return remembered;
    const key = foldName(written);
    let spellings: Spelling[] = [];
    for (const { byKey } of this.names) {
      const own = byKey.get(key);
      if (own) spellings = spellings.concat(own);
    }
    return this.remember(written, spellings);
  }

  private startingWith(beginning: string): Spelling[] {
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
    this.answers.set(detached(key), spellings);
    return spellings;
  }
}
