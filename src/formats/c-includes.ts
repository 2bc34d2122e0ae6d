import { Conditions } from "./platform.ts";

export interface Include {
  header: string;
  quoted: boolean;
  /** Asked about with `__has_include`, or named by a macro for a computed include. */
  optional: boolean;
  offset: number;
  end: number;
  /** The enclosing `#if` conditions, outermost first. */
  conditions: string[];
}

const DIRECTIVE =
  /#(?:[ \t]|\\\n)*(include(?:_next)?|import|ifdef|ifndef|if|elif|else|endif|define(?=.{0,80}\.h[">]))\b((?:.*\\\n){0,20}.*)/y;
const HEADER_NAME = /([<"])([^<>"\s]+)[>"]/g;
/** As far as `DIRECTIVE` looks for a header's name from the start of a `#define`. */
const DEFINE_REACH = 90;

/** Looking for `#` is many times faster than a pattern's own search, and most `#define`s are far from any `.h`. */
function forEachDirective(text: string, visit: (match: RegExpExecArray) => void): void {
  let nextSuffix = 0;
  for (let at = text.indexOf("#"); at !== -1; at = text.indexOf("#", at + 1)) {
    if (text.startsWith("#define", at)) {
      if (nextSuffix !== -1 && nextSuffix <= at) nextSuffix = text.indexOf(".h", at);
      if (nextSuffix === -1 || nextSuffix > at + DEFINE_REACH) continue;
    }
    DIRECTIVE.lastIndex = at;
    const match = DIRECTIVE.exec(text);
    if (!match) continue;
    if (startsLine(text, at)) visit(match);
    at += match[0].length - 1;
  }
}

/** Comments are not stripped: an include inside a block comment errs towards "used". */
export function parseIncludes(text: string): Include[] {
  const found: Include[] = [];
  const conditions = new Conditions();
  forEachDirective(text, (match) => {
    const { 0: whole, 1: directive = "", 2: continued = "", index: offset } = match;
    const rest = continued.includes("\n") ? continued.replaceAll("\\\n", "") : continued;
    const isInclude = directive.startsWith("inc") || directive === "import";
    if (isInclude || directive === "define" || rest.includes("__has_include")) {
      HEADER_NAME.lastIndex = 0;
      for (let name = HEADER_NAME.exec(rest); name; name = isInclude ? null : HEADER_NAME.exec(rest)) {
        const { 1: opener, 2: header = "" } = name;
        const end = offset + whole.length;
        found.push({
          header,
          quoted: opener === '"',
          optional: !isInclude,
          offset,
          end,
          conditions: conditions.snapshot(),
        });
      }
    }
    if (directive === "if" || directive === "ifdef") conditions.enter(rest);
    else if (directive === "ifndef") conditions.enter(`!${rest}`);
    else if (directive === "elif") conditions.branch(rest);
    else if (directive === "else") conditions.branch();
    else if (directive === "endif") conditions.leave();
  });
  return found;
}

function startsLine(text: string, offset: number): boolean {
  let at = offset - 1;
  while (text[at] === " " || text[at] === "\t") at--;
  return at < 0 || text[at] === "\n" || (text[at] === "/" && text[at - 1] === "*");
}
