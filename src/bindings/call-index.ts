import { basename, dirname } from "node:path";
import { type Expression, walk } from "../formats/nix-language/ast.ts";
import { type ParsedNix, parseNix } from "../formats/nix-language/parse.ts";
import { callSitesOf, type Override, pathOf } from "./call-sites.ts";
import type { NixFile } from "./nix-file.ts";

export interface ParsedFile extends ParsedNix {
  path: string;
}

export interface Reference {
  file: ParsedFile;
  node: Expression;
}

function append<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

/** Who names which file and who overrides which package, among a set of files. */
export class CallIndex {
  readonly overrides: (Override & { file: NixFile })[] = [];
  readonly unparsed: NixFile[] = [];
  private readonly filesByPath = new Map<string, NixFile[]>();
  private readonly aliases = new Map<string, string[]>();
  private readonly references = new Map<NixFile, Map<string, Reference[]>>();

  constructor(files: Iterable<NixFile>) {
    for (const file of files) {
      const sites = callSitesOf(file);
      if (!sites) this.unparsed.push(file);
      for (const path of sites?.paths ?? []) append(this.filesByPath, path, file);
      for (const override of sites?.overrides ?? []) this.overrides.push({ ...override, file });
      for (const [alias, original] of sites?.aliases ?? []) append(this.aliases, original, alias);
    }
  }

  withAliases(names: Iterable<string>): Set<string> {
    const all = new Set(names);
    for (const name of all) for (const alias of this.aliases.get(name) ?? []) all.add(alias);
    return all;
  }

  /** The path expressions that can stand for a file. */
  referencesTo(path: string): (Reference & { isComputed: boolean })[] {
    const spellings = basename(path) === "default.nix" ? [path, dirname(path)] : [path];
    for (let length = 1; length <= path.length; length++) spellings.push(`${path.slice(0, length)}*`);
    return spellings.flatMap((spelling) =>
      (this.filesByPath.get(spelling) ?? [])
        .flatMap((file) => this.referencesIn(file).get(spelling) ?? [])
        .map((it) => ({ ...it, isComputed: spelling.endsWith("*") })),
    );
  }

  private referencesIn(holder: NixFile): Map<string, Reference[]> {
    const known = this.references.get(holder);
    if (known) return known;
    const found = new Map<string, Reference[]>();
    const file = { ...parseNix(holder.source), path: holder.path };
    walk(file.root, (node, parent) => {
      const isPrefix = parent?.kind === "binary" && parent.operator === "+" && parent.left === node;
      if (node.kind !== "binary" && (node.kind !== "path" || isPrefix)) return;
      const path = pathOf(file, dirname(file.path), node);
      if (path) append(found, path, { file, node });
    });
    this.references.set(holder, found);
    return found;
  }
}
