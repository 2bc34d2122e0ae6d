import { readFileSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { childrenOf, type Expression, type Node } from "../../formats/nix-language/ast.ts";
import { parseSyntax } from "../../formats/nix-language/grammar.ts";
import { locator, readable } from "../../formats/nix-language/position.ts";
import type { Lines } from "./changes.ts";

/** A binding, as a place that a package may be defined in. */
export interface Block extends Lines {
  /** The attribute paths that it may define, from the set that holds it and from the one above. */
  paths: string[][];
  name: string | undefined;
  parent: Block | undefined;
}

/** A path literal, or a flake's `self`. */
export interface Mention {
  target: string;
  block: Block | undefined;
}

/** The bindings of a Nix file, and the files that it names. */
export interface Outline {
  /** Parents first. */
  blocks: Block[];
  mentions: Mention[];
}

/** What `self` stands for in `Mention.target`. */
export const SELF = "self";
/** Nixpkgs' largest file that people edit is a tenth of this. */
const MAX_BYTES = 32 * 2 ** 20;

function parse(file: string): { source: string; root: Expression } | undefined {
  try {
    const stats = statSync(file);
    const source = stats.isFile() && stats.size <= MAX_BYTES ? readFileSync(file, "latin1") : "";
    return { source, root: parseSyntax(source) };
  } catch {
    return undefined;
  }
}

function namesBoundBy(node: Node): string[][] {
  if (node.kind === "inherit") return node.names.map(({ name }) => [name]);
  return node.kind === "assignment" ? [node.path.flatMap(({ name }) => (name ? [readable(name)] : []))] : [];
}

function targetOf(node: Node, file: string): string | undefined {
  if (node.kind === "identifier") return node.name === SELF ? SELF : undefined;
  const [start] = node.kind === "path" ? node.parts : [];
  if (node.kind !== "path" || typeof start !== "string") return undefined;
  // Of `./patches/${version}.patch`, only the folder is known.
  return resolve(dirname(file), node.parts.length > 1 ? start.replace(/[^/]*$/, "") : start);
}

/** Empty for a file that cannot be read or parsed. */
export function outlineOf(file: string): Outline {
  const outline: Outline = { blocks: [], mentions: [] };
  const parsed = parse(file);
  if (!parsed) return outline;
  const positionOf = locator(parsed.source);
  const pending: [Node, Block | undefined][] = [[parsed.root, undefined]];
  for (const [node, parent] of pending) {
    const bound = namesBoundBy(node);
    let block = parent;
    if (bound.length > 0) {
      const above = parent?.name === undefined ? [] : [parent.name];
      const paths = bound.flatMap((names) => [names.slice(-1), [...above, ...names].slice(-2)]);
      const [first, last] = [positionOf(node.start).line, positionOf(node.end - 1).line];
      block = { first, last, paths: paths.filter((path) => path.length > 0), name: bound[0]?.at(-1), parent };
      outline.blocks.push(block);
    }
    const target = targetOf(node, file);
    if (target !== undefined) outline.mentions.push({ target, block });
    // `self.rev` is no use of the flake's files.
    const isFact = node.kind === "select" && node.subject.kind === "identifier" && node.path[0]?.name !== "outPath";
    for (const child of childrenOf(node).slice(isFact ? 1 : 0)) pending.push([child, block]);
  }
  return outline;
}

/** The block and those around it, innermost first. */
export function blocksOutFrom(block: Block | undefined): Block[] {
  return block ? [block, ...blocksOutFrom(block.parent)] : [];
}

/** The innermost blocks that hold some lines. Several can share one line. */
export function blocksAt({ blocks }: Outline, { first, last }: Lines): Block[] {
  const around = blocks.filter((block) => block.first <= first && last <= block.last);
  return around.filter((block) => !around.some(({ parent }) => parent === block));
}
