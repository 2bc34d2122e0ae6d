import type { Kind, Origin } from "../evidence/model.ts";
import { SHELL, UNKNOWN } from "../evidence/syntax.ts";
import { wordSet } from "../evidence/tables.ts";
import type { Site } from "./site.ts";
import type { Spelling } from "./vocabulary.ts";

// Whether a name that was found could stand for an offer at all. Each rule errs towards "it could".

/** Programs and libraries whose names are everyday words. They count only where such a thing would stand. */
const EVERYDAY_WORDS = wordSet(`which file time test check less more make patch tree find install link sort split head
  tail cut join fold comm date sum size strings true false yes expand base getopt info look last mount write watch free
  top kill script column rename reset clear tabs import display convert compare identify stream groups users print
  red list dir env who seq stat sync touch sleep echo factor paste unlink timeout truncate login event archive config form
  menu panel history magic crypt util common core thread system random regex math log json xml uuid locale build error
  as at in is it on or go ex id do if so up no be by me my of to we an sh`);
const STARTS_PROGRAM = /run|call|exec|spawn|open|system|which|command|cmd|program|process|\[\s*["']$/i;
/** Autotools keep their macros in files and a folder named `m4`. To run the program takes a mention of its own. */
const BEFORE_MACRO_FILES = /(?:-I|DIRS?\(\[?|DIRS?\s*\+?=.*|\bmkdir(?: -p)?|gl_m4_base=')\s*$|\w\.$/;
const ASKS_FOR_LIBRARY = /lib|pkg|dep|package|module|require|link|find|search|with/i;
const LOADS_MODULE = /import|require|load|find_spec|backend|plugin|extension|module/i;

type Rule = (site: Site, spelling: Spelling, origin: Origin) => boolean;

const isEveryday = (name: string) => name.length < 2 || EVERYDAY_WORDS.has(name.toLowerCase());
const isFileName = ({ right }: Site) => /^\.(?!exe\b)[a-z]/i.test(right);
const isWholeString = ({ left, right }: Site) => /["']$/.test(left) && /^["']/.test(right);
/** Words follow it, or it ends a line of a sentence. */
const isRelativePronoun = ({ before, after }: Site) =>
  /^ [a-z]+ [a-z]/.test(after) || (after === "" && /\b(?:the|of|to) .*, $/.test(before));
const isExact: Rule = ({ written }, { text }) => text.endsWith(written);

const isProgram: Rule = (site, spelling, origin) => {
  const { written, left, right, syntax } = site;
  if (right.startsWith("/") || isFileName(site)) return false;
  // `$(YACC)` and `find_package(Doxygen)`
  if (!isExact(site, spelling, origin)) {
    const isWeak = isEveryday(written) || (origin === "input" && written.length <= 2);
    return !syntax.quotesNames && (!isWeak || (/^[A-Z\d]+$/.test(written) && /[$@][({]?$/.test(left)));
  }
  if (/[$%]$|\$[{]$/.test(left) || /^\s*=(?![~\w])|^=/.test(right)) return false;
  if (written === "m4" && !syntax.quotesNames && BEFORE_MACRO_FILES.test(site.before)) return false;
  if (syntax.hasSigils && (/(?:[@&]|[^x]\{|->|::)$/.test(left) || /^(?:::|\()/.test(right))) return false;
  if (!isEveryday(written)) return true;
  if ((!site.isCommand && syntax !== SHELL) || /^[,:.?](?:\s|$)|^'[a-z]/.test(right)) return false;
  if (written === "which" && isRelativePronoun(site)) return false;
  // In code, a string that is just the word is mostly a key or a label.
  return (
    !syntax.quotesNames ||
    /^ +[-%${/]/.test(right) ||
    STARTS_PROGRAM.test(site.before) ||
    (!syntax.isCFamily && isWholeString(site) && site.setting.startsPrograms())
  );
};

const isLibrary: Rule = (site, { text }) => {
  const isSpeltOut = /^(-l|lib)/.test(text);
  if (site.syntax.isCFamily) return isSpeltOut && !isFileName(site) === !text.includes(".so");
  if (isSpeltOut || /\.pc$/.test(text)) return !/^\.[ch]\b/.test(site.right);
  if (isFileName(site) || /[.$@]$/.test(site.left) || /^[/=]/.test(site.right)) return false;
  // A capital letter is a flag or a code, and not flex's `libl` or the like.
  if (text.length === 1 && site.written !== text) return false;
  return !(isEveryday(text) || text.length <= 2) || ASKS_FOR_LIBRARY.test(site.before);
};

/** `sys/acl.h` is not `acl.h`. Without its suffix, a header is named only by an include or by the recipe's own edit. */
const isHeader: Rule = (site, spelling, origin) => {
  if (!isExact(site, spelling, origin)) return false;
  if (!/[./]/.test(spelling.text))
    return origin === "recipe"
      ? /\bsed\b|--replace/.test(site.before)
      : /^\W*include\b/.test(site.before) && /^[>")]/.test(site.right);
  return !/\w\/$/.test(site.left) || site.before.endsWith("include/");
};

const isModule: Rule = (site, spelling, origin) => {
  if (!isExact(site, spelling, origin) || /(?:[.$@]|::|\w\/)$/.test(site.left) || site.right.startsWith("/"))
    return false;
  // In `from a import b`, b is a member of a.
  if (site.isImport) return !/\bfrom\s+\S+\s+import\b/.test(site.before);
  // A library's strings name all sorts of things.
  const isWeak =
    isEveryday(site.written) ||
    site.written.length <= 2 ||
    site.syntax.isCFamily ||
    (origin === "input" && site.syntax.quotesNames);
  if (isWholeString(site) && site.setting.importsByName()) return true;
  return !isWeak || LOADS_MODULE.test(site.before) || /-m["',\s]*$/.test(site.before) || /^[.:][A-Z]/.test(site.right);
};

/** `libintl.h` is not `libintl.jar`. */
const isData: Rule = (site, spelling, origin) =>
  isExact(site, spelling, origin) &&
  !/^\.(?:[ch]|[ch]pp)\b/.test(site.right) &&
  (!isEveryday(site.written) || site.isImport);

const RULES: Partial<Record<Kind, Rule>> = {
  program: isProgram,
  library: isLibrary,
  sharedObject: isLibrary,
  pkgConfig: isLibrary,
  cmakePackage: isLibrary,
  header: isHeader,
  headerName: (site, spelling, origin) => !site.syntax.isCFamily && isHeader(site, spelling, origin),
  pythonModule: isModule,
  perlModule: isModule,
  module: isModule,
  pythonDistribution: (site, spelling, origin) => isModule(site, { ...spelling, text: site.written }, origin),
  // No program that the build starts can call a function of the builder's shell.
  function: (site, spelling, origin) =>
    isExact(site, spelling, origin) && (site.syntax === SHELL || site.syntax === UNKNOWN),
  data: isData,
};

/** Whether the name is only a part of a longer one, as in `--with-zlib`. A spelling such as `-lz` needs its dash. */
function isPartOfWord(site: Site, { text }: Spelling): boolean {
  const { left, right } = site;
  // `${GEN-gperf}` gives a default.
  if ((/\w-$/.test(left) && !/\$\{\w+-$/.test(site.before)) || /^-[a-z]/i.test(right)) return true;
  return text.startsWith("-") && !left.endsWith("-");
}

/** The cheap tests, which need no more than the line. */
export function couldStandFor(site: Site, spelling: Spelling, origin: Origin): boolean {
  return !isPartOfWord(site, spelling) && (RULES[spelling.offer.kind] ?? isExact)(site, spelling, origin);
}

/** Whether nothing reads the place, whatever the name. */
export function isInert(site: Site): boolean {
  const { region, syntax } = site;
  if (region === "comment" || (region === "code" && syntax.quotesNames && !site.isImport)) return true;
  return site.isInStorePath || site.isInAddress || site.isInSentence || site.isInstalledElsewhere;
}
