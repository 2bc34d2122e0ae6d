// As much of Go's syntax as it takes to find a file's imports, its strings and when it is built (go.dev/ref/spec).

export interface GoString {
  /** Without its quotes. Escapes are left as they are. */
  value: string;
  offset: number;
}

export interface GoSource {
  /** The text with its comments blanked. */
  code: string;
  imports: string[];
  /** Where the package clause and the imports end. */
  headEnd: number;
  /** Those after the imports. */
  strings: GoString[];
}

const TOKEN = /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|`[^`]*`|"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'(?:[^'\\\n]|\\.[^'\n]{0,8})'/g;
const FIRST_DECLARATION = /^(?:func|var|const|type)\b/m;

export function parseGo(text: string): GoSource {
  const literals: GoString[] = [];
  const code = text.replace(TOKEN, (token, offset: number) => {
    if (token.startsWith("/")) return " ".repeat(token.length - 1) + (token.includes("\n") ? "\n" : " ");
    if (!token.startsWith("'")) literals.push({ value: token.slice(1, -1), offset });
    return token;
  });
  const headEnd = FIRST_DECLARATION.exec(code)?.index ?? code.length;
  return {
    code,
    headEnd,
    imports: literals.flatMap(({ value, offset }) => (offset < headEnd ? [value] : [])),
    strings: literals.filter(({ offset }) => offset >= headEnd),
  };
}

/** In `#cgo` and `+build` lines, a space means "or" and a comma "and". */
export const fromOlderConstraint = (line: string) => line.trim().replace(/\s+/g, " || ").replaceAll(",", " && ");

/** A file's build constraint in the syntax of `//go:build` (pkg.go.dev/cmd/go#hdr-Build_constraints). */
export function constraintOf(text: string): string {
  const head = text.slice(0, Math.max(0, text.search(/^package\s/m)));
  const older = Array.from(head.matchAll(/^\/\/ ?\+build (.*)/gm), ([, line = ""]) => fromOlderConstraint(line));
  const joined = older.length > 1 ? older.map((line) => `(${line})`).join(" && ") : older[0];
  return /^\/\/go:build (.*)/m.exec(head)?.[1]?.trim() ?? joined ?? "";
}

const MAX_TOKENS = 400;

/** Undefined where the answer depends on a tag that `isSet` does not know, or the constraint is not valid. */
export function evaluateConstraint(
  constraint: string,
  isSet: (tag: string) => boolean | undefined,
): boolean | undefined {
  const tokens = constraint.match(/[\w.]+|&&|\|\||\S/g) ?? [];
  let at = 0;
  let isValid = tokens.length <= MAX_TOKENS;

  function chain(operator: string, decisive: boolean, operand: () => boolean | undefined): boolean | undefined {
    const values = [operand()];
    for (; tokens[at] === operator; values.push(operand())) at++;
    if (values.includes(decisive)) return decisive;
    return values.includes(undefined) ? undefined : !decisive;
  }
  const either = () => chain("||", true, () => chain("&&", false, term));
  function term(): boolean | undefined {
    const token = tokens[at++] ?? "";
    if (token === "!") {
      const value = term();
      return value === undefined ? undefined : !value;
    }
    const value = token === "(" ? either() : isSet(token);
    isValid &&= token === "(" ? tokens[at++] === ")" : /^\w/.test(token);
    return value;
  }

  const value = isValid ? either() : undefined;
  return isValid && at === tokens.length ? value : undefined;
}
