import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { ExpectedError } from "../formats/errors.ts";
import { flakeInstallable, showAttributePath } from "../nix/attribute-path.ts";
import { type Checkout, findCheckout, isFolder, requireCheckout } from "../nix/checkout.ts";
import { currentSystem } from "../nix/package-set.ts";
import { MAX_MEMBERS, Prober } from "../nix/probe.ts";
import type { Resolution, TargetOptions } from "../nix/targets.ts";
import { membersOf, resolveAttributes, resolveInstallables } from "./attributes.ts";
import type { Session } from "./prepare.ts";
import { type Meaning, meaningsOf } from "./shorthand.ts";

/** A word as it was typed, or what a flag asks of the checkout here. */
export type Target =
  | string
  | { kind: "attribute"; name: string }
  /** An empty `revision` stands for the branch point. */
  | { kind: "changed"; revision: string }
  | { kind: "everything" };

export interface Wanted {
  targets: Target[];
  file: string | undefined;
  /** The targets are flakes or sets, and stand for every package in them. */
  all?: boolean | undefined;
  build: boolean;
}

/** What is still to be looked for in each checkout. */
class Errands {
  private readonly byFolder = new Map<string, { checkout: Checkout; attributes: Set<string>; paths: string[] }>();

  in(checkout: Checkout) {
    const errands = this.byFolder.get(checkout.folder) ?? { checkout, attributes: new Set<string>(), paths: [] };
    this.byFolder.set(checkout.folder, errands);
    return errands;
  }

  all() {
    return this.byFolder.values();
  }
}

/** The file itself, a folder's own recipe, or else the recipes below it. */
function recipesAt(path: string): string[] {
  if (!isFolder(path)) return [path];
  const entries = readdirSync(path, { withFileTypes: true }).filter(({ name }) => !name.startsWith("."));
  const own = ["package.nix", "default.nix"].map((name) => join(path, name)).find(existsSync);
  if (own) return [own];
  return entries.flatMap((entry) =>
    entry.isDirectory() || entry.name.endsWith(".nix") ? recipesAt(join(path, entry.name)) : [],
  );
}

async function* resolvePaths(
  session: Session,
  checkout: Checkout,
  paths: string[],
  options: TargetOptions,
): AsyncIterable<Resolution> {
  if (paths.length === 0) return;
  const { findOwners } = await import("./owners/owners.ts");
  const recipes = new Map(paths.map((path) => [path, recipesAt(realpathSync(path))]));
  const owners = await findOwners(session.nix, checkout, [...new Set([...recipes.values()].flat())], async () => []);
  const names = new Set<string>();
  for (const [target, files] of recipes) {
    const found = files.flatMap((file) => owners.get(file) ?? []);
    for (const { path } of found) names.add(showAttributePath(path));
    if (found.length > 0) continue;
    const advice = `Name one by its attribute${files.length === 1 ? `, or try --file ${target}` : ""}.`;
    yield { target, error: `no package of ${checkout.folder} was found to be defined there. ${advice}` };
  }
  yield* resolveAttributes(session, checkout.source, [...names], options);
}

/** With no target, the packages here are checked, unless they are so many that nobody would mean that. */
async function* resolveEverything(session: Session, options: TargetOptions): AsyncIterable<Resolution> {
  const checkout = findCheckout(".");
  if (!checkout) throw new ExpectedError("no target. Try `nix-check-deps nixpkgs#hello`, or --help.");
  const { source, folder } = checkout;
  const system = "flake" in source ? await currentSystem(session.nix) : "";
  const roots =
    "file" in source
      ? [{ file: source.file, system: undefined }]
      : ["packages", "legacyPackages"].map((output) => ({ ...source, prefix: [output, system] }));
  for (const root of roots) {
    const prober = new Prober(session.nix, [root], { instantiate: true, onLine() {} });
    await prober.ask([[]]);
    const set = prober.get([]);
    if (!set || set.members?.length === 0) continue;
    if (set.kind === "set" && !set.members) {
      const choices = "Name a package, or use --changed or --all.";
      throw new ExpectedError(`no target, and ${basename(folder)} has over ${MAX_MEMBERS} attributes. ${choices}`);
    }
    if ("file" in root) return yield* membersOf(session, "", { ...options, file: root.file });
    return yield* membersOf(session, flakeInstallable(root.flake, root.prefix), options);
  }
  if ("file" in source) throw new ExpectedError(`no target, and ${join(folder, "default.nix")} holds no packages`);
  const hasSystems = readFileSync(join(folder, "flake.nix"), "latin1").includes("nixosConfigurations");
  for await (const found of membersOf(session, source.flake, options)) {
    yield "error" in found && hasSystems ? { ...found, error: `${found.error}. Name a NixOS configuration.` } : found;
  }
}

async function* resolveAsNixDoes(session: Session, words: string[], { all }: Wanted, options: TargetOptions) {
  if (!all) return yield* resolveInstallables(session, words, options);
  for (const word of words) yield* membersOf(session, word, options);
}

/** From what the user typed to derivations. A bad target costs only itself. */
export async function* resolve(
  session: Session,
  wanted: Wanted,
  onLine: (line: string) => void,
): AsyncIterable<Resolution> {
  const { targets, file, build } = wanted;
  const options = { file, build, onLine };
  if (targets.length === 0 && !wanted.all) return yield* resolveInstallables(session, [], options);
  if (targets.length === 0) {
    // `--all` takes the flake here, and only without one a `default.nix`.
    const source = file === undefined && !existsSync("flake.nix") ? findCheckout(".")?.source : undefined;
    const whole = source && "file" in source ? source.file : file;
    return yield* membersOf(session, whole === undefined ? "." : "", { ...options, file: whole });
  }

  const words = [...new Set(targets.filter((target) => typeof target === "string"))];
  const meanings = await meaningsOf(session, words, file, onLine);
  const errands = new Errands();
  const installables: string[] = [];
  for (const [word, meaning] of meanings) {
    if (meaning.kind === "installable" || meaning.kind === "installable or path") installables.push(word);
    else if (meaning.kind === "path") errands.in(meaning.checkout).paths.push(word);
    else errands.in(meaning.checkout).attributes.add(word);
  }
  let here: Checkout | undefined;
  for (const target of targets) {
    if (typeof target === "string") continue;
    if (target.kind === "everything") yield* resolveEverything(session, options);
    else if (target.kind === "attribute" && file !== undefined) installables.push(target.name);
    else {
      here ??= requireCheckout(file, target.kind === "changed" ? "--changed" : "-A");
      const { attributes } = errands.in(here);
      if (target.kind === "attribute") attributes.add(target.name);
      else {
        const { changedPackages } = await import("./owners/changed-packages.ts");
        for (const name of await changedPackages(session.nix, here, target.revision, onLine)) attributes.add(name);
      }
    }
  }

  async function* orAsPaths(resolutions: AsyncIterable<Resolution>, kind: Meaning["kind"]) {
    for await (const resolution of resolutions) {
      const meaning = meanings.get(resolution.target);
      const isAbsent = "error" in resolution && resolution.cause === "absent";
      if (isAbsent && meaning?.kind === kind && "checkout" in meaning)
        errands.in(meaning.checkout).paths.push(resolution.target);
      else yield resolution;
    }
  }
  if (installables.length > 0)
    yield* orAsPaths(resolveAsNixDoes(session, installables, wanted, options), "installable or path");
  for (const { checkout, attributes, paths } of errands.all()) {
    yield* orAsPaths(resolveAttributes(session, checkout.source, [...attributes], options), "attribute or path");
    yield* resolvePaths(session, checkout, paths, options);
  }
}
