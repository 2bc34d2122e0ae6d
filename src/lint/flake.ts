import { basename, dirname, join } from "node:path";
import type { ParsedFile } from "../bindings/call-index.ts";
import { readNixFile, wordPattern } from "../bindings/nix-file.ts";
import { attributesRead, skipReader, type Unused } from "../bindings/unused.ts";
import { listEntries } from "../bindings/walk.ts";
import { namesIn } from "../formats/file-names.ts";
import { constantText, type Identifier, type Lambda, withoutParentheses } from "../formats/nix-language/ast.ts";
import { type Definition, type Definitions, definitionsOf } from "../formats/nix-language/definitions.ts";
import { readable } from "../formats/nix-language/position.ts";
import { findingAt, type PlacedFinding } from "./findings.ts";

/** How a file gets at inputs other than through `outputs`, as flake-compat and `lock.nodes.name` do. */
export const READS_LOCK = /flake\.lock|getFlake|flake-compat/;

/** The Nix files below a folder that may read a lock, where that is known without a walk. */
export type KnownLockReaders = (folder: string) => string[] | undefined;

function flakeOf({ path, root }: ParsedFile): { inputs: Definitions | undefined; outputs: Lambda } | undefined {
  const set = withoutParentheses(root);
  if (!path.endsWith("/flake.nix") || set.kind !== "set") return undefined;
  const { named } = definitionsOf(set.bindings, set.recursive);
  const [inputs, written] = [named.get("inputs")?.value, named.get("outputs")?.value];
  const outputs = written?.kind === "definitions" ? undefined : written && withoutParentheses(written);
  if (outputs?.kind !== "lambda") return undefined;
  return { inputs: inputs?.kind === "definitions" ? inputs : undefined, outputs };
}

/** Nix always passes `self`, and it is customary to name it. */
export function isFlakeSelf(file: ParsedFile, binder: Unused): boolean {
  return binder.name === "self" && binder.owner === flakeOf(file)?.outputs;
}

/** The inputs that a `follows` starts from, at any depth. */
function followedIn(value: Definition["value"]): string[] {
  if (value?.kind !== "definitions") return [];
  return [...value.named].flatMap(([name, { value: inner }]) => {
    const target = name === "follows" && inner && inner.kind !== "definitions" ? constantText(inner) : undefined;
    return target?.split("/", 1) ?? followedIn(inner);
  });
}

/** Whether one use of `self`, or of the whole set of inputs, can get at an input. `route` is the keys that lead to it. */
function canReach(file: ParsedFile, use: Identifier, route: string[]): boolean {
  const parent = file.parentOf(use);
  if (parent?.kind !== "select" || parent.subject !== use) {
    const isSource = parent?.kind === "string" || (parent?.kind === "assignment" && parent.path[0]?.name === "src");
    return attributesRead(file, use)?.includes(route[0] ?? "") ?? !isSource;
  }
  return route.every((step, index) => (parent.path[index]?.name ?? step) === step);
}

function isUsedBy(file: ParsedFile, outputs: Lambda, input: string): boolean {
  return file.binders.some((binder) => {
    if (binder.kind === "rec" || binder.owner !== outputs) return false;
    if (binder.kind === "formal" && binder.name === input) return binder.uses.length > 0;
    const viaSelf = ["inputs", input];
    const routes = binder.kind === "parameter" ? [[input], ["self", ...viaSelf]] : [viaSelf];
    if (binder.kind === "formal" && binder.name !== "self") return false;
    return binder.uses.some(({ identifier }) => routes.some((route) => canReach(file, identifier, route)));
  });
}

/** The text that may read the flake's lock. The files beside it come first, which mostly spares the walk. */
function* lockReadersOf({ path, source }: ParsedFile, { body }: Lambda, known?: KnownLockReaders): Generator<string> {
  yield source.slice(body.start, body.end);
  const folder = dirname(path);
  const others = (paths: string[]) =>
    paths.filter((other) => other.endsWith(".nix") && basename(other) !== "flake.nix");
  for (const other of others(namesIn(folder).map((name) => join(folder, name)))) yield textOf(other);
  const below = known?.(folder) ?? listEntries([folder], []).map((entry) => entry.path);
  for (const other of others(below)) yield textOf(other);
}

/** A file that cannot be read is reported where it is linted. */
function textOf(path: string): string {
  try {
    return readNixFile(path);
  } catch {
    return "";
  }
}

/** It errs towards silence: once `inputs` or `self` is handed on whole, every input counts as used. */
export function checkFlakeInputs(file: ParsedFile, known?: KnownLockReaders): PlacedFinding[] {
  const { inputs, outputs } = flakeOf(file) ?? {};
  if (!inputs || !outputs) return [];
  // `inputs.self` holds settings, such as `submodules`.
  const exempt = new Set(["self", ...followedIn(inputs)]);
  const isSkipped = skipReader(file);
  let idle = [...inputs.named].filter(
    ([name, definition]) => !exempt.has(name) && !isUsedBy(file, outputs, name) && !isSkipped(definition),
  );
  for (const text of lockReadersOf(file, outputs, known)) {
    if (READS_LOCK.test(text)) idle = idle.filter(([name]) => !wordPattern([name]).test(text));
    if (idle.length === 0) break;
  }
  return idle.map(([name, { at }]) => {
    const message = `nothing uses or follows the input '${readable(name)}'`;
    return findingAt(file.path, "unused-flake-input", readable(name), message, file.positionOf(at.start));
  });
}
