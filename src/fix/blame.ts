import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { repositoryOf } from "../bindings/walk.ts";
import type { StoreFiles } from "../tree/store-files.ts";
import { findingsOf, type InputResult, type PackageResult } from "../verdicts/results.ts";
import { git } from "./git.ts";

type Commit = NonNullable<InputResult["addedIn"]>;

const TIME_LIMIT_MS = 30_000;

/** The commit behind each of some lines. Lines that are not committed, or not under Git, have none. */
async function blame(file: string, lines: number[]): Promise<Map<number, Commit>> {
  const path = resolve(file);
  const repository = repositoryOf(dirname(path));
  if (!repository) return new Map();
  // Nixpkgs lists its sweeping reformats there.
  const ignored = join(repository, ".git-blame-ignore-revs");
  const args = [
    // These would fetch what a partial clone lacks, or run a program that the repository names.
    ...["-c", "protocol.allow=never", "blame", "--no-textconv"],
    ...["-w", "--line-porcelain", ...(existsSync(ignored) ? ["--ignore-revs-file", ignored] : [])],
    ...[...new Set(lines)].map((line) => `-L${line},${line}`),
    ...["--", path],
  ];
  const stdout = await git(repository, args, TIME_LIMIT_MS).catch(() => "");
  // In a worktree, `.git` is a file, so only Git can tell.
  const isShallow =
    (await git(repository, ["rev-parse", "--is-shallow-repository"]).catch(() => "")).trim() !== "false";
  const commits = new Map<number, Commit>();
  for (const record of stdout.split(/\n\t[^\n]*/)) {
    const [, commit, line] = /^\n?([\da-f]{40,}) \d+ (\d+)/.exec(record) ?? [];
    const seconds = Number(/^author-time (\d{1,11})$/m.exec(record)?.[1] ?? 0);
    // A shallow clone blames its oldest commit for all that came before.
    if (!commit || /^0+$/.test(commit) || (isShallow && /^boundary$/m.test(record))) continue;
    const subject = /^summary (.*)$/m.exec(record)?.[1] ?? "";
    commits.set(Number(line), { commit, date: new Date(seconds * 1000).toISOString().slice(0, 10), subject });
  }
  return commits;
}

/** Adds to each finding the commit behind its entry. Call it before any edit. */
export async function blameFindings(store: StoreFiles, packages: PackageResult[]): Promise<void> {
  const byFile = new Map<string, InputResult[]>();
  for (const input of packages.flatMap(findingsOf)) {
    const file = input.position?.file;
    if (file && !store.ownerOf(file)) byFile.set(file, [...(byFile.get(file) ?? []), input]);
  }
  for (const [file, inputs] of byFile) {
    const commits = await blame(
      file,
      inputs.flatMap((input) => input.position?.line ?? []),
    );
    for (const input of inputs) {
      const commit = commits.get(input.position?.line ?? 0);
      if (commit) input.addedIn = commit;
    }
  }
}
