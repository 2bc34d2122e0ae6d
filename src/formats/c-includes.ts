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
  /#(?:[ \t]|\\\n)*(include(?:_next)?|import|ifdef|ifndef|if|elif|else|endif|define(?=.{0,80}\.h[">]))\b((?:.*\\\n){0,20}.*)/g;

/** Comments are not stripped: an include inside a block comment errs towards "used". */
export function parseIncludes(text: string): Include[] {
  const found: Include[] = [];
  const conditions = new Conditions();
  for (const match of text.matchAll(DIRECTIVE)) {
    if (!startsLine(text, match.index)) continue;
    const [whole, directive = "", continued = ""] = match;
    const rest = continued.replaceAll("\\\n", "");
    const isInclude = directive.startsWith("inc") || directive === "import";
    if (isInclude || directive === "define" || rest.includes("__has_include")) {
      for (const [, open, header = ""] of rest.matchAll(/([<"])([^<>"\s]+)[>"]/g)) {
        const span = { offset: match.index, end: match.index + whole.length };
        found.push({ header, quoted: open === '"', optional: !isInclude, ...span, conditions: conditions.snapshot() });
        if (isInclude) break;
      }
    }
    if (directive === "if" || directive === "ifdef") conditions.enter(rest);
    else if (directive === "ifndef") conditions.enter(`!${rest}`);
    else if (directive === "elif") conditions.branch(rest);
    else if (directive === "else") conditions.branch();
    else if (directive === "endif") conditions.leave();
  }
  return found;
}

function startsLine(text: string, offset: number): boolean {
  let at = offset - 1;
  while (text[at] === " " || text[at] === "\t") at--;
  return at < 0 || text[at] === "\n" || (text[at] === "/" && text[at - 1] === "*");
}
