import type { Act } from "./acts.ts";
import type { Document } from "./document.ts";
import type { Scan } from "./ecosystem.ts";
import type { Need, Offer, Strength } from "./model.ts";
import { syntaxOf } from "./syntax.ts";

/** The modules of one language. Their names bear its prefix, which evidence leaves out. */
export class Language {
  private readonly prefix: string;

  constructor(prefix: string) {
    this.prefix = `${prefix}:`;
  }

  offer(name: string, file: string, more?: Partial<Offer>): Offer {
    return { kind: "module", name: this.prefix + name, file, spellings: [name], ...more };
  }

  /** Something that `host` may load by a computed name. */
  plugin(host: string, file: string): Offer {
    return { kind: "plugin", name: this.prefix + host, file, spellings: [], code: () => [] };
  }

  need(document: Document, name: string, offset: number, strength: Strength, act: Act, more?: Partial<Need>): void {
    document.need("module", this.prefix + name, offset, strength, act, { subject: name, ...more });
  }

  needPlugins(document: Document, host: string, offset: number): void {
    document.need("plugin", this.prefix + host, offset, "possible", "mayLoadAsPlugin");
  }

  /** Whether the need is for one of this language's modules. */
  owns({ kind, name }: Pick<Need, "kind" | "name">): boolean {
    return kind === "module" && name.startsWith(this.prefix);
  }

  isOffered({ providers }: Scan): boolean {
    return providers.some(({ offersByKind }) =>
      [...(offersByKind.get("module")?.keys() ?? [])].some((name) => name.startsWith(this.prefix)),
    );
  }
}

/** The matches of a pattern that do not start in a comment. */
export function matchesInCode({ path, text }: Document, pattern: RegExp): RegExpExecArray[] {
  const matches = [...text.matchAll(pattern)];
  if (matches.length === 0) return matches;
  const regionAt = syntaxOf(path, text).regionsOf(text);
  return matches.filter(({ index }) => regionAt(index) !== "comment");
}

/** For text that describes a package and runs nothing. */
export const explainAll = (document: Document) => document.explain();
