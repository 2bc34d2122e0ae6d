import type { Document } from "../evidence/document.ts";
import { lineAfter, lineBefore, type Region, SHELL, type Syntax, syntaxOf, UNKNOWN } from "../evidence/syntax.ts";
import { once, wordSet } from "../evidence/tables.ts";

/** English words that no programming language has as keywords. */
const PLAIN_ENGLISH = wordSet(`the an of to be are was were that you your by will would can cannot could should must may
  has have been please only it its but which these those there also does than into because about we our they their`);
/** These count only beside one of the above. */
const ALSO_KEYWORDS = wordSet("a is in for and or not with as if this from on at no when while all any use");

const IMPORT_LINE = /^\W*(?:define|include|import|from|cimport|use|using|require|extern|open)\b|\bimport\s/;
const INSTALLS_PACKAGES =
  /^\s*(?:sudo )?(?:(?:apt(?:-get)?|dnf|yum|zypper|brew)(?: -\S+)* install|apk add|pacman -S\w*) [\w\s.+-]*$/;
/** What may stand before a command, in shell, Make, m4, CMake or a string. */
const BEFORE_COMMAND =
  /(?:^|[;&|(`{!=,[/"')}@]|:-|\\[nt]|\b(?:then|do|else|elif|if|while|exec|env|xargs|command|shell|COMMAND|NAMES|sudo|time|which|type|qx|system)|\s-[pvPc]|\w=\S*)[\s@+-]*$/;
/** How much of its line is looked at on either side of a name. */
const LINE_REACH = 300;
const BREAKS_SENTENCE = ';|&=<>(){}$[\\]"`\t';
const SENTENCE_START = new RegExp(`^(?:.*[${BREAKS_SENTENCE}])?(.*)`, "s");
const SENTENCE_END = new RegExp(`^[^${BREAKS_SENTENCE}]*`);

const STARTS_PROGRAMS =
  /subprocess|\b(?:system|popen|exec\w*|spawn\w*|which|Command|run_command|find_program|check_call|Process\w*)\s*\(/;
const IMPORTS_BY_NAME = /import_module|__import__|importlib|\brequire\s*\(\s*\w/;
/** With these modules, any attribute or imported name is a program. */
const CALLS_PROGRAMS_BY_NAME = /(?:import|from)(?<=^\s*(?:import|from))\s+(?:sh|plumbum)\b/m;

/** What is known of a whole file. Each fact is worked out when first asked. */
export interface Setting {
  syntax: Syntax;
  regionAt(offset: number): Region;
  startsPrograms(): boolean;
  importsByName(): boolean;
}

const settings = new WeakMap<Document, Setting>();

/** A text is searched several times, and lexed once. */
export function settingOf(document: Document): Setting {
  const setting = settings.get(document) ?? describeText(document);
  settings.set(document, setting);
  return setting;
}

function describeText({ origin, path, text }: Document): Setting {
  const syntax = syntaxOf(origin === "recipe" ? "phase.sh" : path, text);
  const regions = once(() => syntax.regionsOf(text));
  const hasNoStrings = once(() => !syntax.isCFamily && CALLS_PROGRAMS_BY_NAME.test(text));
  return {
    syntax,
    regionAt(offset) {
      const region = regions()(offset);
      return region === "code" && syntax.quotesNames && hasNoStrings() ? "string" : region;
    },
    startsPrograms: once(() => STARTS_PROGRAMS.test(text)),
    importsByName: once(() => IMPORTS_BY_NAME.test(text)),
  };
}

/** One place in a text where a name stands. All its facts are worked out only when asked. */
export class Site {
  readonly written: string;
  readonly syntax: Syntax;
  private readonly text: string;
  private readonly start: number;
  private readonly end: number;
  readonly setting: Setting;
  private head: string | undefined;
  private tail: string | undefined;

  constructor(text: string, start: number, end: number, setting: Setting) {
    this.written = text.slice(start, end);
    this.text = text;
    this.start = start;
    this.end = end;
    this.syntax = setting.syntax;
    this.setting = setting;
  }

  /** The two characters before the name. */
  get left(): string {
    return this.text.slice(Math.max(0, this.start - 2), this.start);
  }

  /** The few characters after it. */
  get right(): string {
    return this.text.slice(this.end, this.end + 5);
  }

  /** The line up to the name. */
  get before(): string {
    this.head ??= lineBefore(this.text, this.start, LINE_REACH);
    return this.head;
  }

  get after(): string {
    this.tail ??= lineAfter(this.text, this.end, LINE_REACH);
    return this.tail;
  }

  get line(): string {
    return this.before + this.written + this.after;
  }

  /** A quote before the name wins over the lexer, which an odd literal may have misled. */
  get region(): Region {
    const region = this.setting.regionAt(this.start);
    return region === "code" && this.syntax.quotesNames && /["'`]$/.test(this.left) ? "string" : region;
  }

  get isImport(): boolean {
    // A macro's body is code, unless it is the name of a header.
    return IMPORT_LINE.test(this.before) && !(/^\s*#\s*define\b/.test(this.before) && this.right.startsWith("("));
  }

  /** A build has no network, so what a script asks of a distribution's package manager is never needed by it. */
  get isInstalledElsewhere(): boolean {
    if (this.syntax !== SHELL) return false;
    const statement = this.text.slice(Math.max(0, this.start - 600), this.start).replaceAll("\\\n", " ");
    return INSTALLS_PACKAGES.test(statement.slice(statement.lastIndexOf("\n") + 1));
  }

  get isCommand(): boolean {
    return BEFORE_COMMAND.test(this.before.slice(-60));
  }

  /** What a store path leads to is not looked up among the inputs. */
  get isInStorePath(): boolean {
    return /\/[0-9a-z]{32}-[\w/.+-]*$/.test(this.before);
  }

  get isInAddress(): boolean {
    return /\b(?:https?|ftp|git):\/\/[^\s"']*$/.test(this.before);
  }

  /** Whether the words around it, up to the nearest quote or operator, read as English. */
  get isInSentence(): boolean {
    // A command's arguments may be any words. A message that starts with the name goes on with a verb.
    const isScript = this.syntax === SHELL || (this.syntax === UNKNOWN && !/[.,]( |$)|^ ?[A-Z]/.test(this.after));
    const runs = isScript
      ? /(?:^|[;&|(`])[\s@-]*$/.test(this.before)
      : /["'`]$/.test(this.before) && this.setting.startsPrograms();
    if (runs && !/^:? (?:is|was|are|has|not|must|can|could|will|does|should|\w+ed)\b/.test(this.after)) return false;
    const around = `${SENTENCE_START.exec(this.before)?.[1]} ${SENTENCE_END.exec(this.after)?.[0]}`;
    const words = around.toLowerCase().match(/(?<=^|\s)[a-z]+(?=[.,:]?(?:\s|$))/g) ?? [];
    const plain = words.filter((word) => PLAIN_ENGLISH.has(word)).length;
    const keywords = words.filter((word) => ALSO_KEYWORDS.has(word)).length;
    return words.length >= 3 && plain >= 1 && (plain + keywords >= 2 || words.length >= 5) && !/\s--?\w/.test(around);
  }
}
