import { existsSync, lstatSync } from "node:fs";
import { basename, join } from "node:path";
import { ExpectedError } from "../../formats/errors.ts";
import { words } from "../../formats/text.ts";
import { git, gitOutput } from "./git.ts";

/** Both ends count, from 1. */
export interface Lines {
  first: number;
  last: number;
}

export interface ChangedFile {
  /** Absolute. */
  file: string;
  state: "changed" | "untracked" | "deleted";
}

/** The branches that work starts from. Nixpkgs' CONTRIBUTING.md, "Branch conventions", has most of them. */
const MAINLINE = /^(master|main|trunk|develop|staging(-next)?(-\d\d\.\d\d)?|release-\d\d\.\d\d|nix(os|pkgs)-unstable)$/;
const SHALLOW_ADVICE = "This clone is shallow: fetch its history (fetch-depth: 0 in actions/checkout), or name";

async function mainlines(repository: string): Promise<{ bases: string[]; isOnlyLine: boolean }> {
  const refs = words(
    await gitOutput(repository, ["for-each-ref", "--format=%(refname)", "refs/heads", "refs/remotes"]),
  );
  const current = (await git(repository, ["symbolic-ref", "--quiet", "HEAD"])).stdout.trim();
  const branchOf = (ref: string) => ref.replace(/^refs\/(heads|remotes\/[^/]+)\//, "");
  const others = refs.filter((ref) => ref !== current);
  const isOnMainline = MAINLINE.test(branchOf(current));
  // A pull request in GitHub Actions says what it is to be merged into.
  const wanted = process.env.GITHUB_BASE_REF || (isOnMainline ? branchOf(current) : undefined);
  const named = others.filter((ref) => branchOf(ref) === wanted);
  if (named.length > 0 || isOnMainline) return { bases: named, isOnlyLine: true };
  return {
    bases: others.filter((ref) => MAINLINE.test(branchOf(ref)) || branchOf(ref) === "HEAD"),
    isOnlyLine: current !== "" && others.length === 0,
  };
}

/** Where the work left the nearest main line. On a main line that has no remote, that is the last commit. */
async function branchPoint(repository: string): Promise<string> {
  const { bases, isOnlyLine } = await mainlines(repository);
  if (bases.length === 0 && isOnlyLine) return "HEAD";
  // Given several, Git finds the common ancestor that is nearest to the first.
  const base = bases.length > 0 ? await git(repository, ["merge-base", "HEAD", ...bases]) : undefined;
  if (base?.ok) return base.stdout.trim();
  const isShallow = (await git(repository, ["rev-parse", "--is-shallow-repository"])).stdout.trim() === "true";
  throw new ExpectedError(
    `--changed finds no branch point. ${isShallow ? SHALLOW_ADVICE : "Name"} a revision, as in --changed=origin/main.`,
  );
}

/** The commit to compare with. An empty `revision` stands for the branch point. */
export async function baseCommit(repository: string, revision: string): Promise<string> {
  const name = revision || (await branchPoint(repository));
  const found = await git(repository, ["rev-parse", "--verify", "--quiet", "--end-of-options", `${name}^{commit}`]);
  if (!found.ok) throw new ExpectedError(`--changed: this repository has no commit ${name}`);
  return found.stdout.trim();
}

const DIFF = ["diff", "--no-renames", "--no-ext-diff", "--no-textconv", "--no-color"];

/** What differs between a commit and the working tree. */
export async function changedFiles(repository: string, base: string): Promise<ChangedFile[]> {
  const list = async (args: string[]) =>
    (await gitOutput(repository, args)).split("\0").flatMap((path) => (path ? [join(repository, path)] : []));
  const [tracked, untracked] = await Promise.all([
    list([...DIFF, "--name-only", "-z", base, "--"]),
    list(["ls-files", "--others", "--exclude-standard", "-z"]),
  ]);
  const isBuildResult = (file: string) => /^result(-|$)/.test(basename(file)) && lstatSync(file).isSymbolicLink();
  return [
    ...tracked.map((file): ChangedFile => ({ file, state: existsSync(file) ? "changed" : "deleted" })),
    ...untracked.filter((file) => !isBuildResult(file)).map((file): ChangedFile => ({ file, state: "untracked" })),
  ];
}

/** Each line of a file that is new, and the two lines around each deletion. */
export async function changedLines(repository: string, base: string, file: string): Promise<Lines[]> {
  const diff = await gitOutput(repository, [...DIFF, "-U0", "--inter-hunk-context=0", base, "--", `:(literal)${file}`]);
  return [...diff.matchAll(/^@@ \S+ \+(\d+)(?:,(\d+))? @@/gm)].flatMap(([, start, length = "1"]) => {
    const first = Number(start);
    if (length === "0") return [{ first, last: first + 1 }];
    return Array.from({ length: Number(length) }, (_, i) => ({ first: first + i, last: first + i }));
  });
}
