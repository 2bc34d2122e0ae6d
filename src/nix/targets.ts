import { lstatSync, readlinkSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { batches } from "../formats/collections.ts";
import { messageOf } from "../formats/errors.ts";
import { dig, stringsOf } from "../formats/json.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { argumentBatches } from "./argument-batches.ts";
import { readDerivation } from "./derivation.ts";
import { findDerivers } from "./derivers.ts";
import type { Nix } from "./nix.ts";

/** What evaluates to a derivation: a flake reference, or an attribute of a file. */
export interface Attribute {
  installable: string;
  file?: string | undefined;
}

export interface Refusal {
  target: string;
  error: string;
  /** Where another reading of the target may do better. */
  cause?: "absent" | "other value" | undefined;
}

export type Resolution = { target: string; drvPath: string; attribute?: Attribute; isSystem?: boolean } | Refusal;

type Attempt = Resolution[] | Omit<Refusal, "target">;

/** Nix keeps all that one call evaluates in memory. */
const MAX_TARGETS_A_CALL = 5000;
const FOREIGN_DRV = /^[^#]*\.drv$/;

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
    const path = options.file === undefined ? storePathOf(store, withoutOutputs(target)) : undefined;
    if (path?.endsWith(".drv")) resolved.push({ target, drvPath: path });
    else if (path) outputs.set(target, path);
    else if (FOREIGN_DRV.test(target)) resolved.push({ target, error: explainForeignDrv(store, target) });
    else attributes.push(target);
  }
  if (options.file !== undefined && targets.length === 0) attributes.push("");
  const pathOf = (target: string) => outputs.get(target) ?? target;
  const derive = async (group: string[]): Promise<Attempt> => {
    const derivers = await findDerivers(nix, store, group.map(pathOf));
    return typeof derivers === "string"
      ? { error: derivers }
      : derivers.map((deriver, i) => ({ target: group[i] ?? "", ...deriver }));
  };
  const found = [resolved];
  for (const group of argumentBatches(outputs.keys(), pathOf)) found.push(await inHalves(group, derive));
  for (const group of [...batches(attributes, MAX_TARGETS_A_CALL)].flatMap((some) => argumentBatches(some))) {
    found.push(await inHalves(group, (some) => evaluate(nix, some, options)));
  }
  return found.flat();
}

/** One Nix call serves all the targets. When it fails, halving finds the ones at fault. */
async function inHalves(targets: string[], attempt: (group: string[]) => Promise<Attempt>): Promise<Resolution[]> {
  const result = await attempt(targets);
  if (Array.isArray(result)) return result;
  if (targets.length === 1) return targets.map((target) => ({ target, ...result }));
  const middle = targets.length >> 1;
  return [...(await inHalves(targets.slice(0, middle), attempt)), ...(await inHalves(targets.slice(middle), attempt))];
}

const withoutOutputs = (target: string) => target.replace(/\.drv[\^!].*$/, ".drv");

/** A `.drv` or an output, as opposed to something to evaluate. */
export function isStoreTarget(store: StoreFiles, target: string): boolean {
  return FOREIGN_DRV.test(target) || storePathOf(store, withoutOutputs(target)) !== undefined;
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

export function fileFlags(file: string | undefined): string[] {
  return file === undefined ? [] : ["--file", file];
}

async function evaluate(nix: Nix, targets: string[], { file, build, onLine }: TargetOptions): Promise<Attempt> {
  const restraint = build ? [] : ["--max-jobs", "0", "--builders", ""];
  // A dry run is the one batch evaluation whose answer keeps the order of the targets.
  const command = ["build", "--dry-run", "--json", "--no-link", ...restraint, ...fileFlags(file)];
  const result = await nix.evaluate(command, targets, (line) => {
    if (/^(warning|trace|copying|unpacking|downloading|fetching|building)\b/.test(line)) onLine(line);
  });
  if (!result.ok) return explainRefusal(nix.errorOf(result.stderr), result.stderr);
  const built: unknown = JSON.parse(result.stdout);
  const drvPaths = Array.isArray(built) ? built.flatMap((entry) => stringsOf(dig(entry, "drvPath"))) : [];
  if (targets[0] === "" && drvPaths.length > 1) return drvPaths.map((drvPath) => ({ target: "", drvPath }));
  if (drvPaths.length !== targets.length) {
    const set = drvPaths.length > 1 ? `, but a set of ${drvPaths.length}. Name one of them.` : "";
    return { error: `it is not a derivation${set}`, cause: "other value" };
  }
  return targets.map((target, i) => ({ target, drvPath: drvPaths[i] ?? "", attribute: { installable: target, file } }));
}

const OTHER_VALUE =
  /entries in its context|does not evaluate to a derivation|to be a derivation|^flake output attribute .* is not a derivation/;
const ABSENT = /^flake '.*' does not provide attribute|^attribute '.*' in selection path/;

function explainRefusal(message: string, stderr: string): Attempt {
  const setting = /\bNIXPKGS_ALLOW_[A-Z_]+=1/.exec(stderr)?.[0];
  if (setting) {
    const reason = message.split(/\n(?:a\) To temporarily|You can install it anyway)/)[0];
    return {
      error: `${reason}\nTo allow it, run with ${setting} in the environment, and add -- --impure for a flake.`,
    };
  }
  if (OTHER_VALUE.test(message)) {
    return { error: `it is not a derivation (${message.split("\n")[0]})`, cause: "other value" };
  }
  return { error: message, cause: ABSENT.test(message) ? "absent" : undefined };
}
