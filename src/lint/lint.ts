import { join } from "node:path";
import { readNixFile, shownPath } from "../bindings/nix-file.ts";
import { type Entry, listEntries } from "../bindings/walk.ts";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { parseNix } from "../formats/nix-language/parse.ts";
import { locator, NixSyntaxError } from "../formats/nix-language/position.ts";
import type { Nix } from "../nix/nix.ts";
import { checkEvaluation, checkLayout } from "./by-name.ts";
import { faultsIn, unusedIn } from "./file-rules.ts";
import { compareFindings, type PlacedFinding, unusedFinding } from "./findings.ts";
import { type KnownLockReaders, READS_LOCK } from "./flake.ts";
import { nixpkgsRootsOf } from "./nixpkgs-files.ts";

export interface LintReport {
  nixpkgsRoots: string[];
  findings: PlacedFinding[];
  errors: string[];
}

function lintFiles(entries: Entry[], nixpkgsRoots: string[], errors: string[]): PlacedFinding[] {
  // A link is not linted, so it may be one.
  const lockReaders = entries.flatMap(({ path, type }) => (type === "symlink" ? [path] : []));
  const walked = new Set(entries.flatMap(({ path, isGiven }) => (isGiven ? [path] : [])));
  const known: KnownLockReaders = (folder) =>
    walked.has(folder) ? lockReaders.filter((path) => path.startsWith(join(folder, "/"))) : undefined;

  const failures = new Map<string, string>();
  function lintFile(path: string): PlacedFinding[] {
    let source = "";
    try {
      source = readNixFile(path);
      if (READS_LOCK.test(source)) lockReaders.push(path);
      const file = { ...parseNix(source), path };
      return [...unusedIn(file).map((binder) => unusedFinding(file, binder)), ...faultsIn(file, nixpkgsRoots, known)];
    } catch (error) {
      if (error instanceof NixSyntaxError) {
        const { line, column } = locator(source)(error.offset);
        failures.set(path, `${shownPath(path)}:${line}:${column}: ${error.message}`);
      } else
        failures.set(path, error instanceof ExpectedError ? error.message : `${shownPath(path)}: ${messageOf(error)}`);
      return [];
    }
  }

  // Flakes come last, when all that reads their locks is known.
  const paths = entries.filter(({ isNix }) => isNix).map(({ path }) => path);
  const isFlake = (path: string) => path.endsWith("/flake.nix");
  const findings = [...paths.filter((path) => !isFlake(path)), ...paths.filter(isFlake)].flatMap(lintFile);
  for (const failure of paths.flatMap((path) => failures.get(path) ?? [])) errors.push(failure);
  return findings;
}

/** With `nix`, it also evaluates the attributes of `pkgs/by-name`. */
export async function lint(paths: string[], nix?: Nix): Promise<LintReport> {
  const errors: string[] = [];
  const entries = listEntries(paths, errors);
  const nixpkgsRoots = nixpkgsRootsOf(entries);
  const findings = [
    ...lintFiles(entries, nixpkgsRoots, errors),
    ...checkLayout(entries),
    ...(nix ? await checkEvaluation(nix, entries, errors) : []),
  ];
  return { nixpkgsRoots, findings: findings.sort(compareFindings), errors };
}
