import { dirname } from "node:path";
import type { CallIndex } from "../bindings/call-index.ts";
import { shownPath } from "../bindings/nix-file.ts";
import { repositoryOf } from "../bindings/walk.ts";
import { ExpectedError } from "../formats/errors.ts";
import { draftFiles } from "./drafts.ts";
import { writeNixFile } from "./files.ts";
import { git } from "./git.ts";
import { filesOf, linked, type Proposal, workOf } from "./task.ts";

export interface Commit {
  hash: string;
  title: string;
}

/** A file name is no pattern. */
const literal = (path: string) => `:(literal)${path}`;

/** Throws unless a commit of this file would hold nothing but our edits. */
export async function refuseUncommittable(path: string): Promise<void> {
  const repository = repositoryOf(dirname(path));
  if (!repository) throw new ExpectedError(`--commit needs a Git repository, and ${shownPath(path)} is in none`);
  if (await git(repository, ["status", "--porcelain", "--ignored", "--untracked-files=all", "--", literal(path)]))
    throw new ExpectedError(`${shownPath(path)} holds uncommitted work. Commit or stash it, or leave out --commit.`);
  await git(repository, ["var", "GIT_COMMITTER_IDENT"]).catch(() => {
    throw new ExpectedError("--commit needs a name and an address. Set user.name and user.email with git config.");
  });
}

/** Writes the edits a package at a time, and commits each step. Packages that share an entry share a commit. */
export class Committer {
  readonly commits: Commit[] = [];
  /** The text of each file that was written. */
  readonly written = new Map<string, string>();
  private readonly index: CallIndex;
  private readonly messageFor: (proposals: Proposal[]) => string;

  constructor(index: CallIndex, messageFor: (proposals: Proposal[]) => string) {
    this.index = index;
    this.messageFor = messageFor;
  }

  async commitAll(proposals: Proposal[]): Promise<void> {
    const done: Proposal[] = [];
    for (const step of linked(proposals, (proposal) => workOf([proposal]).map(({ result }) => result))) {
      done.push(...step);
      const files = filesOf(step);
      const paths = [...files].map(({ path }) => path);
      const earlier = done.filter((proposal) => [...filesOf([proposal])].some((file) => files.has(file)));
      for (const { path, before, after } of draftFiles(earlier, this.index)) {
        if (!paths.includes(path)) continue;
        await writeNixFile({ path, before: this.written.get(path) ?? before, after });
        this.written.set(path, after);
      }
      const message = this.messageFor(step);
      for (const together of linked(paths, (path) => [repositoryOf(dirname(path))]))
        await this.commit(together, message);
      for (const work of workOf(step)) work.commit = this.commits.at(-1)?.hash;
    }
  }

  private async commit(paths: string[], message: string): Promise<void> {
    const repository = repositoryOf(dirname(paths[0] ?? "")) ?? ".";
    await git(repository, [
      "commit",
      "--quiet",
      "--only",
      "--cleanup=whitespace",
      "--message",
      message,
      "--",
      ...paths.map(literal),
    ]);
    const hash = (await git(repository, ["rev-parse", "--short", "HEAD"])).trim();
    this.commits.push({ hash, title: message.split("\n")[0] ?? "" });
  }
}
