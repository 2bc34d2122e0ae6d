import { posix } from "node:path";
import type { Document, Naming } from "../evidence/document.ts";
import { C_FAMILY, lineAround, lineBefore } from "../evidence/syntax.ts";
import { append } from "../formats/collections.ts";
import { foldName, hashNames, NameSearch } from "../formats/name-search.ts";
import { settingOf } from "./site.ts";

/** Automake's lists of what is shipped, installed or cleaned. */
const MERE_LIST = /^[ \t]*(?:EXTRA_DIST|\w*(?:TESTS|_DATA|_MANS|CLEANFILES|DISTFILES)|\w*check_\w+)\s*[+:]?=/;
/** A command that takes code out of a text, as opposed to one that converts or installs it. */
const EXTRACTS_CODE =
  /\|\s*\S*(?:sh|python3?|perl|cc|CC\))\b|>\s*\S+\.(?:c|cc|cpp|h|py|sh)\b|\.(?:py|pl|sh|awk)\s|doctest|\b(?:pytest|mdx|cram|include_str|tangle|source)\b/;
/** What may stand before a folder whose files are then run or loaded. */
const TAKES_FOLDER =
  /(?:\b(?:cd|pushd|find|vpath|import|from|use lib)\s[^;&|]*|\bfor \w+ in [^;]*|\s-[CI]|--directory=?|^\s*(?!\w*SUBDIRS)\w+\s*[:?+]?=)\s*["'(]?(?:[^\s"']*\/)?\.?$/;
const RUNS_FILE =
  /(?:^\s*-?(?:include|source|\.)|\b(?:sh|bash|perl|python3?)(?:\s+-\w+)*)\s+\S*$|(?:^|[;&|])[\s@]*\.\/$/;
/** `make -f FILE`, and likewise for awk and sed. */
const TAKES_SCRIPT = /\b(?:\w?make|MAKE|\w?awk|AWK|sed|SED)\b[^;&|]*\s(?:-\w*f\s*|--(?:make)?file[= ])\S*$/;
const HIDDEN_FOLDER = /(^|\/)\.[^/]+\/$/;
const SETTINGS_FILE = /\.(toml|cfg|ini|ya?ml|json)$/;
/** Data, which names no file that runs. */
const NAMES_NOTHING = /(?<!build|pom)\.xml$|\.(svg|ui|css|html?|pot?|csv|map)$/;
/** Up to so many, looking for each by itself is faster than the search. */
const FEW_WORDS = 5;
const MAX_KEPT_LENGTH = 48 * 2 ** 20;

/** The start of the statement around an offset, across continued lines. */
function statementHead(text: string, offset: number): string {
  let { start } = lineAround(text, offset);
  for (let lines = 0; lines < 500 && text[start - 2] === "\\"; lines++) start = lineAround(text, start - 1).start;
  return text.slice(start, start + 80);
}

/** The word by which a text would name a file or, with a slash at its end, a folder. */
function wordsFor(name: string): string[] {
  if (name.endsWith("/")) return [posix.basename(name)];
  return /\.p[ym]$/.test(name) ? [name, name.slice(0, -".py".length)] : [name];
}

function isMeant(name: string, before: string, written: string, after: string): boolean {
  if (name.endsWith("/")) return !HIDDEN_FOLDER.test(name) || /(?<![\w.])\.$/.test(before);
  if (name.startsWith("*.")) return /[*%]\.$/.test(before);
  if (name === `${written}.pm`) return /\b(?:use|require)\s+[\w:]*$|-M[\w:]*$/.test(before);
  // `python -m tools.generate`, and `from tools import generate`
  if (!name.endsWith(written))
    return name === `${written}.py` && /(?:\s-m\s+[\w.]*|\b(?:import|from)\s+(?:[\w.]+,\s*)*[\w.]*)$/.test(before);
  // A path into bin is where a script is installed, not where it is run.
  if (before.endsWith("out/bin/") || /\w[.-]$/.test(before) || /^[.-]\w/.test(after)) return false;
  return name.includes(".") || /(?:\/|\b(?:sh|bash|perl|python3?|source)(?:\s+-\w+)*\s+|^\s*)$/.test(before);
}

function isRun({ path, text, origin }: Document, name: string, start: number, before: string, after: string): boolean {
  if (name.endsWith("/")) {
    if (/^\/[\w-]*[*$%{]/.test(after)) return true;
    return !SETTINGS_FILE.test(path) && !/^\/[\w.-]+(\s|$)/.test(after) && TAKES_FOLDER.test(before);
  }
  if (RUNS_FILE.test(before) || TAKES_SCRIPT.test(before) || (origin === "recipe" && path === "makefile")) return true;
  const line = lineAround(text, start);
  return EXTRACTS_CODE.test(text.slice(line.start, line.end));
}

/** How a text has named each name outside all branches. To do so again tells nothing. */
type Reported = Map<string, Naming["how"]>;

function report(document: Document, name: string, start: number, end: number, reported: Reported): void {
  const { text, origin } = document;
  const earlier = reported.get(name);
  if (earlier === "runs") return;
  const before = lineBefore(text, start, 100);
  const after = text.slice(end, end + 40);
  if (!isMeant(name, before, text.slice(start, end), after)) return;
  const how = isRun(document, name, start, before, after) ? "runs" : "lists";
  if (how === earlier || document.isExplained(start) || settingOf(document).regionAt(start) === "comment") return;
  if (origin === "buildFile" && MERE_LIST.test(statementHead(text, start))) return;
  document.names(name, start, how);
  if (!document.hasBranchAt(start)) reported.set(name, how);
}

/**
 * Keeps the texts that may name other files. Which files are in question is known only at the end, and those few
 * names are then looked for.
 */
export class Namers {
  /** More text came by than can be kept, so that any file may have been named. */
  isIncomplete = false;
  private readonly documents: Document[] = [];
  private keptLength = 0;

  keep(document: Document): void {
    const { path, text } = document;
    if (document.isVendored || NAMES_NOTHING.test(path)) return;
    // A search is fastest when it starts from a rare letter.
    if (C_FAMILY.test(path) && !text.includes("ystem(") && !text.includes("popen(")) return;
    if (document.isWhollyExplained) return;
    this.keptLength += text.length;
    this.isIncomplete ||= this.keptLength > MAX_KEPT_LENGTH;
    if (!this.isIncomplete) this.documents.push(document);
  }

  /** Has each text report the names that it holds. It errs towards too many. */
  lookFor(names: string[]): void {
    const byWord = new Map<string, string[]>();
    for (const name of names) for (const word of wordsFor(name)) append(byWord, word.replace(/^\W+/, ""), name);
    const words = [...byWord.keys()];
    const search = new NameSearch([hashNames(words.map(foldName))]);
    for (const document of this.documents) {
      const { text } = document;
      if (words.length <= FEW_WORDS && !words.some((word) => text.includes(word))) continue;
      const reported: Reported = new Map();
      search.run(text, (start, end) => {
        const candidates = byWord.get(text.slice(start, end));
        if (candidates) for (const name of candidates) report(document, name, start, end, reported);
      });
    }
  }
}
