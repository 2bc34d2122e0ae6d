import { Planner } from "../check/plan.ts";
import type { Session } from "../check/prepare.ts";
import { findingsOf, type InputResult, type PackageResult } from "../check/results.ts";
import { decodeProse } from "../formats/saved-text.ts";
import { escapeRegExp, isBinary } from "../formats/text.ts";
import { nameOf } from "../nix/store-path.ts";
import { openTree } from "../tree/open.ts";
import { blame } from "./blame.ts";

const CHANGELOG =
  /^(docs?\/)?(change(s|log)?|news|history|release[-_]?notes|releases)(\.(md|rst|txt|adoc|org|markdown))?$/i;
const MAX_LINES = 5;
const MAX_LINE_LENGTH = 200;
/** Lines that tell of a dependency going come first. */
const DROPPING = /\b(drop|remov|replac|no longer|instead of|without|switch|depend|optional)/i;

/** The start of each changelog in a package's main source. They put the newest entries first. */
async function readChangelogs({ store, derivations }: Session, drvPath: string): Promise<Map<string, string[]>> {
  const logs = new Map<string, string[]>();
  for (const { role, path, part } of new Planner(derivations, new Map()).plan(drvPath).sources) {
    if (role !== "main" || path === undefined) continue;
    await openTree(
      store,
      path + part,
      nameOf(path + part),
    )({
      link() {},
      file(entry, head) {
        const name = entry.replace(/^(\.\/)?[^/]*\//, "");
        if (!CHANGELOG.test(name) || isBinary(head)) return undefined;
        return (piece) => void (logs.has(name) || logs.set(name, decodeProse(piece).split(/\r\n?|\n/)));
      },
    });
  }
  return logs;
}

function linesNaming({ name }: InputResult, logs: Map<string, string[]>) {
  const stem = name.replace(/-(wrapper|hook)$/, "").replace(/^lib(?=.{4})/, "");
  const pattern = new RegExp(`(?<![\\w-])(lib)?${escapeRegExp(stem).replace(/[-_]/g, "[-_]")}(?!\\w)`, "i");
  const found = [...logs].flatMap(([file, lines]) =>
    lines.flatMap((line, i) =>
      pattern.test(line) ? [{ place: `${file}:${i + 1}`, text: line.trim().slice(0, MAX_LINE_LENGTH) }] : [],
    ),
  );
  return found.sort((a, b) => Number(DROPPING.test(b.text)) - Number(DROPPING.test(a.text))).slice(0, MAX_LINES);
}

/** Adds to each finding the commit behind its entry and the changelog lines that name it. Call it before any edit. */
export async function gatherHistory(session: Session, packages: PackageResult[]): Promise<void> {
  const byFile = new Map<string, InputResult[]>();
  for (const result of packages) {
    const findings = findingsOf(result);
    // A source that cannot be read has been reported by the check.
    const logs = findings.length > 0 ? await readChangelogs(session, result.drvPath).catch(() => undefined) : undefined;
    for (const input of findings) {
      const lines = logs ? linesNaming(input, logs) : [];
      if (lines.length > 0) input.changelog = lines;
      const file = input.position?.file;
      if (file && !session.store.ownerOf(file)) byFile.set(file, [...(byFile.get(file) ?? []), input]);
    }
  }
  for (const [file, inputs] of byFile) {
    const commits = await blame(
      file,
      inputs.flatMap((it) => it.position?.line ?? []),
    );
    for (const input of inputs) {
      const commit = commits.get(input.position?.line ?? 0);
      if (commit) input.addedIn = commit;
    }
  }
}
