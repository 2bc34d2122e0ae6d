import { moduleNames } from "../formats/pkg-config.ts";
import { blank, withoutHashComments, words } from "../formats/text.ts";
import type { Document } from "./document.ts";
import type { Kind, Need, Strength } from "./model.ts";

const PKG_CONFIG_CALL =
  /(?:\bpkg-?conf(?:ig)?\b|\bPKG_?CONF(?:IG)?\b[)}@"']*)((?:[ \t]|\\\n)(?:[^\n`);|&\\]|\\\n){1,400})/g;
const COMMAND =
  /(?:^|[;&|`]|\$\((?:shell\b)?|\b(?:then|do|else|exec|if|env|xargs)\b|\$\((?:AM_V_\w+|Q|E)\))[ \t]*(?:[@+-]{1,2}[ \t]*)?(?:\w+=\S{0,200}[ \t]+){0,5}([a-z][\w.+-]*)(?=[ \t]|$)/gim;
/** `YACC = bison -y` in a Makefile, or `yacc=bison` in a script. */
const TOOL_VARIABLE = /^[ \t]*\w+[ \t]*[:?]?=[ \t]*["']?([a-z][\w.+-]*)(?=["']?[ \t]*$|[ \t]+-)/gim;
const PLAIN_MESSAGE = /\b(?:echo|printf)[ \t]+(?:"[^"`$\n]*"|'[^'\n]*'|[\w ,.:]{1,300})(?=[ \t]*(?:$|;|>&2))/gm;

/**
 * Reads text that is shell in large part (Makefiles, scripts, m4), which no shell parser accepts as a whole.
 * `text` is the document with the caller's own syntax blanked.
 */
export function readCommands(document: Document, text = document.text, runs: Strength = "likely"): void {
  const uncommented = withoutHashComments(text);
  for (const { 0: message, index } of uncommented.matchAll(PLAIN_MESSAGE)) {
    // A script may print a tool's name, flags or code for its caller.
    if (words(message).length > 3 && !/[#<]|\s-\w\w/.test(message)) document.explain(index, index + message.length);
  }
  const code = blank(uncommented, PLAIN_MESSAGE);
  for (const { 1: name = "", 0: whole, index } of code.matchAll(COMMAND)) {
    document.need("program", name, index + whole.length - name.length, runs, "runs");
  }
  document.needEach("program", TOOL_VARIABLE, runs, "choosesTool", code);
  readLinkFlags(document, code);
}

/** `-lfoo`, and calls of pkg-config. `text` is the document from `start` on. */
export function readLinkFlags(document: Document, text: string, start = 0, more?: Partial<Need>): void {
  for (const { 1: name = "", index } of text.matchAll(/(?<![\w-])-l(?::lib)?([\w+-]+(?:\.\d[\w+-]*)*)/g)) {
    document.need("library", name, start + index, "likely", "links", more);
  }
  for (const { 1: args = "", index } of text.matchAll(PKG_CONFIG_CALL)) {
    if (!/(^|\s)--\w/.test(args)) continue;
    document.need("program", "pkg-config", start + index, "likely", "runs", more);
    const readsVariable = args.includes("--variable");
    for (const name of moduleNames(args)) {
      const act = readsVariable ? "readsPkgConfigVariable" : "asksPkgConfig";
      document.need("pkgConfig", name, start + index, readsVariable ? "certain" : "likely", act, more);
    }
  }
}

/** A package asked for by a loose name, which build systems look up in several ways. `construct` is how it is asked. */
export function needPackage(
  document: Document,
  name: string,
  offset: number,
  strength: Strength,
  construct: string,
  more?: Partial<Need>,
): void {
  const lower = name.toLowerCase();
  const stem = lower.replace(/^lib/, "");
  const need = (kind: Kind, spelling: string) =>
    document.need(kind, spelling, offset, strength, "states", { subject: construct, ...more });
  need("cmakePackage", lower);
  for (const spelling of new Set([name, lower, stem, `lib${stem}`])) {
    need("pkgConfig", spelling);
    need("library", spelling);
    need("headerName", spelling);
    need("headerName", `${spelling}.h`);
    need("program", `${spelling}-config`);
  }
}
