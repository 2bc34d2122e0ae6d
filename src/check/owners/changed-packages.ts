import { existsSync, realpathSync } from "node:fs";
import { relative } from "node:path";
import { ExpectedError } from "../../formats/errors.ts";
import { count } from "../../formats/numbers.ts";
import { showAttributePath } from "../../nix/attribute-path.ts";
import { type Checkout, repositoryAround } from "../../nix/checkout.ts";
import type { Nix } from "../../nix/nix.ts";
import { baseCommit, type ChangedFile, changedFiles, changedLines } from "./changes.ts";
import { findOwners } from "./owners.ts";

const MAX_LISTED = 30;

function listed(heading: string, items: string[]): string[] {
  const more = items.length > MAX_LISTED ? [`and ${items.length - MAX_LISTED} more`] : [];
  return items.length > 0 ? [[heading, ...items.slice(0, MAX_LISTED), ...more].join("\n  ")] : [];
}

/** The attributes of the packages whose files differ from a revision. It says what it compared, and what it left out. */
export async function changedPackages(
  nix: Nix,
  checkout: Checkout,
  revision: string,
  onLine: (line: string) => void,
): Promise<string[]> {
  const repository = repositoryAround(checkout.folder);
  if (!repository) throw new ExpectedError(`--changed needs a Git repository, and ${checkout.folder} is in none`);
  const base = await baseCommit(repository, revision);
  const changes = await changedFiles(repository, base);
  const isHidden = ({ state }: ChangedFile) => state === "untracked" && "flake" in checkout.source;
  const isOfRemovedPackage = ({ file }: ChangedFile) =>
    !existsSync(/^.*\/pkgs\/by-name\/[^/]+\/[^/]+(?=\/)/.exec(file)?.[0] ?? repository);
  const files = changes.filter((change) => !isHidden(change) && !isOfRemovedPackage(change)).map(({ file }) => file);
  const linesOf = async (file: string) => (file.endsWith(".nix") ? changedLines(repository, base, file) : []);
  const owners = await findOwners(nix, checkout, files, linesOf);

  const packages = [...new Map([...owners.values()].flat().map((owner) => [showAttributePath(owner.path), owner]))];
  const describe = (change: ChangedFile) => {
    const path = relative(realpathSync("."), change.file);
    if (isHidden(change)) return `${path} (a flake does not see it before \`git add\`)`;
    return change.state === "deleted" ? `${path} (deleted)` : path;
  };
  const unmapped = changes.filter(({ file }) => !owners.get(file)?.length).map(describe);
  const unavailable = packages.flatMap(([name, { isUnavailable }]) => (isUnavailable ? [name] : []));
  const since = `${revision || "the branch point"} (${base.slice(0, 10)})`;
  const notes = [
    `${count(changes.length, "file")} changed since ${since}.`,
    ...listed("Not checked, as no package was found for them:", unmapped),
    ...listed("Not checked, as they are marked broken or are for other platforms:", unavailable),
  ];
  for (const note of notes) onLine(note);
  return packages.flatMap(([name, { isUnavailable }]) => (isUnavailable ? [] : [name]));
}
