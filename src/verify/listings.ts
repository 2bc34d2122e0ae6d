import { escapeRegExp, words } from "../formats/text.ts";

/** What Nixpkgs gathers from every input, by the file that does so. */
const GATHERED_FOLDERS = {
  "stdenv/generic/setup.sh": /s?bin/,
  "pkg-config-wrapper/setup-hook.sh, automake/setup-hook.sh": /(?:lib|share)\/(?:pkgconfig|aclocal)/,
  "python/wrap.sh": /lib\/(?:python|pypy)[\w.]*\/site-packages/,
  "perl/setup-hook.sh": /lib\/perl5\/site_perl/,
  "wrap-gapps-hook.sh":
    /lib\/(?:girepository-1\.0|gio\/modules|(?:gstreamer|grilo)-[\d.]+)|share\/gsettings-schemas\/[\w.+-]+/,
  "wrap-qt-apps-hook.sh": /lib\/qt-[\d.]+\/(?:plugins|qml)/,
};
const SEARCH_FOLDER = `/(?:${Object.values(GATHERED_FOLDERS)
  .map(({ source }) => source)
  .join("|")})/?`;
const FLAG = "(?:-[IL]|-(?:isystem|idirafter) ?|-rpath(?:-link)? |-Wl,-rpath(?:-link)?[,=]|-f[a-z]{4,5}-prefix-map=)";
/** What Nixpkgs' make-wrapper.sh writes for each entry of a search path. */
const WRAPPER_STANZA = /^(\w+)=\$\{\1:\+.*\n(?:.*\n){1,5}?export \1\n/gm;
/** Stands for an erased entry until its separator is gone too. Text that is read bytewise cannot hold it. */
const GAP = "\uffff";

/**
 * Erases the places where a text merely lists some store paths: search paths that are built from every input, and
 * recorded compiler flags. Any other mention stays, so an unknown kind of listing counts as a difference.
 */
export class Listings {
  private readonly paths: ReadonlySet<string>;
  private readonly entry: RegExp | undefined;

  constructor(paths: ReadonlySet<string>) {
    this.paths = paths;
    const path = `(?:${[...paths].map(escapeRegExp).join("|")})`;
    const entry = `(?:${FLAG}${path}(?:[/=][\\w.+/=-]*)?|${path}${SEARCH_FOLDER})(?![\\w.+/-])`;
    this.entry = paths.size > 0 ? new RegExp(entry, "g") : undefined;
  }

  has(storePath: string | undefined): boolean {
    return storePath !== undefined && this.paths.has(storePath);
  }

  /** Where the bytes name the paths, in order. */
  mentionsIn(bytes: Buffer): string[] {
    const found: [at: number, path: string][] = [];
    for (const path of this.paths) {
      for (let at = bytes.indexOf(path); at !== -1; at = bytes.indexOf(path, at + 1)) found.push([at, path]);
    }
    return found.sort(([a], [b]) => a - b).map(([, path]) => path);
  }

  /** For a file such as `nix-support/propagated-build-inputs`. */
  erasedFromList(text: string): string {
    return words(text)
      .filter((word) => !this.paths.has(word))
      .join(" ");
  }

  erased(text: string): string {
    const marked = this.entry ? text.replace(this.entry, GAP) : text;
    if (!marked.includes(GAP)) return text;
    let rest = marked.replace(WRAPPER_STANZA, (stanza) => (stanza.includes(`'${GAP}'`) ? "" : stanza));
    const quoted = `(?:'${GAP}'|"${GAP}"|${GAP})`;
    for (const [separator, item] of [
      [":", GAP],
      [", ?", quoted],
      [" ", quoted],
    ] as const) {
      rest = rest.replace(new RegExp(separator + item, "g"), "").replace(new RegExp(item + separator, "g"), "");
    }
    return rest.replace(new RegExp(`(?<=\\[)${quoted}(?=\\])|${GAP}`, "g"), "");
  }
}
