import { readCommands } from "../../evidence/commands.ts";
import type { Document } from "../../evidence/document.ts";
import { readIncludes } from "../../evidence/includes.ts";
import type { Kind, Strength } from "../../evidence/model.ts";
import { table } from "../../evidence/tables.ts";
import { type MacroCall, macroCalls } from "../../formats/m4.ts";
import { moduleNames } from "../../formats/pkg-config.ts";
import { spaces, words } from "../../formats/text.ts";

/** What the macros of Autoconf, Automake, Libtool and gettext look for. A `?` marks a probe that may fail. */
export const BUILT_IN = table({
  AC_PROG_YACC: "program:bison? program:byacc? program:yacc?",
  "AC_PROG_LEX AM_PROG_LEX": "program:flex? program:lex? library:fl? library:l?",
  AC_PROG_AWK: "program:gawk? program:mawk?",
  "AC_PROG_FC AC_PROG_F77": "program:gfortran",
  "AC_PATH_X AC_PATH_XTRA": "library:X11? header:X11/Xlib.h? header:X11/Intrinsic.h? library:ICE? library:SM?",
  AC_OPENMP: "library:omp? header:omp.h?",
  AM_PATH_PYTHON: "program:python3 program:python",
  AM_PATH_LISPDIR: "program:emacs?",
  AM_PROG_VALAC: "program:valac",
  "AM_GNU_GETTEXT AM_PO_SUBDIRS": "program:msgfmt? program:xgettext? library:intl? header:libintl.h?",
  AM_GLIB_GNU_GETTEXT: "program:msgfmt",
  AM_ICONV: "library:iconv? header:iconv.h?",
  "IT_PROG_INTLTOOL AC_PROG_INTLTOOL": "program:intltool-merge program:msgfmt program:perl perlModule:XML::Parser",
  "PKG_PROG_PKG_CONFIG PKG_CHECK_MODULES PKG_CHECK_MODULES_STATIC PKG_CHECK_EXISTS PKG_CHECK_VAR": "program:pkg-config",
  // A patch to configure.ac makes Make regenerate the build system.
  AM_INIT_AUTOMAKE: "program:autoconf? program:automake?",
  "LT_INIT AC_PROG_LIBTOOL AM_PROG_LIBTOOL": "program:libtoolize?",
});

/** Which argument of a probe names what, and which argument handles its failure. */
const PROBES: [RegExp, Kind, number, number?][] = [
  [/^PKG_(CHECK|HAVE(_DEFINE)?_WITH|WITH)_MODULES/, "pkgConfig", 1, 3],
  [/^PKG_CHECK_EXISTS$/, "pkgConfig", 0],
  [/^PKG_CHECK_VAR$/, "pkgConfig", 1],
  [/^AC_(CHECK_LIB|HAVE_LIBRARY|LIB_(HAVE_)?LINKFLAGS)$/, "library", 0, 3],
  [/^AC_SEARCH_LIBS$/, "library", 1],
  [/^AC_CHECK_HEADERS?(_ONCE)?$/, "header", 0, 2],
  [/^AC_(CHECK|PATH)_(PROGS?|TOOLS?|TARGET_TOOLS?)$/, "program", 1],
];

const MACRO_NAME = /\b_?[A-Za-z][A-Za-z\d]*_[a-z\d_]*[A-Z]\w*/g;
const DEFINITION = /\b(?:AC_DEFUN(?:_ONCE)?|AU_DEFUN|AU_ALIAS|m4_defun)\b/g;
const PROSE = /\b(?:A[CS]_HELP_STRING|AC_MSG_\w+|AC_DEFINE(?:_UNQUOTED)?|AH_TEMPLATE|AC_INIT)\b/g;
/** Counting open blocks goes back to the start of the file, so it is done only this far in. */
const MAX_COUNTED_OFFSET = 50_000;
const FAILS = /\b(AC_MSG_(ERROR|FAILURE)|AC_ERROR|exit 1)\b/;
export const COMMENT = /(?<![\w$])dnl\b.*|^[ \t]*#(?![ \t]*(?:include|if|else|endif)).*/gm;

/** `text` with the given spans made of spaces. They are in order, and may nest. */
export function without(text: string, spans: MacroCall[]): string {
  let result = "";
  for (const { offset, end } of spans) {
    if (offset >= result.length) result += text.slice(result.length, offset) + spaces(text.slice(offset, end));
  }
  return result + text.slice(result.length);
}

/** Errs towards "conditional": a call that is indented, or stands in any open `if` or `case`, is. */
function isUnconditional(code: string, offset: number): boolean {
  if (offset > MAX_COUNTED_OFFSET || (offset > 0 && code[offset - 1] !== "\n")) return false;
  const before = code.slice(0, offset);
  const count = (pattern: RegExp) => before.match(pattern)?.length ?? 0;
  return count(/^[ \t]*(if|case)\s/gm) <= count(/^[ \t]*(fi|esac)\b/gm) && count(/\[/g) === count(/\]/g);
}

/** `code` is the document with comments, and all that is not run, blanked. */
export function readCode(document: Document, code: string, isMain: boolean): void {
  for (const { 0: name, index } of code.matchAll(MACRO_NAME)) {
    document.need("macro", name, index, "likely", "calls");
    for (const entry of BUILT_IN.get(name) ?? []) {
      const [, kind, target = "", optional] = /^(\w+):(.*?)(\?)?$/.exec(entry) ?? [];
      document.need(kind as Kind, target, index, optional ? "possible" : "likely", "looksFor", {
        by: name,
        isImplied: true,
      });
    }
  }
  for (const call of macroCalls(code, /\b(?:PKG|AC)_(?:CHECK|SEARCH|PATH|HAVE|LIB|WITH)_\w+/g)) {
    const [, kind, position = 0, onFailure] = PROBES.find(([pattern]) => pattern.test(call.name)) ?? [];
    if (!kind) continue;
    const handler = onFailure === undefined ? undefined : (call.args[onFailure] ?? "");
    const isRequired =
      handler !== undefined && (FAILS.test(handler) || (!handler && call.name.startsWith("PKG_CHECK")));
    const isCertain = call.name === "PKG_CHECK_VAR" || (isRequired && isMain && isUnconditional(code, call.offset));
    const lesser = isRequired || kind === "program" ? "likely" : "possible";
    const strength: Strength = isCertain ? "certain" : lesser;
    const caveat = call.name === "PKG_CHECK_VAR" ? ({ kind: "hasFallback" } as const) : undefined;
    for (const name of moduleNames(call.args[position] ?? "")) {
      document.need(kind, name, call.offset, strength, isRequired ? "requires" : "probes", { by: call.name, caveat });
    }
  }
  readIncludes(document, { strength: "possible", tag: undefined }, code.replace(/\[(?=[ \t]*#)/g, "\n"));
  const messages = macroCalls(code, PROSE);
  for (const { offset, end } of messages) document.explain(offset, end);
  for (const { spans } of macroCalls(code, /\b(?:AC_ARG_(?:ENABLE|WITH|VAR)|AC_SUBST|AM_CONDITIONAL)\b/g))
    if (spans[0]) document.explain(...spans[0]);
  const plain = without(code, messages);
  readCommands(document, plain, "possible");
  // A project's own macros take names of libraries and headers as bare arguments.
  for (const call of macroCalls(
    plain,
    /\b(?!A[CMS]_(?!CHECK|SEARCH))\w{0,40}_\w{0,40}(?:LIB|CHECK|SEARCH|FIND|WITH)\w*/g,
  )) {
    for (const name of words(call.args.filter((arg) => arg.length < 100).join(" "))) {
      document.need("library", name, call.offset, "possible", "probes", { by: call.name });
      document.need("header", name, call.offset, "possible", "probes", { by: call.name });
    }
  }
}

export function definitionsIn(code: string): MacroCall[] {
  return macroCalls(code, DEFINITION).filter((call) => /^\w+$/.test(call.args[0] ?? ""));
}
