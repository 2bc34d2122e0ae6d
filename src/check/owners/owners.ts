import { relative } from "node:path";
import { type Checkout, repositoryAround } from "../../nix/checkout.ts";
import type { Nix } from "../../nix/nix.ts";
import { type Place, Prober } from "../../nix/probe.ts";
import type { Lines } from "./changes.ts";
import { type Guess, type Lead, Leads, type Region } from "./leads.ts";
import { Mentions } from "./mentions.ts";

export interface Owner {
  path: string[];
  isUnavailable: boolean;
}

/** The search for the packages that one part of a file belongs to. */
interface Search {
  file: string;
  leads: Lead[];
  found: string[][];
  regions: Set<Region>;
  /** Sets that it came across, whose members may be worth a look. */
  sets: string[][];
}

/** Bounds the work for a file that half of the tree imports. */
const MAX_LEADS = 200;

class OwnerFinder {
  private readonly prober: Prober;
  private readonly checkout: Checkout;
  private readonly top: string;

  constructor(prober: Prober, checkout: Checkout, top: string) {
    this.prober = prober;
    this.checkout = checkout;
    this.top = top;
  }

  /** One evaluation for each step away from the files, however many they are. */
  async follow(searches: Search[]): Promise<void> {
    while (searches.some(({ leads }) => leads.length > 0)) {
      await this.prober.ask(
        searches.flatMap(({ leads }) => leads.flatMap(({ guesses }) => guesses.map(({ path }) => path))),
      );
      for (const search of searches) {
        const failed = search.leads.filter((lead) => !this.settle(search, lead));
        search.leads = (await Promise.all(failed.map((lead) => lead.next()))).flat().slice(0, MAX_LEADS);
      }
    }
  }

  /** Where names led nowhere, as with `packages.default = app`, a small set is looked through. */
  async lookThroughSets(searches: Search[]): Promise<void> {
    const open = searches.filter(({ found, regions }) => found.length === 0 && regions.size > 0);
    if (open.length === 0) return;
    await this.prober.ask([[]]);
    const membersOf = ({ sets }: Search) =>
      [[], ...sets].flatMap((set) => (this.prober.get(set)?.members ?? []).map((name) => [...set, name]));
    await this.prober.ask(open.flatMap(membersOf));
    for (const search of open) {
      const members = membersOf(search);
      const byRegion = [...search.regions].map((region) =>
        members.filter((path) => this.holds({ path, written: [region] })),
      );
      search.found = byRegion.find((paths) => paths.length > 0) ?? [];
    }
  }

  private settle(search: Search, { guesses, regions }: Lead): boolean {
    const held = guesses.filter((guess) => this.holds(guess));
    search.found.push(...held.map(({ path }) => path));
    for (const region of regions) search.regions.add(region);
    for (const { path, bound } of guesses) {
      const probed = this.prober.get(path);
      if (probed?.kind === "set" && bound && this.isIn(probed.binding, [bound])) search.sets.push(path);
    }
    return held.length > 0;
  }

  private holds({ path, bound, written, trust }: Guess): boolean {
    const probed = this.prober.get(path);
    if (!probed) return false;
    if (trust === "always") return ["package", "fails", "throws"].includes(probed.kind);
    const isBound = bound !== undefined && this.isIn(probed.binding, [bound]);
    if (probed.kind === "fails") return isBound || trust === "ifFailing";
    return probed.kind === "package" && (isBound || this.isIn(probed.definition, written));
  }

  private isIn(places: Place[], regions: Region[]): boolean {
    return places.some(({ file, line }) =>
      regions.some(
        ({ path, lines }) => this.liesAt(file, path) && (!lines || (lines.first <= line && line <= lines.last)),
      ),
    );
  }

  /** Nix reads a flake from a copy of its repository, or of its folder. */
  private liesAt(file: string, path: string): boolean {
    const inCopy = /^(?:.*?\/[0-9a-z]{32}-[^/]+|«[^»]*»)\/(.*)/.exec(file)?.[1];
    const isAt = (inner: string, outer: string) => inner === outer || inner.startsWith(`${outer}/`);
    const copied = "flake" in this.checkout.source ? [this.top, this.checkout.folder] : [];
    return isAt(file, path) || (inCopy !== undefined && copied.some((folder) => isAt(inCopy, relative(folder, path))));
  }
}

/**
 * The packages that each of some files belongs to. Only attributes that the text points to are evaluated.
 * `linesOf` gives the lines of a file that matter, or none for all.
 */
export async function findOwners(
  nix: Nix,
  checkout: Checkout,
  files: string[],
  linesOf: (file: string) => Promise<Lines[]>,
): Promise<Map<string, Owner[]>> {
  const top = repositoryAround(checkout.folder) ?? checkout.folder;
  const leads = new Leads(checkout, new Mentions(top));
  const searches: Search[] = [];
  for (const file of files) {
    for (const first of await leads.to(file, () => linesOf(file))) {
      searches.push({ file, leads: first, found: [], regions: new Set(), sets: [] });
    }
  }
  // What a wrong guess prints, such as an alias's warning, is of no interest.
  const prober = await Prober.of(nix, checkout.source, { instantiate: false, onLine() {} });
  const finder = new OwnerFinder(prober, checkout, top);
  await finder.follow(searches);
  await finder.lookThroughSets(searches);

  const owners = new Map<string, Owner[]>(files.map((file) => [file, []]));
  for (const { file, found } of searches) {
    owners.get(file)?.push(...found.map((path) => ({ path, isUnavailable: prober.get(path)?.isUnavailable ?? false })));
  }
  return owners;
}
