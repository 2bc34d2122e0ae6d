import type { Document } from "../evidence/document.ts";
import { C_FAMILY, lineAround, syntaxOf } from "../evidence/syntax.ts";
import { once } from "../evidence/tables.ts";
import { blank } from "../formats/text.ts";

/** Any word with a suffix or after a slash, a folder that is entered or taken whole, and `python -m a.b`. */
const IN_COMMANDS =
  /(?:\b(?:cd|pushd)|\s-C|--directory=?)\s*["']?([\w./-]+)|\s-m\s+\w+\.([\w.]+)|(?<![\w.+-])(?:([\w.+-]+)\/[*$]|([\w+-][\w+-]*(?:\.[\w+-]+)+|(?<=\/)[\w+-]+))/g;
/** Other code names few files that it runs. */
const IN_CODE = /[/"'`\s]([\w.+-]+\.(?:sh|bash|py|pl|rb|js|lua|awk|md|rst|inc|tar|tgz|[gx]z|bz2|zst|zip))\b/g;
/** Automake's lists of what is shipped, installed or cleaned. */
const MERE_LIST =
  /^[ \t]*(?:EXTRA_DIST|\w*(?:TESTS|_DATA|_MANS|CLEANFILES|DISTFILES)|\w*check_\w+)\s*[+:]?=(?:.*\\\n)*.*/gm;
/** A command that takes code out of a text, as opposed to one that converts or installs it. */
const EXTRACTS_CODE =
  /\|\s*\S*(?:sh|python3?|perl|cc|CC\))\b|>\s*\S+\.(?:c|cc|cpp|h|py|sh)\b|\.(?:py|pl|sh|awk)\s|doctest|\b(?:pytest|mdx|cram|include_str|tangle|source)\b/;
const MAX_LENGTH = 2 ** 20;

/** Reports the files that a text names, so that a dormant one can be seen to run. It errs towards too many. */
export function readNamings(document: Document): void {
  const { path, origin } = document;
  if (document.isVendored || document.text.length > MAX_LENGTH || C_FAMILY.test(path) || document.isWhollyExplained)
    return;
  const syntax = syntaxOf(origin === "recipe" ? "phase.sh" : path, document.text);
  const text = origin === "buildFile" ? blank(document.text, MERE_LIST) : document.text;
  const regions = once(() => syntax.regionsOf(text));

  function report(name: string, offset: number, isFolder: boolean): void {
    if (document.isExplained(offset) || regions()(offset) === "comment") return;
    const { start, end } = lineAround(text, offset);
    const how = isFolder || EXTRACTS_CODE.test(text.slice(start, end)) ? "runs" : "lists";
    document.names(isFolder ? `${name.replace(/^(\.\.?\/)+|\/+$/g, "")}/` : name, offset, how);
  }

  if (syntax.quotesNames) {
    for (const { 1: name = "", index } of text.matchAll(IN_CODE)) report(name, index + 1, false);
    return;
  }
  for (const { 1: entered, 2: module, 3: taken, 4: name, index } of text.matchAll(IN_COMMANDS)) {
    const folder = entered ?? taken;
    // A path into bin is where a script is installed, not where it is run.
    if (text.endsWith("out/bin/", index)) continue;
    report(folder ?? name ?? `${module?.split(".").at(-1)}.py`, index + 1, folder !== undefined);
  }
}
