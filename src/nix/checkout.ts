import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { ExpectedError } from "../formats/errors.ts";
import { type Expression, walk } from "../formats/nix-language/ast.ts";
import { parseSyntax } from "../formats/nix-language/grammar.ts";
import { flakeInstallable, showAttributePath } from "./attribute-path.ts";
import type { PackageSource } from "./package-set.ts";
import type { Attribute } from "./targets.ts";

/** A set of packages whose Nix files lie on this machine. */
export interface Checkout {
  /** Absolute, and free of links. */
  folder: string;
  source: PackageSource;
}

export const isFolder = (path: string) => existsSync(path) && statSync(path).isDirectory();

function textOf(file: string): string | undefined {
  try {
    return statSync(file).isFile() ? readFileSync(file, "latin1") : undefined;
  } catch {
    return undefined;
  }
}

function tryParse(text: string): Expression | undefined {
  try {
    return parseSyntax(text);
  } catch {
    return undefined;
  }
}

/** A recipe waits for arguments, and a set does not. What does not parse is left for Nix to explain. */
function opensAlone(text: string): boolean {
  const root = tryParse(text);
  return root?.kind !== "lambda" || (root.pattern?.formals.every(({ fallback }) => fallback) ?? false);
}

/** As in Nixpkgs. Its `default.nix` gives the same packages, copies nothing to the store, and sees untracked files. */
function onlyWraps(flake: string, defaultNix: string): boolean {
  const bound = new Set<string | undefined>();
  const root = tryParse(flake);
  if (!root || defaultNix.includes("<nixpkgs>") || !/\bimport\s+\.\/(\.|default\.nix)(?![\w./])/.test(flake))
    return false;
  walk(root, (node) => {
    if (node.kind === "assignment") for (const { name } of node.path) bound.add(name);
    if (node.kind === "inherit") for (const { name } of node.names) bound.add(name);
  });
  return (
    bound.has("legacyPackages") &&
    !["packages", "defaultPackage", "nixosConfigurations"].some((name) => bound.has(name))
  );
}

/** The folder and those above it, up to the top of its repository. */
export function foldersUpFrom(start: string): string[] {
  const isTop = dirname(start) === start || existsSync(join(start, ".git"));
  return isTop ? [start] : [start, ...foldersUpFrom(dirname(start))];
}

export function repositoryAround(folder: string): string | undefined {
  const top = foldersUpFrom(folder).at(-1);
  return top !== undefined && existsSync(join(top, ".git")) ? top : undefined;
}

function checkoutIn(folder: string): Checkout | undefined {
  const [flake, file] = [textOf(join(folder, "flake.nix")), textOf(join(folder, "default.nix"))];
  const way = relative(realpathSync("."), folder) || ".";
  const shown = way.startsWith(".") ? way : `./${way}`;
  if (flake !== undefined && (file === undefined || !onlyWraps(flake, file))) {
    return { folder, source: { flake: shown } };
  }
  return file !== undefined && opensAlone(file) ? { folder, source: { file: shown } } : undefined;
}

/** The nearest flake or `default.nix` at or above a folder. Under another's `pkgs`, a `default.nix` is only a recipe. */
export function findCheckout(start: string): Checkout | undefined {
  const folders = foldersUpFrom(realpathSync(start));
  let nearest: Checkout | undefined;
  for (const [depth, folder] of folders.entries()) {
    // A shared folder such as /tmp may hold anybody's files.
    if (depth > 0 && (statSync(folder).mode & 0o1002) === 0o1002) break;
    if (nearest && !basename(folders[depth - 1] ?? "").startsWith("pkgs")) continue;
    nearest = checkoutIn(folder) ?? nearest;
    if (nearest && existsSync(join(nearest.folder, "flake.nix"))) break;
  }
  return nearest;
}

/** That of `--file`, else the one here. */
export function requireCheckout(file: string | undefined, purpose: string): Checkout {
  if (file !== undefined) {
    if (!existsSync(file)) throw new ExpectedError(`${purpose} needs a file on this machine, which ${file} is not`);
    return { folder: realpathSync(isFolder(file) ? file : dirname(file)), source: { file } };
  }
  const checkout = findCheckout(".");
  if (checkout) return checkout;
  throw new ExpectedError(`${purpose} needs a flake.nix or default.nix here or above, or --file`);
}

export function attributeIn(source: PackageSource, path: string[]): Attribute {
  return "file" in source
    ? { installable: showAttributePath(path), file: source.file }
    : { installable: flakeInstallable(source.flake, path), file: undefined };
}
