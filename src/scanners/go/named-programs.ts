import { posix } from "node:path";
import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import type { Need } from "../../evidence/model.ts";
import { append } from "../../formats/collections.ts";
import type { GoSource } from "../../formats/go-source.ts";
import { detached } from "../../formats/text.ts";
import { commandWords, startsPrograms } from "./commands.ts";

/** A package is compiled once it is imported, whatever its folder is called. Go itself passes over only these. */
export const GO_CODE = /^(?!(?:.*\/)?(?:testdata\/|_)).*(?<!_test)\.go$/;

export const isVendoredGo = ({ isVendored, path }: Document) => isVendored || /(^|\/)vendor\//.test(path);

export type Word = Pick<Need, "name" | "place" | "unit" | "file" | "stage">;

/** The programs that Go's strings name. A vendored package's count only if it can start one. */
export class NamedPrograms {
  private readonly scan: Scan;
  private readonly byFolder = new Map<string, Word[]>();
  private readonly starters = new Set<string>();

  constructor(scan: Scan) {
    this.scan = scan;
  }

  read(document: Document, source: GoSource): void {
    const { path, unit, stage } = document;
    const folder = posix.dirname(path);
    if (!isVendoredGo(document) || startsPrograms(source)) this.starters.add(folder);
    const seen = new Set<string>();
    for (const { value, offset } of commandWords(source)) {
      if (seen.has(value) || !this.scan.has("program", value)) continue;
      seen.add(value);
      const file = unit === undefined ? path : undefined;
      append(this.byFolder, folder, { name: detached(value), place: document.placeAt(offset), unit, file, stage });
    }
  }

  /** Valid once all is read. */
  get words(): Word[] {
    return [...this.byFolder].flatMap(([folder, words]) => (this.starters.has(folder) ? words : []));
  }
}
