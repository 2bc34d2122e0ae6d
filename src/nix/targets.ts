import { lstatSync, readlinkSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { messageOf } from "../formats/errors.ts";
import { dig, stringsOf } from "../formats/json.ts";
import { words } from "../formats/text.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { readDerivation } from "./derivation.ts";
import type { Nix } from "./nix.ts";
import { nixError } from "./run.ts";

/** What evaluates to a derivation: a flake reference, or an attribute of a file. */
export interface Attribute {
  installable: string;
  file?: string | undefined;
}

export type Resolution = { target: string; drvPath: string; attribute?: Attribute } | { target: string; error: string };

export interface TargetOptions {
  file: string | undefined;
  build: boolean;
  onLine(line: string): void;
}

/** Turns what the user typed into derivations. A bad target costs only itself. */
export async function resolveTargets(nix: Nix, store: StoreFiles, targets: string[], options: TargetOptions) {
  const resolved: Resolution[] = [];
  const attributes: string[] = [];
  const outputs = new Map<string, string>();
  for (const target of new Set(targets)) {
    const path = options.file === undefined ? storePathOf(store, target.replace(/\.drv[\^!].*$/, ".drv")) : undefined;
    if (path?.endsWith(".drv")) resolved.push({ target, drvPath: path });
    else if (path) outputs.set(target, path);
    else if (/^[^#]*\.drv$/.test(target)) resolved.push({ target, error: explainForeignDrv(store, target) });
    else attributes.push(target);
  }
  if (options.file !== undefined && targets.length === 0) attributes.push("");
  return [
    ...resolved,
    ...(await inHalves([...outputs.keys()], (group) => findDerivers(nix, store, group, outputs))),
    ...(await inHalves(attributes, (group) => evaluate(nix, group, options))),
  ];
}

/** One Nix call serves all the targets. When it fails, halving finds the ones at fault. */
async function inHalves(
  targets: string[],
  attempt: (group: string[]) => Promise<Resolution[] | string>,
): Promise<Resolution[]> {
  if (targets.length === 0) return [];
  const result = await attempt(targets);
  if (typeof result !== "string") return result;
  if (targets.length === 1) return targets.map((target) => ({ target, error: result }));
  const middle = targets.length >> 1;
  return [...(await inHalves(targets.slice(0, middle), attempt)), ...(await inHalves(targets.slice(middle), attempt))];
}

/** The store path that a target is, or leads to through links such as `./result`. */
export function storePathOf(store: StoreFiles, target: string): string | undefined {
  if (target.includes("#")) return undefined;
  let path = resolve(target);
  try {
    for (let hops = 0; hops < 40 && !store.ownerOf(path) && lstatSync(path).isSymbolicLink(); hops++) {
      path = resolve(dirname(path), readlinkSync(path));
    }
  } catch {
    return undefined;
  }
  return store.ownerOf(path);
}

function explainForeignDrv(store: StoreFiles, target: string): string {
  try {
    readDerivation(target, target);
    return `it is not in the Nix store ${store.storeDir}, so Nix cannot build it`;
  } catch (error) {
    return messageOf(error);
  }
}

async function findDerivers(nix: Nix, store: StoreFiles, targets: string[], paths: Map<string, string>) {
  const result = await nix.store(["--query", "--deriver", ...targets.flatMap((target) => paths.get(target) ?? [])]);
  if (!result.ok) return nixError(result.stderr);
  const derivers = words(result.stdout);
  return targets.map((target, i): Resolution => {
    const drvPath = derivers[i] ?? "";
    if (store.resolve(drvPath)) return { target, drvPath };
    const cause = drvPath.endsWith(".drv")
      ? `its derivation ${drvPath} is not in the store`
      : "its deriver is not known";
    return { target, error: `${cause}. Name the package by its attribute instead.` };
  });
}

export function fileFlags(file: string | undefined): string[] {
  return file === undefined ? [] : ["--file", file];
}

async function evaluate(nix: Nix, targets: string[], { file, build, onLine }: TargetOptions) {
  const restraint = build ? [] : ["--max-jobs", "0", "--builders", ""];
  // A dry run is the one batch evaluation whose answer keeps the order of the targets.
  const command = ["build", "--dry-run", "--json", "--no-link", ...restraint, ...fileFlags(file)];
  const result = await nix.evaluate(command, targets, (line) => {
    if (/^(warning|trace|copying|unpacking|downloading|fetching|building)\b/.test(line)) onLine(line);
  });
  if (!result.ok) return explainRefusal(result.stderr);
  const built: unknown = JSON.parse(result.stdout);
  const drvPaths = Array.isArray(built) ? built.flatMap((it) => stringsOf(dig(it, "drvPath"))) : [];
  if (targets[0] === "" && drvPaths.length > 1) return drvPaths.map((drvPath) => ({ target: "", drvPath }));
  if (drvPaths.length !== targets.length) {
    return `it is not a derivation${drvPaths.length > 1 ? `, but a set of ${drvPaths.length}. Name one of them.` : ""}`;
  }
  return targets.map((target, i) => ({ target, drvPath: drvPaths[i] ?? "", attribute: { installable: target, file } }));
}

function explainRefusal(stderr: string): string {
  const message = nixError(stderr);
  const setting = /\bNIXPKGS_ALLOW_[A-Z_]+=1/.exec(stderr)?.[0];
  if (setting) {
    const reason = message.split(/\n(?:a\) To temporarily|You can install it anyway)/)[0];
    return `${reason}\nTo allow it, run with ${setting} in the environment, and add -- --impure for a flake.`;
  }
  const isOtherValue = /entries in its context|does not evaluate to a derivation|to be a derivation/.test(message);
  return isOtherValue ? `it is not a derivation (${message.split("\n")[0]})` : message;
}
