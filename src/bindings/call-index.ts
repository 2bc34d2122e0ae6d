import { basename, dirname } from "node:path";
import { append } from "../formats/collections.ts";
import { type Expression, type Node, walk } from "../formats/nix-language/ast.ts";
import { type ParsedNix, parseNix } from "../formats/nix-language/parse.ts";
import { nameOf } from "./call-sites.ts";
import { type Feed, feedInto } from "./feeds.ts";
import { type Override, summaryOf } from "./file-summary.ts";
import { foldersAbove, type NixFile, wordPattern } from "./nix-file.ts";
import { anchorOf, baseLoadedBy, matcherOf, shapeStartedBy, suffixAddedBy, UNKNOWN } from "./path-shapes.ts";

export interface ParsedFile extends ParsedNix {
  path: string;
}

export interface Reference {
  file: ParsedFile;
  node: Expression;
}

/** An expression whose value is a path of this shape. */
export interface PathValue {
  file: ParsedFile;
  node: Node;
  shape: string;
}

/** What `map` has for a key, which is worked out on first use. */
export function remembered<Key, Value>(
  map: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  compute: () => Value,
): Value {
  const value = map.get(key) ?? compute();
  map.set(key, value);
  return value;
}

/** What `import` takes for a file. */
export const spellingsOf = (path: string) => (basename(path) === "default.nix" ? [path, dirname(path)] : [path]);

const feeds = new WeakMap<NixFile, Map<string, Feed>>();

/** Who names which file and who overrides which package, among a set of files. */
export class CallIndex {
  readonly overrides: (Override & { file: NixFile })[] = [];
  readonly unparsed: NixFile[] = [];
  private readonly files = new Map<string, NixFile>();
  private readonly filesByShape = new Map<string, NixFile[]>();
  private readonly shapesByAnchor = new Map<string, string[]>();
  private readonly looseShapes: { shape: string; matches: (path: string) => boolean }[] = [];
  private readonly aliases = new Map<string, string[]>();
  private readonly loaders = new Map<string, NixFile[]>();
  private readonly filesByLoadedName = new Map<string, NixFile[]>();
  private readonly loadsByName = new Map<string, Reference[]>();
  private readonly trees = new Map<NixFile, ParsedFile>();
  private readonly pathValues = new Map<NixFile, Map<string, PathValue[]>>();

  constructor(files: Iterable<NixFile>) {
    for (const file of files) {
      const summary = summaryOf(file);
      if (summary) this.files.set(file.path, file);
      else this.unparsed.push(file);
      for (const shape of summary?.shapes ?? []) append(this.filesByShape, shape, file);
      for (const override of summary?.overrides ?? []) this.overrides.push({ ...override, file });
      for (const [alias, origin] of summary?.aliases ?? []) append(this.aliases, origin, alias);
      for (const name of summary?.loaders ?? []) append(this.loaders, name, file);
      for (const name of summary?.loadedNames ?? []) append(this.filesByLoadedName, name, file);
    }
    for (const shape of this.filesByShape.keys()) {
      if (shape.startsWith(UNKNOWN)) this.looseShapes.push({ shape, matches: matcherOf(shape) });
      else append(this.shapesByAnchor, anchorOf(shape), shape);
    }
  }

  withAliases(names: Iterable<string>): Set<string> {
    const all = new Set(names);
    for (const name of all) for (const alias of this.aliases.get(name) ?? []) all.add(alias);
    return all;
  }

  /** A file's own path, and those that lead to it through a symlink. */
  pathsOf(path: string): string[] {
    return [path, ...(this.files.get(path)?.linkedFrom ?? [])];
  }

  /** The paths that are written in any file and can be this one, or a folder above it. */
  pathValuesNear(path: string): PathValue[] {
    const places = [path, ...foldersAbove(path)];
    const shapes = [
      ...places.flatMap((place) => this.shapesByAnchor.get(place) ?? []),
      ...this.looseShapes.filter(({ matches }) => places.some(matches)).map(({ shape }) => shape),
    ];
    return shapes.flatMap((shape) =>
      (this.filesByShape.get(shape) ?? []).flatMap((file) => this.pathValuesIn(file).get(shape) ?? []),
    );
  }

  /** The path expressions that can stand for a file. */
  referencesTo(path: string): (Reference & { isComputed: boolean })[] {
    return this.pathValuesNear(path).flatMap(({ file, node, shape: start }) => {
      const parent = file.parentOf(node);
      const suffix = parent?.kind === "binary" ? suffixAddedBy(parent, node) : undefined;
      const shape = start + (suffix ?? "");
      if (node.kind !== "path" || !spellingsOf(path).some(matcherOf(shape))) return [];
      const whole = parent?.kind === "binary" && suffix !== undefined ? parent : node;
      return [{ file, node: whole, isComputed: shape.includes(UNKNOWN) }];
    });
  }

  /** The functions that are defined under a name such as `callPackage`. */
  loadersNamed(name: string): Reference[] {
    return this.search(this.loaders.get(name), (_, node) =>
      node.kind === "assignment" && node.path.at(-1)?.name === name ? node.value : undefined,
    );
  }

  /** What each file puts into some inlets. */
  feedsInto(inlets: string[]): (Feed & { file: NixFile })[] {
    const pattern = wordPattern(inlets);
    return (inlets.length > 0 ? [...this.files.values()] : []).flatMap((file) => {
      const present = new Set(file.source.match(pattern));
      if (present.size === 0) return [];
      const known = remembered(feeds, file, () => new Map<string, Feed>());
      return [{ ...remembered(known, [...present].join(" "), () => feedInto(parseNix(file.source), present)), file }];
    });
  }

  /** The `a.name` of each `import a.name` or `callPackage (a.name + b)`, and variables of that name likewise. */
  loadsThrough(name: string): Reference[] {
    const bases = remembered(this.loadsByName, name, () => this.search(this.filesByLoadedName.get(name), baseLoadedBy));
    return bases.filter(({ node }) => nameOf(node) === name);
  }

  private search(holders: NixFile[] | undefined, pick: (file: ParsedFile, node: Node) => Expression | undefined) {
    const found: Reference[] = [];
    for (const file of holders?.map((holder) => this.parsed(holder)) ?? []) {
      walk(file.root, (candidate) => {
        const node = pick(file, candidate);
        if (node) found.push({ file, node });
      });
    }
    return found;
  }

  private parsed(holder: NixFile): ParsedFile {
    return remembered(this.trees, holder, () => ({ ...parseNix(holder.source), path: holder.path }));
  }

  private pathValuesIn(holder: NixFile): Map<string, PathValue[]> {
    return remembered(this.pathValues, holder, () => {
      const found = new Map<string, PathValue[]>();
      const file = this.parsed(holder);
      walk(file.root, (node) => {
        const shape = shapeStartedBy(file, file.path, node);
        if (shape) append(found, shape, { file, node, shape });
      });
      return found;
    });
  }
}
