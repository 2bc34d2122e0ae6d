/** A rule whose targets are all plain words. */
export interface PlainRule {
  start: number;
  end: number;
  targets: string[];
}

export interface Makefile {
  /** Without comments. */
  code: string;
  rules: PlainRule[];
  isAutomake: boolean;
}

const ASSIGNMENT = /^ *(?:override[ \t]+)?(\w+)[ \t]*[:?+]*=/;
/** Make's own rules read these ("Variables Used by Implicit Rules" in its manual). */
const IMPLICIT = /^(AR|AS|CC|CXX|CPP|FC|LEX|YACC|MAKEINFO|TEX|LDLIBS|LOADLIBES|SHELL|VPATH|\w*FLAGS)$/;
/** After one of these, a variable can be read where its name does not stand. */
const HIDES_READS = /\$[({]\w*\$[({]|^export[ \t]*$|\.EXPORT_ALL_VARIABLES/m;
const MAX_LENGTH = 2 ** 20;
/** A word that stands in more places serves the build proper. Giving up leaves its tool `used`. */
const MAX_PLACES = 200;

function* offsetsOf(word: string, code: string): Generator<number> {
  for (let at = code.indexOf(word); at !== -1; at = code.indexOf(word, at + 1)) {
    if (!/\w/.test(`${code[at - 1] ?? ""}${code[at + word.length] ?? ""}`)) yield at;
  }
}

/** Where the line starts, with those that it continues. */
function statementStart(code: string, offset: number): number {
  let start = code.lastIndexOf("\n", offset) + 1;
  while (code[start - 2] === "\\") start = code.lastIndexOf("\n", start - 2) + 1;
  return start;
}

/** Follows a word through the variables of all Makefiles, taken as one, to the rules where it ends up. */
export class WordFlow {
  private readonly makefiles: Makefile[] = [];
  private readonly served = new Map<string, string[] | undefined>();
  private length = 0;

  add(makefile: Makefile): void {
    this.length += makefile.code.length;
    if (this.length <= MAX_LENGTH) this.makefiles.push(makefile);
  }

  /** Undefined when it may reach anything but plain rules: a file's rule, a conditional, the environment. */
  targetsServedBy(word: string): string[] | undefined {
    if (!this.served.has(word)) this.served.set(word, this.length > MAX_LENGTH ? undefined : this.follow(word));
    return this.served.get(word);
  }

  private follow(first: string): string[] | undefined {
    // The environment may give `PKG_CONFIG` the value that no Makefile does.
    const words = new Set([first, first.toUpperCase().replaceAll("-", "_")]);
    const targets = new Set<string>();
    let places = 0;
    for (const word of words) {
      if (IMPLICIT.test(word)) return undefined;
      for (const { code, rules, isAutomake } of this.makefiles) {
        for (const offset of offsetsOf(word, code)) {
          if (++places > MAX_PLACES) return undefined;
          const rule = rules.find(({ start, end }) => start <= offset && offset < end);
          const start = statementStart(code, offset);
          // Automake's rules read variables of many names.
          const variable = rule || isAutomake ? undefined : ASSIGNMENT.exec(code.slice(start, start + 200))?.[1];
          if (rule) for (const target of rule.targets) targets.add(target);
          else if (variable === undefined) return undefined;
          else words.add(variable);
        }
      }
    }
    return this.makefiles.some(({ code }) => HIDES_READS.test(code)) ? undefined : [...targets];
  }
}
