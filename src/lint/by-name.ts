import { statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { ParsedFile } from "../bindings/call-index.ts";
import { isInside, shownPath } from "../bindings/nix-file.ts";
import type { Entry } from "../bindings/walk.ts";
import { exists, namesIn, realPath, shownName, systemPath } from "../formats/file-names.ts";
import { type Path, walk } from "../formats/nix-language/ast.ts";
import { readable } from "../formats/nix-language/position.ts";
import { checkAttributes } from "../nix/by-name.ts";
import type { Nix } from "../nix/nix.ts";
import { findingAt, type PlacedFinding, type Rule } from "./findings.ts";

const SHARD = /^[a-z_][a-z0-9_-]?$/;
const NAME = /^[a-zA-Z_][\w-]*$/;

/** A path's place below `pkgs/by-name`. `folder` is the package's, or the shard's if the path goes no deeper. */
function placeOf(path: string) {
  if (!path.includes("/pkgs/by-name/")) return undefined;
  const [, root, shard, name, rest] = /^(.*?)\/pkgs\/by-name\/([^/]+)(?:\/([^/]+)(\/.*)?)?$/s.exec(path) ?? [];
  if (root === undefined || shard === undefined) return undefined;
  const shardFolder = `${root}/pkgs/by-name/${shard}`;
  return { root: root || "/", shard, shardFolder, name, folder: join(shardFolder, name ?? ""), isWithin: !!rest };
}

function finding(rule: Rule, path: string, name: string, message: string): PlacedFinding {
  return findingAt(path, rule, shownName(name), shownName(message));
}

/** What is wrong with where a path leads, if anything. */
function escapeOf(folder: string, path: string): string | undefined {
  if (isInside(folder, path) && !exists(path)) return "leads to nothing";
  return isInside(folder, path) && isInside(folder, realPath(path)) ? undefined : "leaves the package's folder";
}

function checkShard({ path, type }: Entry, shard: string): PlacedFinding[] {
  if (shard === "README.md") return [];
  const report = (message: string) => [finding("by-name-shard", path, shard, message)];
  if (type !== "folder") return report(`'${shard}' is not a folder; pkgs/by-name holds only shards and README.md`);
  return SHARD.test(shard)
    ? []
    : report(`shard '${shard}' must be one or two of a-z, 0-9, - and _, and start with a-z or _`);
}

function checkPackage({ path, type }: Entry, shard: string, name: string, siblings: string[]): PlacedFinding[] {
  const findings: PlacedFinding[] = [];
  const report = (rule: Rule, message: string) => findings.push(finding(rule, path, name, message));
  if (type !== "folder") return [finding("by-name-package-file", path, name, `'${name}' is not a package's folder`)];
  const lowered = name.toLowerCase();
  const twin = siblings.find((other) => other !== name && other.toLowerCase() === lowered);
  if (twin) report("by-name-name", `'${name}' differs only in case from '${twin}'`);
  if (!NAME.test(name)) {
    report("by-name-name", `'${name}' must consist of a-z, A-Z, 0-9, - and _, and not start with a digit or -`);
  } else if (SHARD.test(shard) && shard !== lowered.slice(0, 2)) {
    report("by-name-shard", `'${name}' belongs in pkgs/by-name/${lowered.slice(0, 2)}/${name}`);
  }
  const file = join(path, "package.nix");
  if (!exists(file)) report("by-name-package-file", `'${name}' has no package.nix`);
  else if (!statSync(systemPath(file)).isFile())
    report("by-name-package-file", `package.nix of '${name}' is not a file`);
  return findings;
}

/** The entries below `pkgs/by-name`, with the shard and the package of any that was given on its own. */
function withAncestors(entries: Entry[]): Entry[] {
  const all = new Map<string, Entry>();
  for (const entry of entries) {
    const place = placeOf(entry.path);
    if (!place) continue;
    for (const path of [place.shardFolder, place.folder]) {
      if (!all.has(path)) all.set(path, { path, type: "folder", isNix: false });
    }
    all.set(entry.path, entry);
  }
  return [...all.values()];
}

/** The rules that need only the names and kinds of files. */
export function checkLayout(entries: Entry[]): PlacedFinding[] {
  const shards = new Map<string, string[]>();
  return withAncestors(entries).flatMap((entry) => {
    const place = placeOf(entry.path);
    if (!place) return [];
    const { shard, shardFolder, name, folder, isWithin } = place;
    if (name === undefined) return checkShard(entry, shard);
    if (isWithin) {
      const fault = entry.type === "symlink" && escapeOf(folder, entry.path);
      return fault ? [finding("by-name-reference", entry.path, name, `this symlink ${fault}`)] : [];
    }
    const siblings = shards.get(shardFolder) ?? namesIn(shardFolder);
    shards.set(shardFolder, siblings);
    return checkPackage(entry, shard, name, siblings);
  });
}

function faultOf({ parts }: Path, base: string, folder: string): string | undefined {
  const [text] = parts;
  if (typeof text !== "string" || parts.length > 1) return "is interpolated, so it could leave the package's folder";
  return /^[/~]/.test(text) ? "is not relative to the package's folder" : escapeOf(folder, resolve(base, text));
}

/** The path expressions in one file of a package. */
export function checkReferences(file: ParsedFile): PlacedFinding[] {
  const { path } = file;
  const { name, folder, isWithin } = placeOf(path) ?? {};
  if (!name || !folder || !isWithin) return [];
  const findings: PlacedFinding[] = [];
  walk(file.root, (node) => {
    const fault =
      node.kind === "path"
        ? faultOf(node, dirname(path), folder)
        : node.kind === "searchPath" && "is looked up outside the package's folder";
    if (!fault) return;
    const message = `the path ${readable(file.source.slice(node.start, node.end))} ${fault}`;
    findings.push({ ...finding("by-name-reference", path, name, message), ...file.positionOf(node.start) });
  });
  return findings;
}

/** Evaluates the package set above each `pkgs/by-name`. */
export async function checkEvaluation(nix: Nix, entries: Entry[], errors: string[]): Promise<PlacedFinding[]> {
  // Their attributes would only fail for the reason that is already reported.
  const fileless = new Set(
    checkLayout(entries).flatMap(({ rule, name }) => (rule === "by-name-package-file" ? name : [])),
  );
  const roots = new Map<string, Map<string, string>>();
  for (const { path, type } of withAncestors(entries)) {
    const { root, name, isWithin } = placeOf(path) ?? {};
    if (!root || !name || isWithin || type !== "folder" || !NAME.test(name)) continue;
    if (fileless.has(name)) continue;
    roots.set(root, (roots.get(root) ?? new Map<string, string>()).set(name, path));
  }
  const findings: PlacedFinding[] = [];
  for (const [root, folders] of roots) {
    const result = await checkAttributes(nix, root, [...folders.keys()]);
    if (typeof result === "string") errors.push(`cannot evaluate ${shownPath(join(root, "default.nix"))}: ${result}`);
    for (const [name, fault] of typeof result === "string" ? [] : result) {
      findings.push(finding("by-name-attribute", folders.get(name) ?? root, name, `attribute '${name}' ${fault}`));
    }
  }
  return findings;
}
