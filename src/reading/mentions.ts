import type { Act } from "../evidence/acts.ts";
import type { Document } from "../evidence/document.ts";
import { type Kind, LIBRARY_KINDS, type Need } from "../evidence/model.ts";
import { syntaxOf } from "../evidence/syntax.ts";
import { once } from "../evidence/tables.ts";
import { couldStandFor, isInert } from "./plausibility.ts";
import { Site } from "./site.ts";
import type { Hit, Spelling, Vocabulary } from "./vocabulary.ts";

/** Tests may run the examples in a text that is otherwise prose. */
const DOCTEST = /^\s*(>>>|\.\.\.) /;
/** Shorter names turn up in machine code and compressed data by chance. */
const MIN_BINARY_NAME = 4;
const NEVER_IN_BINARIES = new Set<Kind>(["function", "macro", "cmakeModule"]);

function actOf(site: Site, { isBeginning }: Hit): Act {
  if (isBeginning) return "computesProgram";
  return site.isImport && site.syntax.quotesNames && !site.syntax.isCFamily ? "imports" : "names";
}

/** Reports every name in a text that no scanner has explained, and that is not known to be inert. */
export function searchText(document: Document, vocabulary: Vocabulary, testsRun = false): void {
  if (document.isWhollyExplained) return;
  const { text, origin } = document;
  const syntax = once(() => syntaxOf(origin === "recipe" ? "phase.sh" : document.path, text));
  const regions = once(() => syntax().regionsOf(text));
  const reported = new Set<Spelling>();
  vocabulary.forEachHit(text, (hit) => {
    const { start, end, spellings, isBeginning } = hit;
    if (spellings.every((spelling) => reported.has(spelling)) || document.isExplained(start)) return;
    const site = new Site(text, start, end, syntax(), (offset) => regions()(offset));
    if (isInert(site)) return;
    const isDoctest = testsRun && DOCTEST.test(site.before);
    const more: Partial<Need> = { subject: site.written, ...(isDoctest && { stage: "test", file: undefined }) };
    for (const spelling of spellings) {
      const { kind, name } = spelling.offer;
      if (reported.has(spelling) || document.isExplained(start, kind)) continue;
      if (!isBeginning && !couldStandFor(site, spelling, origin)) continue;
      const subject = spelling.text.startsWith("-") ? spelling.text : site.written;
      document.need(kind, name, start, "mention", actOf(site, hit), { ...more, subject });
      // A later mention may stand outside the branch, or in a doctest.
      if (!document.hasBranchAt(start) && (isDoctest || !testsRun || !text.includes(">>> "))) reported.add(spelling);
    }
  });
}

function couldBeInBinary({ offer, text }: Spelling, before: string, written: string, after: string): boolean {
  if (!text.endsWith(written) || NEVER_IN_BINARIES.has(offer.kind)) return false;
  // A generator holds the lines that it writes.
  if (offer.kind === "header") return /include\s*[<"]$/.test(before);
  if (offer.kind === "sharedObject") return /[\0/]$/.test(before) && after.startsWith("\0");
  if (LIBRARY_KINDS.has(offer.kind) || /\/[0-9a-z]{32}-[\w/.+-]*$/.test(before)) return false;
  if (written.length < MIN_BINARY_NAME)
    return written.length > 2 && /[ -~]\0+$/.test(before) && /^(\0[\0 -~]| [-%])/.test(after);
  return /(?:[^ -~]|[/|;&`(]\s?|exec |import )$/.test(before) && /^(?:[^ -~]| [-%$'"/<|]|\.\w|$)/.test(after);
}

/** Reports the names that stand as strings in a binary. `symbols` gives the words that are only its symbols and links. */
export function searchBinary(document: Document, vocabulary: Vocabulary, symbols: () => ReadonlySet<string>): void {
  const { text } = document;
  const reported = new Set<Spelling>();
  vocabulary.forEachHit(text, ({ start, end, spellings, isBeginning }) => {
    const [before, written, after] = [
      text.slice(Math.max(0, start - 120), start),
      text.slice(start, end),
      text.slice(end, end + 3),
    ];
    for (const spelling of spellings) {
      if (reported.has(spelling) || !(isBeginning || couldBeInBinary(spelling, before, written, after))) continue;
      reported.add(spelling);
      if (symbols().has(written)) continue;
      const act = isBeginning ? "computesProgram" : "hasString";
      document.need(spelling.offer.kind, spelling.offer.name, start, "mention", act, { subject: written });
    }
  });
}
