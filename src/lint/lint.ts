import { readNixFile, shownPath } from "../bindings/nix-file.ts";
import { listEntries } from "../bindings/walk.ts";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { parseNix } from "../formats/nix-language/parse.ts";
import { locator, NixSyntaxError } from "../formats/nix-language/position.ts";
import type { Nix } from "../nix/nix.ts";
import { checkEvaluation, checkLayout } from "./by-name.ts";
import { faultsIn, unusedIn } from "./file-rules.ts";
import { compareFindings, type PlacedFinding, unusedFinding } from "./findings.ts";
import { nixpkgsRootsOf } from "./nixpkgs-files.ts";

export interface LintReport {
  nixpkgsRoots: string[];
  findings: PlacedFinding[];
  errors: string[];
}

function lintFile(path: string, nixpkgsRoots: string[], errors: string[]): PlacedFinding[] {
  let source = "";
  try {
    source = readNixFile(path);
    const file = { ...parseNix(source), path };
    return [...unusedIn(file).map((binder) => unusedFinding(file, binder)), ...faultsIn(file, nixpkgsRoots)];
  } catch (error) {
    if (error instanceof NixSyntaxError) {
      const { line, column } = locator(source)(error.offset);
      errors.push(`${shownPath(path)}:${line}:${column}: ${error.message}`);
    } else errors.push(error instanceof ExpectedError ? error.message : `${shownPath(path)}: ${messageOf(error)}`);
    return [];
  }
}

/** With `nix`, it also evaluates the attributes of `pkgs/by-name`. */
export async function lint(paths: string[], nix?: Nix): Promise<LintReport> {
  const errors: string[] = [];
  const entries = listEntries(paths, errors);
  const nixpkgsRoots = nixpkgsRootsOf(entries);
  const findings = [
    ...entries.flatMap(({ path, isNix }) => (isNix ? lintFile(path, nixpkgsRoots, errors) : [])),
    ...checkLayout(entries),
    ...(nix ? await checkEvaluation(nix, entries, errors) : []),
  ];
  return { nixpkgsRoots, findings: findings.sort(compareFindings), errors };
}
