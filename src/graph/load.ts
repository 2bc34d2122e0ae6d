import type { Progress } from "../check/check.ts";
import type { Session } from "../check/prepare.ts";
import { resolve } from "../check/selection.ts";
import { count } from "../formats/numbers.ts";
import { compareText } from "../formats/text.ts";
import { storeClosures } from "../nix/closure.ts";
import { Derivations } from "../nix/derivation.ts";
import type { Nix } from "../nix/nix.ts";
import { floatingPaths, realise } from "../nix/realise.ts";
import { nixError } from "../nix/run.ts";
import { fetchNixpkgs } from "../nix/tarball.ts";
import { type Attribute, storePathOf } from "../nix/targets.ts";
import { StoreFiles } from "../tree/store-files.ts";
import type { Catalogue } from "./catalogue.ts";
import { DerivationReader, type Root } from "./from-derivations.ts";
import type { Mode } from "./modes.ts";

export interface LoadRequest {
  targets: string[];
  file: string | undefined;
  nixpkgs: { rev: string; sha256: string } | undefined;
  mode: Mode;
  build: boolean;
  fromCache: string[] | undefined;
}

export interface Loaded {
  catalogue: Catalogue;
  /** What was asked for and is missing from the graph. */
  errors: string[];
  /** Members of a set that do not evaluate. Every large set has some. */
  skipped: string[];
}

const MAX_NAMED = 5;

const pathOf = ({ installable, file }: Attribute) =>
  (file === undefined ? installable.slice(installable.indexOf("#") + 1) : installable).replace(
    /^(legacyPackages|packages)\.\w+-\w+\./,
    "",
  );

async function findRoots(session: Session, request: LoadRequest, progress: Progress) {
  const { targets, nixpkgs, build } = request;
  const onLine = (line: string) => progress.line(line);
  const fetched = nixpkgs && (await fetchNixpkgs(session.nix, nixpkgs.rev, nixpkgs.sha256, onLine));
  const file = fetched?.path ?? request.file;
  const isWholeFlake = (target: string) =>
    file === undefined && !/#.|\.drv([\^!].*)?$/.test(target) && !storePathOf(session.store, target);
  const named = targets.filter((target) => !isWholeFlake(target));
  const sets = targets.length > 0 ? targets.filter(isWholeFlake) : ["", ...(fetched?.sets ?? [])];
  const roots: Root[] = [];
  const errors: string[] = [];
  const skipped: string[] = [];

  for (const all of [false, true]) {
    const scope = { targets: all ? sets : named, file, build, all };
    for await (const resolved of scope.targets.length > 0 ? resolve(session, scope, onLine) : []) {
      const attribute = "attribute" in resolved && resolved.attribute ? pathOf(resolved.attribute) : undefined;
      if ("drvPath" in resolved) roots.push({ drvPath: resolved.drvPath, attribute: attribute || undefined });
      else if (!all && resolved.cause === "other value") sets.push(resolved.target);
      else if (attribute) skipped.push(`${attribute}: ${resolved.error}`);
      else
        errors.push(
          resolved.error.startsWith(resolved.target) ? resolved.error : `${resolved.target}: ${resolved.error}`,
        );
      progress.status(`evaluating: ${count(roots.length, "package")} so far`);
    }
  }
  // The order decides which of two packages gets a name, and workers answer in any order.
  roots.sort((a, b) => compareText(a.attribute ?? "", b.attribute ?? ""));
  return { roots, errors, skipped: skipped.sort(compareText) };
}

/** Adds what the outputs of the roots refer to, and tells of those that are not built. */
async function readRunTime(
  { nix, remote }: Session,
  reader: DerivationReader,
  roots: Root[],
  build: boolean,
  progress: Progress,
) {
  const outputs = [...new Set(roots.map((root) => root.drvPath))].flatMap((drvPath) => reader.outputsOf(drvPath));
  async function survey() {
    const floating = outputs.filter((output) => !output.path);
    const found = await floatingPaths(nix, floating);
    for (const output of floating) output.path = found.get(output);
    const closure = await (remote?.closures ?? storeClosures(nix))(outputs.flatMap((output) => output.path ?? []));
    return { closure, absent: outputs.filter(({ path }) => !path || !closure.has(path)) };
  }
  let { closure, absent } = await survey();
  let cause = remote ? "No cache has it." : "Run again without --no-build.";
  if (build && absent.length > 0) {
    progress.status("building and fetching");
    cause = nixError(await realise(nix, absent, (line) => progress.line(line)));
    ({ closure, absent } = await survey());
  }
  for (const [output, path] of await floatingPaths(nix, reader.floatingOutputs)) reader.settle(output, path);
  reader.addReferences(closure);
  const names = [...new Set(absent.map(({ drvPath }) => reader.idOf(drvPath)))];
  const more = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : "";
  return names.length === 0
    ? []
    : [`no references for what is not built: ${names.slice(0, MAX_NAMED).join(", ")}${more}. ${cause}`];
}

/** From targets, a flake, a file or a revision of Nixpkgs to their derivations and all that the mode follows. */
export async function loadFromNix(nix: Nix, request: LoadRequest, progress: Progress): Promise<Loaded> {
  const location = await nix.locateStore();
  const store = new StoreFiles(location);
  const derivations = new Derivations(store);
  const urls = request.mode === "runtime" ? request.fromCache : undefined;
  const remote =
    urls && (await (await import("../binary-cache/remote-store.ts")).RemoteStore.open(nix, location, urls));
  const session = { nix, store, derivations, remote };
  progress.status("evaluating");
  const { roots, errors, skipped } = await findRoots(session, request, progress);
  await nix.copyFromEvalStore(roots.map((root) => root.drvPath));
  progress.status("reading derivations");
  const reader = new DerivationReader(derivations, store.storeDir);
  reader.read(roots, request.mode);
  const unbuilt = request.mode === "runtime" ? await readRunTime(session, reader, roots, request.build, progress) : [];
  return { catalogue: reader.catalogue, errors: [...errors, ...reader.errors, ...unbuilt], skipped };
}
