// Guesses from the text which attributes a file belongs to. Evaluation then says where each of them is really written.
import { existsSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { type Checkout, foldersUpFrom } from "../../nix/checkout.ts";
import type { Lines } from "./changes.ts";
import type { Mentions, Spot } from "./mentions.ts";
import { blocksAt, blocksOutFrom, SELF } from "./outline.ts";

/** Some lines of a file, a whole file, or a folder. */
export interface Region {
  path: string;
  lines?: Lines;
}

/** An attribute, and what would show it to be the right one. */
export interface Guess {
  path: string[];
  /** Its name is bound here. */
  bound?: Region;
  /** Or its recipe lies in one of these. */
  written: Region[];
  /** The layout alone vouches for it: always, or when it does not evaluate and so cannot say where it is written. */
  trust?: "always" | "ifFailing";
}

export interface Lead {
  guesses: Guess[];
  /** What it has been through, narrowest first. A package that is written there counts, whatever its name. */
  regions: Region[];
  /** Where to look if no guess holds. */
  next(): Promise<Lead[]>;
}

export const RECIPE_NAMES = ["package.nix", "default.nix"];
/** A patch, the generic recipe that names it, a version of that, and the set that calls the version. */
const MAX_FILES_ON_THE_WAY = 4;
/** A file with more lists packages, as `perl-packages.nix` does, and as a whole belongs to none. */
const MAX_BINDINGS_OF_A_RECIPE = 300;
const MAX_NESTING = 4;
const SOURCE_ATTRIBUTE = /src|source|root|fileset/i;

/** Nixpkgs names a nested set after its folder or file: `xorg`, `perl-packages.nix`, `python-modules`, `vim/plugins`. */
function setsNamedLike(path: string): string[] {
  const parts = dirname(path)
    .split("/")
    .concat(/-packages\.nix$/.test(path) ? [basename(path)] : []);
  const names = parts.flatMap((part, at) => {
    const stem = part.replace(/-(modules|packages)(\.nix)?$/, "").replace(/-(?=\d)/, "");
    const joined = (parts[at - 1] ?? "") + stem.replace(/^./, (letter) => letter.toUpperCase());
    return /^(pkgs|\.\.?|all)$/.test(stem) ? [] : [stem, joined, `${stem}Packages`, `${stem}3Packages`];
  });
  return [...new Set(path.includes("qt5") || path.includes("qt-5") ? [...names, "libsForQt5"] : names)];
}

/** The way from a file towards the top of the set. */
interface Way {
  files: string[];
  guesses: Guess[];
  regions: Region[];
}

export class Leads {
  private readonly checkout: Checkout;
  private readonly mentions: Mentions;

  constructor(checkout: Checkout, mentions: Mentions) {
    this.checkout = checkout;
    this.mentions = mentions;
  }

  /** One list for each part of the file that needs an owner. `lines` gives those that changed, or none for all. */
  async to(file: string, lines: () => Promise<Lines[]>): Promise<Lead[][]> {
    const name = /(?:^|\/)pkgs\/by-name\/[^/]+\/([^/]+)\//.exec(relative(this.checkout.folder, file))?.[1];
    if (name === undefined) return this.byText(file, await lines());
    const next = async () => (await this.byText(file, [])).flat();
    return [[{ guesses: [{ path: [name], written: [], trust: "always" }], regions: [], next }]];
  }

  private async byText(file: string, lines: Lines[]): Promise<Lead[][]> {
    const start: Way = { files: [], guesses: [], regions: [] };
    if (!file.endsWith(".nix")) return [await this.toOtherFile(file, start)];
    const outline = this.mentions.outline(file);
    const blocks = new Set(
      lines.flatMap((some) => {
        const found = blocksAt(outline, some);
        return found.length > 0 ? found : [undefined];
      }),
    );
    if (blocks.size === 0) return [await this.toWholeFile(file, start)];
    return [...blocks].map((block) => [this.toSpot({ file, block }, start)]);
  }

  /** A patch or a source file belongs to what names it or its folder, else to the recipe beside it. */
  private async toOtherFile(file: string, way: Way): Promise<Lead[]> {
    const { folder: top, source } = this.checkout;
    const named = await this.mentions.of(file);
    const isInFlake = "flake" in source && file.startsWith(`${top}/`);
    const folders = foldersUpFrom(dirname(file));
    const around = await Promise.all([...folders, ...(isInFlake ? [SELF] : [])].map((path) => this.mentions.of(path)));
    const asSource = around
      .flat()
      .filter(({ block }) => blocksOutFrom(block).some(({ name = "" }) => SOURCE_ATTRIBUTE.test(name)));
    const recipesIn = (folder: string) => RECIPE_NAMES.map((name) => join(folder, name)).filter(existsSync);
    const below = folders.filter((folder) => folder.startsWith(`${top}/`));
    const ofFolder = below.length > 0 && recipesIn(dirname(file)).length === 0 ? (around[0] ?? []) : [];
    const spots = [...named, ...asSource, ...ofFolder];
    const [beside] = named.length > 0 ? [] : below.flatMap(recipesIn);
    return [...spots.map((spot) => this.toSpot(spot, way)), ...(beside ? await this.toWholeFile(beside, way) : [])];
  }

  /** The bindings around a place may be packages, or sets that hold those guessed so far. */
  private toSpot({ file, block }: Spot, way: Way): Lead {
    // All of a flake lies in `outputs`, so being there says nothing about what another file is for.
    const isInFlakeFile = basename(file) === "flake.nix" && way.files[0] !== undefined;
    const blocks = blocksOutFrom(block).filter(({ parent }) => parent || !isInFlakeFile);
    const own = blocks.flatMap((lines) => {
      const bound = { path: file, lines };
      const written = [bound, ...way.files.slice(-1).map((path) => ({ path }))];
      return lines.paths.map((path) => ({ path, bound, written }));
    });
    const nested = own.flatMap(({ path }) =>
      way.guesses.map((guess) => ({ ...guess, path: [...path, ...guess.path] })),
    );
    const guesses = [...own, ...nested.filter(({ path }) => path.length <= MAX_NESTING)];
    const regions = [...way.regions, ...blocks.map((lines) => ({ path: file, lines }))];
    return {
      guesses: this.inLikelySets(guesses, [...way.files, file]),
      regions,
      next: async () => (isInFlakeFile ? [] : this.toWholeFile(file, { ...way, guesses, regions })),
    };
  }

  /** A recipe belongs to the bindings that name it. One that is found in a folder's listing goes by its own name. */
  private async toWholeFile(file: string, way: Way): Promise<Lead[]> {
    if (way.files.includes(file) || way.files.length >= MAX_FILES_ON_THE_WAY) return [];
    if (this.mentions.outline(file).blocks.filter(({ parent }) => !parent).length > MAX_BINDINGS_OF_A_RECIPE) return [];
    const folder = dirname(file);
    const ownsFolder = RECIPE_NAMES.includes(basename(file)) && folder !== this.checkout.folder;
    const name = ownsFolder ? basename(folder) : basename(file, ".nix");
    const byName: Guess = { path: [name], written: [{ path: ownsFolder ? folder : file }], trust: "ifFailing" };
    const onward = {
      files: [...way.files, file],
      guesses: [...way.guesses, byName],
      regions: [...way.regions, { path: file }],
    };
    const targets = basename(file) === "default.nix" ? [file, folder] : [file];
    const spots = (await Promise.all(targets.map((target) => this.mentions.of(target)))).flat();
    const callers = spots.filter((spot) => spot.file !== file);
    const listers = async () => {
      const folders = foldersUpFrom(folder).filter((path) => path.startsWith(`${this.checkout.folder}/`));
      const found = await Promise.all(folders.map((path) => this.mentions.of(path)));
      const others = found.map((some) => some.filter((spot) => spot.file !== file));
      return (others.find((some) => some.length > 0) ?? []).map((spot) => this.toSpot(spot, onward));
    };
    const next = async () => (callers.length > 0 ? [] : listers());
    return [
      { guesses: this.inLikelySets([byName], onward.files), regions: onward.regions, next },
      // Much imports the top of the set, and is not defined by it.
      ...(file === join(this.checkout.folder, "default.nix") ? [] : callers.map((spot) => this.toSpot(spot, onward))),
    ];
  }

  private inLikelySets(guesses: Guess[], files: string[]): Guess[] {
    const sets = [...new Set(files.flatMap((file) => setsNamedLike(relative(this.checkout.folder, file))))];
    const plain = guesses.filter(({ path }) => path.length === 1);
    return [...guesses, ...sets.flatMap((set) => plain.map((guess) => ({ ...guess, path: [set, ...guess.path] })))];
  }
}
