// Attributes that stand for more than one derivation: sets of packages, and NixOS configurations.
import { ExpectedError } from "../formats/errors.ts";
import { flakeInstallable } from "../nix/attribute-path.ts";
import { attributeIn } from "../nix/checkout.ts";
import { parseInstallable } from "../nix/installable.ts";
import { listPackages, type PackageSource } from "../nix/package-set.ts";
import { Prober } from "../nix/probe.ts";
import { type Refusal, type Resolution, resolveTargets, type TargetOptions } from "../nix/targets.ts";
import type { Session } from "./prepare.ts";

const TOPLEVEL = ["config", "system", "build", "toplevel"];
const CONFIGURATIONS = "nixosConfigurations";

/** Every package of a flake, or of a set in the file. */
export async function* membersOf({ nix }: Session, target: string, options: TargetOptions): AsyncIterable<Resolution> {
  const { file, onLine } = options;
  const source = file === undefined ? { flake: target } : { file };
  try {
    for await (const found of listPackages(nix, source, { attributePath: file && target, onLine })) {
      yield { target: found.attribute.installable, ...found };
    }
  } catch (error) {
    if (!(error instanceof ExpectedError)) throw error;
    yield { target, error: error.message };
  }
}

/** `otherwise` serves for what holds no packages after all. */
async function* setOr(session: Session, target: string, options: TargetOptions, otherwise: Refusal) {
  let isEmpty = true;
  for await (const member of membersOf(session, target, options)) {
    if (member.target === target && "error" in member) continue;
    isEmpty = false;
    yield member;
  }
  if (isEmpty) yield otherwise;
}

async function systemAt({ nix, store }: Session, target: string, toplevel: string, options: TargetOptions) {
  const found = await resolveTargets(nix, store, [toplevel], options);
  return found.map((resolution): Resolution => ({ ...resolution, target, isSystem: true }));
}

/** Nothing for a text that is no attribute path: Nix has its own words for that. */
function pathOf(installable: string, file: string | undefined): string[] {
  try {
    return parseInstallable({ installable, file }).path;
  } catch {
    return [];
  }
}

async function* reconsiderInFlake(
  session: Session,
  refusal: Refusal,
  options: TargetOptions,
): AsyncIterable<Resolution> {
  const { target, cause } = refusal;
  const path = pathOf(target, undefined);
  const host = path.length === 2 && path[0] === CONFIGURATIONS ? path.slice(1) : path;
  if (cause && host.length === 1 && (cause === "absent" || host !== path)) {
    const toplevel = flakeInstallable(target.replace(/#.*/s, ""), [CONFIGURATIONS, ...host, ...TOPLEVEL]);
    for (const system of await systemAt(session, target, toplevel, options)) {
      if (!("error" in system) || system.cause !== "absent") yield system;
      else if (/^Did you mean/m.test(refusal.error)) yield refusal;
      else yield { ...refusal, error: refusal.error + (/\nDid you mean.*/.exec(system.error)?.[0] ?? "") };
    }
  } else if (cause === "other value" && path.length > 0) yield* setOr(session, target, options, refusal);
  else yield refusal;
}

/** Resolves those attributes of a file that hold packages, and puts the others in `rest`. */
async function* probeFile(session: Session, targets: string[], options: TargetOptions, rest: string[]) {
  const { file = "", onLine } = options;
  const paths = new Map(targets.map((target) => [target, pathOf(target, file)]));
  const prober = await Prober.of(session.nix, { file }, { instantiate: true, onLine });
  // If the file itself does not evaluate, each target is left to say so.
  await prober.ask([...paths.values()].filter((path) => path.length > 0)).catch((error: unknown) => {
    if (!(error instanceof ExpectedError)) throw error;
  });
  for (const [target, path] of paths) {
    const { kind, drvPath } = prober.get(path) ?? {};
    if (drvPath) yield { target, drvPath, attribute: { installable: target, file } };
    else if (kind === "set") {
      const error = "it is not a derivation, and holds none";
      yield* setOr(session, target, options, { target, error, cause: "other value" });
    } else if (kind === "system") {
      yield* await systemAt(session, target, attributeIn({ file }, [...path, ...TOPLEVEL]).installable, options);
    } else rest.push(target);
  }
}

/** As Nix resolves them. What it refuses may still be a set or a system. */
export async function* resolveInstallables(
  session: Session,
  targets: string[],
  options: TargetOptions,
): AsyncIterable<Resolution> {
  const refusals = new Map<string, Refusal>();
  for (const resolution of await resolveTargets(session.nix, session.store, targets, options)) {
    if (!("error" in resolution)) yield resolution;
    else if (options.file === undefined) yield* reconsiderInFlake(session, resolution, options);
    else if (resolution.cause === "absent") yield resolution;
    else refusals.set(resolution.target, resolution);
  }
  const rest: string[] = [];
  if (refusals.size > 0) yield* probeFile(session, [...refusals.keys()], options, rest);
  yield* rest.flatMap((target) => refusals.get(target) ?? []);
}

/** Attributes of a checkout. In a file they are looked at first, as Nix would evaluate all of a set only to refuse it. */
export async function* resolveAttributes(
  session: Session,
  source: PackageSource,
  names: string[],
  options: TargetOptions,
): AsyncIterable<Resolution> {
  if (names.length === 0) return;
  if ("file" in source) {
    const inFile = { ...options, file: source.file };
    const rest: string[] = [];
    yield* probeFile(session, names, inFile, rest);
    if (rest.length > 0) yield* await resolveTargets(session.nix, session.store, rest, inFile);
    return;
  }
  const typed = new Map<string, string>();
  for (const name of names) {
    const path = pathOf(name, "");
    if (path.length > 0) typed.set(flakeInstallable(source.flake, path), name);
    else yield { target: name, error: "it is not an attribute path" };
  }
  for await (const resolution of resolveInstallables(session, [...typed.keys()], { ...options, file: undefined })) {
    yield { ...resolution, target: typed.get(resolution.target) ?? resolution.target };
  }
}
