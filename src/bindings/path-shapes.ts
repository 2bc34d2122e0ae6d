import { basename, dirname, normalize, resolve } from "node:path";
import { decodeName } from "../formats/file-names.ts";
import { constantText, type Expression, type Node, withoutParentheses } from "../formats/nix-language/ast.ts";
import type { ParsedNix } from "../formats/nix-language/parse.ts";
import { CALLS_WITH_SET, calleeName, letValue } from "./call-sites.ts";

/** A shape is a path in which this byte, which no name can hold, stands for whatever only evaluation can tell. */
export const UNKNOWN = "\0";

const decoded = (text: string) => decodeName(Buffer.from(text, "latin1"));

function shapeOfParts(parts: (string | Expression)[]): string {
  return parts.map((part) => (typeof part === "string" ? decoded(part) : textShape(part))).join("");
}

/** The shape of text that is added to a path. */
function textShape(expression: Expression): string {
  const node = withoutParentheses(expression);
  const constant = constantText(node);
  if (constant !== undefined) return decoded(constant);
  if (node.kind === "string") return shapeOfParts(node.parts);
  return node.kind === "binary" && node.operator === "+" ? textShape(node.left) + textShape(node.right) : UNKNOWN;
}

/** What `parent` adds to the end of `child`, as in `child + "/a"` and `"${child}/a"`. */
export function suffixAddedBy(parent: Node, child: Node): string | undefined {
  if (parent.kind === "binary" && parent.operator === "+" && parent.left === child) return textShape(parent.right);
  const isStart = parent.kind === "string" && !parent.indented && parent.parts[0] === child;
  return isStart ? shapeOfParts(parent.parts.slice(1)) : undefined;
}

function isFlakeSource(node: Expression): boolean {
  if (node.kind !== "select") return node.kind === "identifier" && node.name === "self";
  const names = [node.subject.kind === "identifier" ? node.subject.name : "", ...node.path.map((key) => key.name)];
  return /(^|\.)self(\.outPath)?$/.test(names.join("."));
}

/** The shape that a path starts with at this node, if it does. */
export function shapeStartedBy(file: ParsedNix, path: string, node: Node): string | undefined {
  if (node.kind === "searchPath") return UNKNOWN + node.text.replace(/^[^/]*|>$/g, "");
  if (node.kind === "path") {
    const [first, ...rest] = node.parts;
    if (typeof first !== "string") return undefined;
    const start = first.startsWith("~") ? UNKNOWN + first.slice(1) : resolve(dirname(path), first);
    return start + (first.endsWith("/") ? "/" : "") + shapeOfParts(rest);
  }
  const base = node.kind === "binary" ? node.left : node.kind === "string" && node.parts[0];
  if (typeof base !== "object" || base.kind === "path") return undefined;
  const suffix = suffixAddedBy(node, base);
  if (!suffix?.startsWith("/")) return undefined;
  if (isFlakeSource(base)) return (basename(path) === "flake.nix" ? dirname(path) : UNKNOWN) + suffix;
  // Most text of this form is a path in a package, such as "${bash}/bin".
  return suffix.endsWith(".nix") || isImported(file, node) ? UNKNOWN + suffix : undefined;
}

function isImported(file: ParsedNix, node: Node): boolean {
  const parent = file.parentOf(node);
  if (parent?.kind === "parentheses") return isImported(file, parent);
  return parent?.kind === "apply" && parent.argument === node && isLoader(calleeName(parent));
}

/** What a computed path starts with. */
function baseOf(expression: Expression): Expression {
  const node = withoutParentheses(expression);
  if (node.kind === "binary") return baseOf(node.left);
  if (node.kind === "apply" && calleeName(node) === "toString") return baseOf(node.argument);
  return node.kind === "string" && typeof node.parts[0] === "object" ? baseOf(node.parts[0]) : node;
}

/** The attribute or argument that the path of an `import` or a `callPackage` starts with. */
export function baseLoadedBy(file: ParsedNix, node: Node): Expression | undefined {
  if (node.kind !== "apply" || node.callee.kind === "apply" || !isLoader(calleeName(node))) return undefined;
  const base = baseOf(node.argument);
  return base.kind === "select" || (base.kind === "identifier" && !letValue(file, base)) ? base : undefined;
}

export const isLoader = (name: string) => name === "import" || CALLS_WITH_SET.test(name);

/** Whether a shape with an unknown start says enough to tell one file from another. */
export function isTelling(shape: string): boolean {
  return /\w/.test(shape.replace(/(\/default|\/package)?\.nix$/, ""));
}

/** The folder, or the file, that all paths of a shape lie in. */
export function anchorOf(shape: string): string {
  const unknown = shape.indexOf(UNKNOWN);
  return resolve("/", unknown < 0 ? shape : shape.slice(0, shape.lastIndexOf("/", unknown) + 1));
}

export function matcherOf(shape: string): (path: string) => boolean {
  const tidy = normalize(shape).replace(/(?<=.)\/$/, "");
  if (!tidy.includes(UNKNOWN)) return (path) => path === tidy;
  const [first = "", ...middle] = tidy.split(UNKNOWN);
  const last = middle.pop() ?? "";
  return (path) => {
    let at = path.startsWith(first) ? first.length : -1;
    for (const piece of middle) {
      const found = at < 0 ? -1 : path.indexOf(piece, at);
      at = found < 0 ? -1 : found + piece.length;
    }
    return at >= 0 && path.slice(at).endsWith(last);
  };
}
