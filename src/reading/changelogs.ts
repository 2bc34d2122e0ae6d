import type { Document } from "../evidence/document.ts";
import { decodeProse } from "../formats/saved-text.ts";
import { escapeRegExp } from "../formats/text.ts";
import type { InputResult } from "../verdicts/results.ts";

const CHANGELOG =
  /^(docs?\/)?(change(s|log)?|news|history|release[-_]?notes|releases)(\.(md|rst|txt|adoc|org|markdown))?$/i;
const MAX_FILES = 8;
const MAX_LINES_READ = 200;
const MAX_LINES = 5;
const MAX_LINE_LENGTH = 200;
/** Lines that tell of a dependency going come first. */
const DROPPING = /\b(drop|remov|replac|no longer|instead of|without|switch|depend|optional)/i;

/** Scanners get a file bytewise, unless it is UTF-16. */
const asProse = (line: string) => (/[\u0100-\uffff]/.test(line) ? line : decodeProse(Buffer.from(line, "latin1")));

/** Keeps the start of each changelog as the source streams by. They put the newest entries first. */
export class Changelogs {
  private readonly logs = new Map<string, Document>();

  keep(document: Document): void {
    const isNew = CHANGELOG.test(document.path) && !document.isVendored && !this.logs.has(document.path);
    if (isNew && this.logs.size < MAX_FILES) this.logs.set(document.path, document);
  }

  /** Adds the lines that name an input which is not used. */
  annotate(input: InputResult): InputResult {
    if (input.verdict === "used") return input;
    const stem = input.name.replace(/-(wrapper|hook)$/, "").replace(/^lib(?=.{4})/, "");
    const pattern = new RegExp(`(?<![\\w-])(lib)?${escapeRegExp(stem).replace(/[-_]/g, "[-_]")}(?!\\w).*`, "gi");
    const found: NonNullable<InputResult["changelog"]> = [];
    for (const log of this.logs.values()) {
      for (const { 0: rest, index } of log.text.matchAll(pattern)) {
        const line = log.text.slice(log.text.lastIndexOf("\n", index) + 1, index + rest.length);
        const text = asProse(line).trim().slice(0, MAX_LINE_LENGTH);
        if (found.push({ place: log.placeAt(index), text }) >= MAX_LINES_READ) break;
      }
    }
    found.sort((a, b) => Number(DROPPING.test(b.text)) - Number(DROPPING.test(a.text)));
    return found.length > 0 ? { ...input, changelog: found.slice(0, MAX_LINES) } : input;
  }
}
