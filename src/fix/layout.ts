import { type Assignment, type Expression, type Range, walk } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { indentOf, lineBreakOf, operandsOf, textOf } from "./syntax.ts";

// How nixfmt 1 lays out a binding of lists: standard.md in NixOS/nixfmt, "Bindings" and "Operators".

/** Indentation does not count. */
const WIDTH = 100;

/** An operand of `++`. Its lines after the first are indented as if the first started at the margin. */
interface Operand {
  lines: string[];
  /** The same with its last list opened, if that has a single line. */
  opened: string[];
  isList: boolean;
  endsInList: boolean;
  /** The comments and blank lines above it. */
  above: string[];
  /** The comment after it. */
  after: string;
}

const indented = (lines: string[]) => lines.map((line) => line && `  ${line}`);
const prefixed = (prefix: string, [first = "", ...rest]: string[]) => [prefix + first, ...rest];
const suffixed = (lines: string[], suffix: string) => [...lines.slice(0, -1), `${lines.at(-1)}${suffix}`];
const fits = (line = "") => line.length <= WIDTH;

function lastListOf(node: Expression): (Expression & { kind: "list" }) | undefined {
  if (node.kind === "apply") return node.argument.kind === "list" ? node.argument : undefined;
  if (node.kind === "with") return node.body.kind === "list" ? node.body : undefined;
  return node.kind === "list" ? node : undefined;
}

/** Undefined for an operand of several lines that does not close at the depth where it opens. */
function linesOf(file: ParsedNix, range: Range): string[] | undefined {
  const text = textOf(file, range);
  const [first = "", ...rest] = text.split(/\r?\n/);
  const margin = /^( *)[\])]+$/.exec(rest.at(-1) ?? "]")?.[1];
  // Moving the lines of a string could change it.
  const isMovable = rest.every((line) => !line || line.startsWith(margin ?? "")) && !/''|\/\*/.test(rest.join());
  return margin === undefined || !isMovable ? undefined : [first, ...rest.map((line) => line.slice(margin.length))];
}

function operandOf(file: ParsedNix, node: Expression, gapBefore: string, gapAfter: string): Operand | undefined {
  const lines = linesOf(file, node);
  if (!lines || gapBefore.includes("/*")) return undefined;
  const list = lastListOf(node);
  const items = list?.items.map((item) => textOf(file, item)) ?? [];
  const head = file.source.slice(node.start, list?.start);
  // A call whose arguments fill several lines has rules of its own.
  if (list && head.includes("\n")) return undefined;
  const opened = lines.length === 1 && items.length > 0 ? [`${head}[`, ...indented(items), "]"] : lines;
  return {
    lines: items.length > 1 ? opened : lines,
    opened,
    isList: node.kind === "list",
    endsInList: list !== undefined,
    above: gapBefore
      .split("\n")
      .slice(1, -1)
      .map((line) => line.trim()),
    after: /^ *#[^\r\n]*/.exec(gapAfter)?.[0] ?? "",
  };
}

/** The operand after some text, opened if the line would be too long. */
const placed = (prefix: string, { lines, opened }: Operand) =>
  prefixed(prefix, fits(prefix + lines[0]) ? lines : opened);

function arranged(start: string, first: Operand, rest: Operand[]): string[] {
  const all = [first, ...rest];
  const hasComment = all.some(({ above, after }) => above.length > 0 || after);
  const oneLine =
    all.every(({ lines }) => lines.length === 1) && !hasComment && all.map(({ lines }) => lines).join(" ++ ");
  if (oneLine && fits(`${start} ${oneLine};`)) return [`${start} ${oneLine}`];
  const further = rest.flatMap((operand) => [...operand.above, ...suffixed(placed("++ ", operand), operand.after)]);
  const opensOnFirstLine =
    first.above.length === 0 && (first.isList || (rest.length === 0 && (first.endsInList || first.lines.length > 1)));
  if (opensOnFirstLine && first.opened.length > 1 && fits(`${start} ${first.opened[0]}`))
    return [...suffixed(prefixed(`${start} `, first.opened), first.after), ...further];
  const [second] = rest;
  if (
    second?.endsInList &&
    rest.length === 1 &&
    !first.isList &&
    first.lines.length === 1 &&
    !hasComment &&
    second.opened.length > 1
  ) {
    const joined = prefixed(`${start} ${first.lines[0]} ++ `, second.opened);
    if (fits(joined[0]) && (second.isList || second.lines.length > 1)) return joined;
  }
  if (oneLine && fits(`${oneLine};`)) return [start, ...indented([oneLine])];
  return [start, ...indented([...first.above, ...suffixed(placed("", first), first.after), ...further])];
}

/** The binding as nixfmt would write it. Undefined where that is not known. */
export function formatted(file: ParsedNix, binding: Assignment): string | undefined {
  const { source } = file;
  const indent = indentOf(source, binding);
  const keyEnd = binding.path.at(-1)?.end ?? binding.start;
  const nodes = operandsOf(binding.value);
  const [first, ...rest] = nodes.flatMap((node, i) => {
    const gapBefore = source.slice(nodes[i - 1]?.end ?? keyEnd, node.start);
    return operandOf(file, node, gapBefore, source.slice(node.end, nodes[i + 1]?.start ?? node.end)) ?? [];
  });
  if (indent === undefined || !first || rest.length < nodes.length - 1) return undefined;
  const lines = suffixed(arranged(`${source.slice(binding.start, keyEnd)} =`, first, rest), ";");
  const text = lines.map((line, i) => (i > 0 && line ? indent + line : line)).join(lineBreakOf(source));
  // Only white space may change, whatever the comments' places.
  return text.replace(/\s/g, "") === textOf(file, binding).replace(/\s/g, "") ? text : undefined;
}

/** nixfmt gives each item a line once there are two. A file that has no binding with several on one is taken to follow it. */
export function spreadsLists(file: ParsedNix): boolean {
  let spreads = true;
  walk(file.root, (node) => {
    const lists =
      node.kind === "assignment" ? operandsOf(node.value).flatMap((operand) => lastListOf(operand) ?? []) : [];
    if (lists.some((list) => list.items.length > 1 && !textOf(file, list).includes("\n"))) spreads = false;
  });
  return spreads;
}
