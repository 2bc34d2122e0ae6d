import { createHash } from "node:crypto";
import { unescape as percentDecode } from "node:querystring";
import { ExpectedError } from "../formats/errors.ts";
import { type Fields, stringsOf } from "../formats/json.ts";
import { flakeInstallable, parseAttributePath, showAttributePath } from "./attribute-path.ts";
import type { Job, Root } from "./batch.ts";
import { Evaluator, type Outcome, type WorkerOptions } from "./evaluator.ts";
import type { Nix } from "./nix.ts";
import expression from "./package-set.nix";
import { nixError } from "./run.ts";
import type { Attribute } from "./targets.ts";

export type PackageSource = { flake: string } | { file: string };

export interface PackageSetOptions extends WorkerOptions {
  attributePath?: string | undefined;
  system?: string | undefined;
}

export type ListedPackage = { attribute: Attribute; drvPath: string } | { attribute: Attribute; error: string };

interface Member extends Job {
  /** A digest of the names in each set on the way here. */
  ancestors: string[];
}

/** With both `drvPath` and `error`, only the details failed. */
export interface FoundPackage {
  job: Job;
  drvPath: string | undefined;
  answers: Fields[];
  error: string | undefined;
}

const MAX_DEPTH = 10;

/** Every package of a flake or a file, in no fixed order, with its `.drv` written to the store. */
export async function* listPackages(
  nix: Nix,
  source: PackageSource,
  options: PackageSetOptions,
): AsyncIterable<ListedPackage> {
  for await (const { job, drvPath, error = "" } of walkPackages(nix, source, options, "_: _: [ ]")) {
    const attribute = attributeOf(job);
    yield drvPath ? { attribute, drvPath } : { attribute, error };
  }
}

function attributeOf({ root, path }: Job): Attribute {
  return "flake" in root
    ? { installable: flakeInstallable(root.flake, [...root.prefix, ...path]), file: undefined }
    : { installable: showAttributePath(path), file: root.file };
}

/** `details` is a Nix function from the tools of batch.nix and a package to more answers. */
export async function* walkPackages(
  nix: Nix,
  source: PackageSource,
  options: PackageSetOptions,
  details: string,
): AsyncGenerator<FoundPackage> {
  const evaluator = new Evaluator<Member>(nix, { ...options, task: `(${expression}) (${details})` });
  const { starts, absence } = await startsOf(nix, source, options);
  // Many flakes offer the same packages under both `packages` and `legacyPackages`.
  const listed = new Set<string>();
  let hasFound = false;
  for (const { isFallback, ...start } of starts) {
    if (isFallback && hasFound) break;
    evaluator.add({ ...start, isStart: true, ancestors: [] });
    for await (const { job, ...outcome } of evaluator.outcomes()) {
      if (!job || (job.isStart && isAbsent(outcome))) continue;
      const { answers, error } = outcome;
      const { kind, drvPath } = answers[0] ?? {};
      if (job.isStart && !hasFound) refuseStart(job, kind, error);
      hasFound = true;
      const fault = kind === "set" && !error ? enter(evaluator, job, answers) : error;
      if (kind !== "package" && !fault) continue;
      const key = JSON.stringify([job.path, drvPath]);
      if (!listed.has(key)) yield { job, drvPath: stringsOf(drvPath)[0], answers, error: fault };
      if (job.root === starts[0]?.root && starts.length > 1) listed.add(key);
    }
  }
  if (!hasFound) throw new ExpectedError(absence);
}

function isAbsent({ answers, error }: Outcome<Member>): boolean {
  return error ? /^flake '.*' does not provide attribute/.test(error) : answers.length === 0;
}

/** When what the user named is of no use, there is no batch to go on with. */
function refuseStart(job: Job, kind: unknown, error: string | undefined): void {
  if (kind === "package" || kind === "set") return;
  const { installable, file } = attributeOf(job);
  throw new ExpectedError(`${installable || file}: ${error ?? `its type is ${kind}, so it holds no packages`}`);
}

/** Queues the members of a set, or says why not. Nix cannot compare sets safely, so their names stand in for them. */
function enter(evaluator: Evaluator<Member>, { root, path, ...set }: Member, answers: Fields[]): string | undefined {
  const names = answers.flatMap((answer) => stringsOf(answer.members));
  const digest = createHash("sha256").update(JSON.stringify(names)).digest("base64");
  if (set.ancestors.filter((ancestor) => ancestor === digest).length >= 2) return "the set seems to contain itself";
  if (set.ancestors.length >= MAX_DEPTH) return `sets are nested more than ${MAX_DEPTH} deep`;
  const ancestors = [...set.ancestors, digest];
  for (const name of names) evaluator.add({ root, path: [...path, name], ancestors });
  return undefined;
}

interface Starts {
  /** A fallback counts only if nothing before it exists. */
  starts: { root: Root; path: string[]; isFallback: boolean }[];
  /** What to say when none exists. */
  absence: string;
}

async function startsOf(nix: Nix, source: PackageSource, options: PackageSetOptions): Promise<Starts> {
  if ("file" in source) {
    const root = { file: source.file, system: options.system };
    const path = parseAttributePath(options.attributePath ?? "");
    return { starts: [{ root, path, isFallback: false }], absence: `${root.file} has no ${showAttributePath(path)}` };
  }
  const [flake = "", ...fragment] = source.flake.split("#");
  const path = [percentDecode(fragment.join("#")), options.attributePath ?? ""].flatMap(parseAttributePath);
  const system = options.system ?? (await currentSystem(nix));
  const start = (prefix: string[], path: string[], isFallback: boolean) => ({
    root: { flake: flake || ".", prefix },
    path,
    isFallback,
  });
  const isWhole = path.length === 0;
  return {
    starts: [
      start(["packages", system], path, false),
      start(["legacyPackages", system], path, !isWhole),
      isWhole ? start(["defaultPackage", system], [], true) : start(path.slice(0, 1), path.slice(1), true),
    ],
    absence: `the flake ${flake} has no ${isWhole ? "packages" : showAttributePath(path)} for ${system}`,
  };
}

export async function currentSystem(nix: Nix): Promise<string> {
  const result = await nix.query(["eval", "--impure", "--raw", "--expr", "builtins.currentSystem"]);
  if (!result.ok) throw new ExpectedError(nixError(result.stderr));
  return result.stdout;
}
