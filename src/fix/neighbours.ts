import { dirname, resolve } from "node:path";
import { CallIndex } from "../bindings/call-index.ts";
import { conventionalName, passedBy } from "../bindings/call-sites.ts";
import { isInside, type NixFile } from "../bindings/nix-file.ts";
import { readTrees } from "../bindings/trees.ts";
import { ancestorsOf, callOf, placeOf } from "./syntax.ts";

const MAX_ROUNDS = 3;
const UPWARD_PATH = /(?<![\w./-])(?:\.\/)?\.\.\/[\w./+-]*/g;

/** Its own folder and those that it reaches, as with `../pkgs`: it may load what lies there without naming it. */
function foldersNamedBy({ path, source }: NixFile): string[] {
  return [dirname(path), ...(source.match(UPWARD_PATH) ?? []).map((upward) => resolve(dirname(path), upward))];
}

/**
 * The calls and overrides that can concern some files and attributes. Parsing all of Nixpkgs would take most of a
 * minute, so it covers the files that name one of them or an alias, and those in or naming a folder above.
 */
export function indexNeighbours(paths: string[], attributes: string[]): CallIndex {
  const unread = new Set(readTrees(paths, []));
  const chosen: NixFile[] = [];
  let names = new Set([...attributes, ...paths.map(conventionalName)]);
  for (let round = 1; ; round++) {
    for (const file of unread) {
      const isAbove =
        round === 1 && foldersNamedBy(file).some((folder) => paths.some((path) => isInside(folder, path)));
      if (!isAbove && ![...names].some((name) => file.source.includes(name))) continue;
      chosen.push(file);
      unread.delete(file);
    }
    const index = new CallIndex(chosen);
    const grown = index.withAliases([
      ...names,
      ...paths.flatMap((path) => callsOf(index, path).flatMap((call) => call.names)),
    ]);
    if (grown.size === names.size || round === MAX_ROUNDS) return index;
    names = grown;
  }
}

interface Call {
  place: string;
  names: string[];
  hasArguments: boolean;
}

/** Where a file is imported or called, with the attributes that the result is given to. */
export function callsOf(index: CallIndex, path: string, depth = 0): Call[] {
  return index.referencesTo(path).flatMap(({ file, node, isComputed }) => {
    const around = ancestorsOf(file, node);
    const call = around.find((outer) => outer.kind !== "parentheses");
    if (isComputed || call?.kind !== "apply" || !/^(import|call\w+)$/.test(callOf(call).name)) return [];
    const outer = file.parentOf(call);
    const passed = outer?.kind === "apply" && outer.callee === call ? passedBy(file, outer.argument) : undefined;
    const holder = around.find((outer) => outer.kind === "assignment" || outer.kind === "inherit");
    const keys = holder?.kind === "inherit" ? holder.names : (holder?.path.slice(-1) ?? []);
    const hasArguments = passed !== undefined && (passed.names.length > 0 || !passed.isComplete);
    // A file such as `2.nix` is nothing but a call of `generic.nix`, so its own callers name the result.
    const outerNames = () => [
      conventionalName(file.path),
      ...callsOf(index, file.path, depth + 1).flatMap(({ names }) => names),
    ];
    const names = holder || depth >= MAX_ROUNDS ? keys.flatMap(({ name }) => name ?? []) : outerNames();
    return [{ place: placeOf(file, node), names, hasArguments }];
  });
}
