import { countUpTo } from "../formats/collections.ts";
import { hashCommentStart, interpreterOf } from "../formats/text.ts";

// As much of each language as it takes to tell comments and strings from code. All else is the scanners' business.

export type Region = "comment" | "string" | "code";

export interface Syntax {
  /** Code reaches a file or a program only through a string or an import. A bare word is one of its own names. */
  quotesNames: boolean;
  /** No build file is written in it, so its strings ask no build system for a library. */
  isCFamily?: boolean;
  /** `$name` and `->name` are its own names. */
  hasSigils?: boolean;
  regionsOf(text: string): (offset: number) => Region;
}

export const C_FAMILY =
  /\.(c|cc|cpp|cxx|c\+\+|C|cppm|ixx|m|mm|cu|h|hh|hpp|hxx|h\+\+|H|inl|ipp|tcc|tpp|cuh|qh|qhpp|S|y|yy|ypp|l|ll|lpp|lex|gperf|rl|re|xs)(\.in|\.cmake|\.meson)?$/;

/** Comments that a tool reads: `go:generate`, `#cgo`, `RUN:`, `distutils: libraries`, a `#!` line, a doctest. */
const DIRECTIVE =
  /^[\s/*#!-]*?(?:#!|#\s*(?:include|cgo)\b|#(?:define|if|ifdef|elif|pragma)\b|#\s*(?:el)?if\s+(?:defined|__has)|[a-z]+:[a-z]+ |(?:RUN|REQUIRES|distutils|cython|nix-shell|usr\/)\b|>>>|\.\.\. )/;

// A minified file is one line, and must not cost its length at every mention. So each of these has a reach.

export function lineBefore(text: string, offset: number, reach: number): string {
  const near = text.slice(Math.max(0, offset - reach), offset);
  return near.slice(near.lastIndexOf("\n") + 1);
}

export function lineAfter(text: string, offset: number, reach: number): string {
  const near = text.slice(offset, offset + reach);
  const length = near.indexOf("\n");
  return length === -1 ? near : near.slice(0, length);
}

export function lineAround(text: string, offset: number): { start: number; end: number } {
  return { start: offset - lineBefore(text, offset, 2000).length, end: offset + lineAfter(text, offset, 2000).length };
}

/** For languages whose comments and strings span lines. `classify` gets each match of `tokens`. */
function lexed(tokens: RegExp, classify: (match: RegExpExecArray) => Region): Syntax["regionsOf"] {
  return (text) => {
    /** Each token's start and end. */
    const bounds: number[] = [];
    const regions: Region[] = [];
    let lexedTo = 0;
    return (offset) => {
      while (lexedTo <= offset) {
        tokens.lastIndex = lexedTo;
        const match = tokens.exec(text);
        lexedTo = match ? tokens.lastIndex : Infinity;
        if (!match) break;
        bounds.push(match.index, lexedTo);
        regions.push(classify(match));
      }
      const passed = countUpTo(bounds, offset);
      const region = passed % 2 === 1 ? regions[passed >> 1] : undefined;
      if (region !== "comment") return region ?? "code";
      const line = lineAround(text, offset);
      return DIRECTIVE.test(text.slice(line.start, line.end)) ? "string" : region;
    };
  };
}

const SLASH_COMMENT = String.raw`\/\/.*|\/\*[\s\S]*?(?:\*\/|$)`;
const ONE_LINE_STRING = String.raw`"[^"\\\n]*(?:\\[\s\S][^"\\\n]*)*"`;
const LONG_STRING = String.raw`"[^"\\]*(?:\\[\s\S][^"\\]*)*"`;
const SINGLE_QUOTED = String.raw`'[^'\\\n]*(?:\\[\s\S][^'\\\n]*)*'`;
const CHARACTER = String.raw`'(?:[^'\\\n]|\\.[^'\n]{0,8})'`;
const TRIPLE_QUOTED = String.raw`"""[\s\S]*?"""|'''[\s\S]*?'''`;
const BACKQUOTED = "`[^`]*`";

function slashed(...strings: string[]): Syntax {
  const tokens = new RegExp([SLASH_COMMENT, ...strings].join("|"), "g");
  return {
    quotesNames: true,
    regionsOf: lexed(tokens, ({ 0: token }) => (token.startsWith("/") ? "comment" : "string")),
  };
}

const C: Syntax = { ...slashed(String.raw`R"(\w*)\([\s\S]*?\)\1"`, ONE_LINE_STRING, CHARACTER), isCFamily: true };
const GO = slashed(BACKQUOTED, ONE_LINE_STRING, CHARACTER);
/** cgo's preamble is a comment that the C compiler reads. */
const CGO: Syntax = {
  quotesNames: true,
  regionsOf(text) {
    const preambleEnd = text.search(/^\s*(import\s*)?"C"\s*$/m);
    const regionAt = GO.regionsOf(text);
    return (offset) => (offset < preambleEnd && regionAt(offset) === "comment" ? "string" : regionAt(offset));
  },
};

/** A long string that is a statement of its own is documentation. */
function classifyPython({ 0: token, index, input }: RegExpExecArray): Region {
  if (token.startsWith("#")) return "comment";
  if (!/^("""|''')/.test(token)) return "string";
  const before = input.slice(Math.max(0, index - 200), index);
  if (/(?:[([{,=+%]|["']:)\s*(?:#.*\s*)*$/.test(before.replace(/^\s*#.*/gm, "").replace(/[ru]$/, ""))) return "string";
  return /(?:^|:[ \t]*(?:#.*)?\n|(?:^|\n)#.*\n|\n\n)\s*[ru]?$/.test(before) ? "comment" : "string";
}

const PYTHON: Syntax = {
  quotesNames: true,
  regionsOf: lexed(new RegExp(["#.*", TRIPLE_QUOTED, ONE_LINE_STRING, SINGLE_QUOTED].join("|"), "g"), classifyPython),
};

/** For languages whose comments end with the line. `blocks` are their longer inert spans. */
function lined(commentStart: (line: string) => number, blocks?: RegExp, more?: Partial<Syntax>): Syntax {
  return {
    quotesNames: false,
    ...more,
    regionsOf(text) {
      const blockAt = blocks && lexed(blocks, () => "comment")(text);
      return (offset) => {
        if (blockAt?.(offset) === "comment") return "comment";
        const { start, end } = lineAround(text, offset);
        const line = text.slice(start, end);
        const comment = commentStart(line);
        const isInside = comment !== -1 && start + comment <= offset;
        return isInside && !DIRECTIVE.test(line.slice(comment)) ? "comment" : "code";
      };
    },
  };
}

function m4CommentStart(line: string): number {
  const starts = [hashCommentStart(line), line.search(/(?<![\w$])dnl\b/)].filter((start) => start !== -1);
  return starts.length > 0 ? Math.min(...starts) : -1;
}

/** What a here-document holds is no comment of the shell's. */
const HERE_DOCUMENT = /(?<!<)<<-?\s*\\?["']?([A-Za-z_]\w*)["']?.*\n(?:.*\n){0,2000}?\s*\1\b/g;
/** A string from an earlier line ends here, and a command follows it. */
const ENDS_LONG_STRING = /^[^'"]*['"]\s*(?:[|;]|&&)/;
const HASHED = lined(hashCommentStart);
export const SHELL: Syntax = {
  quotesNames: false,
  regionsOf(text) {
    const [regionAt, blockAt] = [HASHED.regionsOf(text), lexed(HERE_DOCUMENT, () => "string")(text)];
    return (offset) => {
      const region = regionAt(offset);
      if (region !== "comment") return region;
      const before = text.slice(lineAround(text, offset).start, offset);
      if (ENDS_LONG_STRING.test(before)) return "code";
      if (blockAt(offset) !== "string") return region;
      // Prose in a generated file's own comments is common. Only what the shell expands counts.
      return /\$\(|`/.test(before) ? "code" : region;
    };
  },
};
const PERL = lined(hashCommentStart, /^=[a-z]\w*\b[\s\S]*?(?:^=cut\b.*|(?![\s\S]))/gm, { hasSigils: true });
const MESON: Syntax = {
  quotesNames: true,
  regionsOf: lexed(new RegExp(["#.*", TRIPLE_QUOTED, SINGLE_QUOTED].join("|"), "g"), ([token]) =>
    token.startsWith("#") ? "comment" : "string",
  ),
};
const CABAL = lined((line) => line.search(/^\s*--/));

function quoting(comment: string, ...strings: string[]): Syntax {
  const tokens = new RegExp([`(${comment})`, ...strings].join("|"), "g");
  return { quotesNames: true, regionsOf: lexed(tokens, ([, asComment]) => (asComment ? "comment" : "string")) };
}

const luaBrackets = (group: string) => String.raw`\[(?<${group}>=*)\[[\s\S]*?(?:\]\k<${group}>\]|$)`;
const LUA = quoting(`--(?:${luaBrackets("comment")}|.*)|^#!.*`, luaBrackets("string"), ONE_LINE_STRING, SINGLE_QUOTED);
const OCAML = quoting(
  String.raw`\(\*[\s\S]*?(?:\*\)|$)`,
  String.raw`\{\w*\|[\s\S]*?(?:\|\w*\}|$)`,
  LONG_STRING,
  CHARACTER,
);
/** A pragma or a quasi-quote may name a tool, and so counts as a string. */
const HASKELL = quoting(
  String.raw`--+(?![!#$%&*+./<=>?@^|~]).*|\{-(?!#)[\s\S]*?(?:-\}|$)`,
  String.raw`\{-#[\s\S]*?(?:#-\}|$)|\[[\w.]+\|[\s\S]*?(?:\|\]|$)`,
  ONE_LINE_STRING,
  CHARACTER,
);
const R = quoting("#.*", LONG_STRING, String.raw`'[^'\\]*(?:\\[\s\S][^'\\]*)*'`, "`[^`\n]*`");
/** Of a file of unknown kind, only a line that starts with a comment's mark and a space is taken as one. */
export const UNKNOWN = lined((line) => line.search(/^\s*(?:#+|\/\/+|\/\*+| \*|;;+|%+)[ \t]/));

const BY_PATH: [RegExp, Syntax][] = [
  [C_FAMILY, C],
  [/\.go$/, CGO],
  [/(^|\/)meson(\.build|\.options|_options\.txt)$/, MESON],
  [/\.rs$/, slashed(String.raw`r(#+)"[\s\S]*?"\1`, LONG_STRING, CHARACTER)],
  [/\.[cm]?[jt]sx?$/, slashed(BACKQUOTED, ONE_LINE_STRING, SINGLE_QUOTED)],
  [/\.(java|kt|scala|cs|swift|vala|dart)$/, slashed(TRIPLE_QUOTED, ONE_LINE_STRING, SINGLE_QUOTED)],
  [/\.zig$/, slashed(String.raw`\\\\.*`, ONE_LINE_STRING, CHARACTER)],
  [/\.(py|pyi|pyx|pxd)(\.in)?$/, PYTHON],
  [/\.(pm|pl|PL|t)(\.in)?$/, PERL],
  [/\.(lua|rockspec)$/, LUA],
  [/\.(lhs|cabal)$/, CABAL],
  [/\.hs$/, HASKELL],
  [/\.mli?$/, OCAML],
  [/\.R$/, R],
  [/\.(m4|ac|at)$|(^|\/)configure\.in$/, lined(m4CommentStart)],
  [/\.cmake(\.in)?$|(^|\/)CMakeLists\.txt$/, lined(hashCommentStart, /#\[(=*)\[[\s\S]*?(?:\]\1\]|$)/g)],
  [/\.(xml|xsl|xslt|ui|svg)(\.in)?$/, lined(() => -1, /<!--[\s\S]*?(?:-->|$)/g)],
  [/\.(sh|bash|mk|mak|am|rb|tcl|awk|toml|ya?ml|cfg|ini|pc|pr[oif])(\.in)?$|(^|\/)(\w*[Mm]akefile[^/]*)$/, SHELL],
];

const BY_INTERPRETER: [RegExp, Syntax][] = [
  [/^(python|pypy)/, PYTHON],
  [/^perl/, PERL],
  [/^lua/, LUA],
  [/sh$|^(ruby|make|g?awk|Rscript)/, SHELL],
];

/** A `#!` line says more than a suffix. */
export function syntaxOf(path: string, text: string): Syntax {
  const interpreter = interpreterOf(text);
  const rows = interpreter === undefined ? BY_PATH : BY_INTERPRETER;
  return rows.find((row) => row[0].test(interpreter ?? path))?.[1] ?? UNKNOWN;
}
