import { posix } from "node:path";
import type { Scan } from "../../evidence/ecosystem.ts";
import type { Need } from "../../evidence/model.ts";
import { once, wordList } from "../../evidence/tables.ts";

/** What `make dist` ships beside its source, and the tools that are then spared (Automake's "Yacc and Lex", gettext's po/Makefile.in.in). */
const GENERATORS = [
  { source: /\.(y|yy|ypp)$/, products: [".c", ".cc", ".cpp"], tools: wordList("bison yacc byacc") },
  { source: /\.(l|ll|lpp)$/, products: [".c", ".cc", ".cpp"], tools: wordList("flex lex") },
  {
    source: /\.po$/,
    products: [".gmo"],
    tools: wordList("gettext msgfmt xgettext msgmerge msginit msgconv msgfilter"),
  },
];
const RELEVANT = /\.(y|yy|ypp|l|ll|lpp|po|c|cc|cpp|gmo)$/;
const GETTEXT_RULES = /(^|\/)(Makefile\.in\.in|Rules-quot|Makevars(\.template)?|[\w@]+\.(header|sed|sin))$/;
/** A phase that does one of these may leave a product older than its source, or gone. */
const DISTURBS = /\btouch\b|clean\b|\.(y|l|po|gmo)\b|\bpo\/|\bfind\b.*\b(sed|rm)\b/;

/** Tells when Make will not run a generator, because every product is shipped and no older than its source. */
export class ShippedProducts {
  private readonly scan: Scan;
  private readonly times = new Map<string, number | undefined>();
  private hasMakefile = false;
  private readonly spared = once(() => GENERATORS.flatMap((generator) => this.spare(generator) ?? []));

  constructor(scan: Scan) {
    this.scan = scan;
  }

  /** A patched file, or one of a folder in the store, has no time to go by. */
  note(path: string, modified: number | undefined): void {
    this.hasMakefile ||= path === "Makefile.in";
    if (RELEVANT.test(path)) this.times.set(path, modified);
  }

  /** Whether the need is only that of the spared rule, or of the probe that serves it. */
  explains({ kind, name, act, strength, file = "" }: Need): boolean {
    if (kind !== "program") return strength === "mention" && GETTEXT_RULES.test(file);
    const spared = this.spared().find(({ tools }) => tools.includes(name));
    return (
      spared !== undefined &&
      (act === "isFileOfType" || act === "looksFor" || spared.products.has(file) || GETTEXT_RULES.test(file))
    );
  }

  private spare({ source, products: suffixes, tools }: (typeof GENERATORS)[number]) {
    const phases = [...this.scan.derivation.attrs]
      .flatMap(([name, text]) => (/Phase$|^(pre|post)[A-Z]|Flags$|Targets?$/.test(name) ? [text] : []))
      .join("\n");
    // autoreconf makes the rules for translations anew, and may then want them updated.
    const isDisturbed = DISTURBS.test(phases) || (suffixes.includes(".gmo") && this.scan.has("program", "autoreconf"));
    if (!this.hasMakefile || isDisturbed) return undefined;
    const products = new Set<string>();
    for (const [path, modified = Infinity] of this.times) {
      if (!source.test(path)) continue;
      const product = suffixes
        .map((suffix) => path.replace(source, suffix))
        .find((made) => (this.times.get(made) ?? -1) >= modified);
      if (product === undefined || phases.includes(posix.basename(product))) return undefined;
      products.add(product);
    }
    return { tools, products };
  }
}
