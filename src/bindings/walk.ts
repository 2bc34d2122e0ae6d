import { type Dirent, lstatSync, readdirSync, type Stats, statSync } from "node:fs";
import { dirname, join } from "node:path";
import ignore, { type Ignore } from "ignore";
import { messageOf } from "../formats/errors.ts";
import { exists, isLossy, namesIn, pathsMeantBy, realPath, systemPath } from "../formats/file-names.ts";
import { decodeText } from "../formats/text.ts";
import { causeOf, readNixFile, shownPath } from "./nix-file.ts";

export interface Entry {
  /** Absolute, and with no symlink before its last part. */
  path: string;
  type: "file" | "folder" | "symlink" | "other";
  /** A `.nix` file, or a file that was asked for by name. */
  isNix: boolean;
  isGiven?: boolean;
}

/** The rules of one `.gitignore`, and the folder that they are relative to, with its last slash. */
interface Layer {
  base: string;
  rules: Ignore;
}

export function typeOf(stats: Dirent | Stats): Entry["type"] {
  if (stats.isFile()) return "file";
  if (stats.isDirectory()) return "folder";
  return stats.isSymbolicLink() ? "symlink" : "other";
}

function childrenIn(folder: string): { name: string; type: Entry["type"] }[] {
  const children = readdirSync(systemPath(folder), { withFileTypes: true });
  if (!children.some(({ name }) => isLossy(name))) {
    return children.map((child) => ({ name: child.name, type: typeOf(child) }));
  }
  return namesIn(folder).map((name) => ({ name, type: typeOf(lstatSync(systemPath(join(folder, name)))) }));
}

export function repositoryOf(path: string): string | undefined {
  if (exists(join(path, ".git"))) return path;
  return dirname(path) === path ? undefined : repositoryOf(dirname(path));
}

const noRules = () => ignore({ ignorecase: false, allowRelativePaths: true });

/** The layers that hold inside a folder, innermost first. */
function enter(outer: Layer[], folder: string, errors: string[], mayHaveRules = true): Layer[] {
  const base = join(folder, "/");
  // A folder that was asked for, or that an inner file lets back in, must not hide all that it holds.
  const layers = outer.map((layer) => {
    const way = base.slice(layer.base.length);
    if (!layer.rules.ignores(way)) return layer;
    return { ...layer, rules: noRules().add([layer.rules, `!/${way.replace(/[\\*?[\]]/g, "\\$&")}`]) };
  });
  const file = `${base}.gitignore`;
  try {
    if (!mayHaveRules || !exists(file) || !lstatSync(systemPath(file)).isFile()) return layers;
    const text = Buffer.from(decodeText(Buffer.from(readNixFile(file), "latin1")), "latin1").toString();
    return [{ base, rules: noRules().add(text) }, ...layers];
  } catch (error) {
    errors.push(messageOf(error));
    return layers;
  }
}

function layersAbove(folder: string, errors: string[]): Layer[] {
  if ((repositoryOf(folder) ?? folder) === folder) return [];
  return enter(layersAbove(dirname(folder), errors), dirname(folder), errors);
}

function isIgnored(layers: Layer[], path: string): boolean {
  for (const { base, rules } of layers) {
    const { ignored, unignored } = rules.test(path.slice(base.length));
    if (ignored || unignored) return ignored;
  }
  return false;
}

/**
 * The given paths, and the folders, symlinks and Nix files below them that Git would not ignore. Other files matter
 * only in `pkgs/by-name`. Only a symlink that is given by name is followed.
 */
export function listEntries(paths: string[], errors: string[], { withIgnoredNix = false } = {}): Entry[] {
  const entries = new Map<string, Entry>();
  const visit = (folder: string, outer: Layer[]) => {
    const base = join(folder, "/");
    try {
      const children = childrenIn(folder);
      const hasRules = children.some(({ name }) => name === ".gitignore");
      const layers = enter(outer, folder, errors, hasRules);
      for (const { name, type } of children) {
        const path = base + name;
        if (name === ".git" || entries.has(path)) continue;
        const isNix = type === "file" && name.endsWith(".nix");
        if (type === "file" && !isNix && !base.includes("/pkgs/by-name/")) continue;
        if (!(isNix && withIgnoredNix) && isIgnored(layers, type === "folder" ? `${path}/` : path)) continue;
        entries.set(path, { path, type, isNix });
        if (type === "folder") visit(path, layers);
      }
    } catch (error) {
      errors.push(`cannot list ${shownPath(folder)}: ${causeOf(error)}`);
    }
  };
  for (const given of paths.flatMap(pathsMeantBy)) {
    try {
      const type = typeOf(statSync(systemPath(given)));
      if (type === "other") throw new Error("neither a file nor a folder");
      const path = realPath(given);
      entries.set(path, { path, type, isNix: type === "file", isGiven: true });
      if (type === "folder") visit(path, layersAbove(path, errors));
    } catch (error) {
      errors.push(`cannot read ${given}: ${causeOf(error)}`);
    }
  }
  return [...entries.values()];
}
