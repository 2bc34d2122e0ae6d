import type { Act } from "../evidence/acts.ts";
import type { Document } from "../evidence/document.ts";
import { PROSE } from "../evidence/layout.ts";
import { type Kind, LIBRARY_KINDS, type Need, type Origin } from "../evidence/model.ts";
import { C_FAMILY } from "../evidence/syntax.ts";
import { once } from "../evidence/tables.ts";
import { couldStandFor, isInert } from "./plausibility.ts";
import { Site, settingOf } from "./site.ts";
import type { Hit, Spelling, Vocabulary } from "./vocabulary.ts";

/** Lines that a tool runs in a text that is otherwise prose: doctests, and Sphinx's directives. */
const EXAMPLE = /^\s*(?:>>>|\.\.\.|\.\. (?:auto\w+|plot|graphviz|uml|doxygen\w+)::) /;
const RUNS_COMMAND = /^\s*\.\. (?:\w+-output|exec\w*|runblock)::/;
/**
 * What follows the written part of a computed name, as in `protoc-gen-$language`: anything after a hyphen, an
 * expansion, a format's gap, a string that is added to, or the end of a beginning that is compared.
 */
const GAP_IN_CODE =
  /(?<=\w-)["'\s]|\$[({\w@*]|%[sd]|\{\w*\}|["'] ?(?:[+%]|\.\.? )|(?=["']\))(?<=startswith\(["'][\w-]+)/y;
/** In C and in binaries, it follows a hyphen, where the string ends or has a gap. */
const GAP_IN_STRINGS = /(?<=\w-)(?:["\0]|%s)/y;
/** Shorter names turn up in machine code and compressed data by chance. */
const MIN_BINARY_NAME = 4;
const NEVER_IN_BINARIES = new Set<Kind>(["function", "macro", "cmakeModule"]);

function actOf(site: Site, { isBeginning }: Hit): Act {
  if (isBeginning) return "computesProgram";
  return site.isImport && site.syntax.quotesNames && !site.syntax.isCFamily ? "imports" : "names";
}

/** Another input's code computes the names of its helpers. Its other computed names would hold every module there is. */
function couldBeComputed(site: Site, { offer, text }: Spelling, origin: Origin): boolean {
  // A tool writes a helper's name as it is, or all in capitals for a variable.
  if (origin === "input" && /^[A-Z][a-z]/.test(site.written) && /^[a-z]/.test(text)) return false;
  if (/[$/.]$/.test(site.left) && !site.before.endsWith("bin/")) return false;
  // `libc$(VARIANT)` is the C library, and not one of all that start with a c.
  if (offer.kind !== "program" && /^libc$/i.test(site.written)) return false;
  return offer.kind === "program" || (origin !== "input" && !site.syntax.isCFamily);
}

interface SearchOptions {
  /** The examples in prose count whether or not anything names their file. */
  runsExamples?: boolean;
  /** May explain parts of the text, which is not worth doing for one without hits. */
  beforeFirstHit?(): void;
}

/** Reports every name in a text that no scanner has explained, and that is not known to be inert. */
export function searchText(
  document: Document,
  vocabulary: Vocabulary,
  { runsExamples = false, beforeFirstHit }: SearchOptions = {},
): void {
  if (document.isWhollyExplained) return;
  const { text, origin, path } = document;
  const hasExamples = once(() => runsExamples && /^\s*(?:>>>|\.\. [\w-]+::) /m.test(text));
  const reported = new Set<Spelling>();
  const prepare = beforeFirstHit && once(beforeFirstHit);
  const onHit = (hit: Hit) => {
    prepare?.();
    const { start, end, spellings, isBeginning } = hit;
    if (spellings.every((spelling) => reported.has(spelling)) || document.isExplained(start)) return;
    const site = new Site(text, start, end, settingOf(document));
    if (isInert(site)) return;
    const isExample = (hasExamples() && EXAMPLE.test(site.before)) || RUNS_COMMAND.test(site.before);
    const more: Partial<Need> = {
      isUnconditional: /^(import|from) /.test(site.before),
      ...(isExample && { stage: "test", file: undefined }),
    };
    for (const spelling of spellings) {
      const { kind, name } = spelling.offer;
      if (reported.has(spelling) || document.isExplained(start, kind)) continue;
      if (!(isBeginning ? couldBeComputed : couldStandFor)(site, spelling, origin)) continue;
      const subject = spelling.text.startsWith("-") && !isBeginning ? spelling.text : site.written;
      document.need(kind, name, start, "mention", actOf(site, hit), { ...more, subject });
      // A later mention may stand outside the branch, or in an example.
      if (!document.hasBranchAt(start) && (isExample || !hasExamples())) reported.add(spelling);
    }
  };
  const gap = C_FAMILY.test(path) ? GAP_IN_STRINGS : GAP_IN_CODE;
  vocabulary.forEachHit(text, PROSE.test(path) ? undefined : gap, onHit);
}

function couldBeInBinary({ offer, text }: Spelling, before: string, written: string, after: string): boolean {
  if (!text.endsWith(written) || NEVER_IN_BINARIES.has(offer.kind)) return false;
  // A generator holds the lines that it writes.
  if (offer.kind === "header") return text === offer.name && /include\s*[<"]$/.test(before);
  if (offer.kind === "library") return text.startsWith("-l") && /(?:[^ -~]| )-$|[^ -~].-$/.test(before);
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
  const onHit = ({ start, end, spellings, isBeginning }: Hit) => {
    const [before, written, after] = [
      text.slice(Math.max(0, start - 120), start),
      text.slice(start, end),
      text.slice(end, end + 3),
    ];
    for (const spelling of spellings) {
      if (
        reported.has(spelling) ||
        !(isBeginning ? spelling.offer.kind === "program" : couldBeInBinary(spelling, before, written, after))
      )
        continue;
      reported.add(spelling);
      if (symbols().has(written)) continue;
      const act = isBeginning ? "computesProgram" : "hasString";
      document.need(spelling.offer.kind, spelling.offer.name, start, "mention", act, { subject: written });
    }
  };
  vocabulary.forEachHit(text, GAP_IN_STRINGS, onHit);
}
