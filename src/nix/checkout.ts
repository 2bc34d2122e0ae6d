import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { ExpectedError } from "../formats/errors.ts";
import { parseSyntax } from "../formats/nix-language/grammar.ts";
import { withoutHashComments } from "../formats/text.ts";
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

/** A recipe waits for arguments, and a set does not. What does not parse is left for Nix to explain. */
function opensAlone(text: string): boolean {
  try {
    const root = parseSyntax(text);
    return root.kind !== "lambda" || (root.pattern?.formals.every(({ fallback }) => fallback) ?? false);
  } catch {
    return true;
  }
}

/** As in Nixpkgs. Its `default.nix` gives the same packages, copies nothing to the store, and sees untracked files. */
function onlyWrapsDefaultNix(flake: string): boolean {
  const code = withoutHashComments(flake);
  const offersMore = /(?<![.\w])(packages|defaultPackage|nixosConfigurations)\s*[.=]/.test(code);
  return code.includes("legacyPackages") && /\bimport\s+\.\/(\.|default\.nix)(?![\w./])/.test(code) && !offersMore;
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
  if (flake !== undefined && (file === undefined || !onlyWrapsDefaultNix(flake))) {
    return { folder, source: { flake: shown } };
  }
  return file !== undefined && opensAlone(file) ? { folder, source: { file: shown } } : undefined;
}

/** The nearest flake or `default.nix` at or above a folder. */
export function findCheckout(start: string): Checkout | undefined {
  for (const folder of foldersUpFrom(realpathSync(start))) {
    // A shared folder such as /tmp may hold anybody's files.
    const isShared = folder !== realpathSync(start) && (statSync(folder).mode & 0o1002) === 0o1002;
    if (isShared) return undefined;
    const checkout = checkoutIn(folder);
    if (checkout) return checkout;
  }
  return undefined;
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
