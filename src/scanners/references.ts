import { once } from "../evidence/document.ts";
import { forEachPiece } from "../evidence/installed.ts";
import type { InstalledFile, Need, Scan, Scanner } from "../evidence/model.ts";
import { isSearchPathList } from "../evidence/text-inputs.ts";
import type { Bytes } from "../formats/binary.ts";
import { parseExecutable } from "../formats/executable.ts";
import { isBinary } from "../formats/text.ts";
import { HASH_LENGTH, hashOf, nameOf } from "../nix/store-path.ts";

const FOR_CONSUMERS = /\.(pc|la|cmake|prl|pri|mk|h|hpp|conf)$|-config$|(^|\/)(Makefile[^/]*|setup-hook)$/;
const RECORDED_FLAG =
  /(?:(?:^|[\s'"=,])(?:-[IL]|-(?:isystem|idirafter) ?|-rpath(?:-link)?[ ,=]|-f[a-z]+-prefix-map=|--with-[\w-]+=)|\b(?:PKG_CONFIG|CMAKE|ACLOCAL)\w*_PATH\w*=[^\s\0]*|(?:^|[\s'"])(?:\/[^\s:\0]+\/pkgconfig:)+)$/;
const MODULE_FOLDER = /^\/lib\/(python[\d.]+\w?\/site-packages|perl5\/site_perl)\/?(?![\w/])/;
const BIN_FOLDER = /^\/s?bin\/?(?![\w/])/;

interface Occurrence {
  before: string;
  /** What follows the store path. */
  after: string;
  isText: boolean;
}

function runPathOf(bytes: Bytes): string[] {
  try {
    const binary = parseExecutable(bytes);
    return binary ? [...binary.runPath, ...binary.libraries] : [];
  } catch {
    return [];
  }
}

/** Why a reference says nothing about use, or undefined when it does. */
function listingOf(file: InstalledFile, at: Occurrence, isWrapper: boolean, isOnPath: boolean): string | undefined {
  if (/^nix-support\/propagated-(?!user-env)/.test(file.path)) return "the list of propagated inputs";
  if (MODULE_FOLDER.test(at.after)) {
    const isGenerated = isWrapper || /addsitedir|(-I|use lib .)$/.test(at.before) || /'\]?,\s*'$|\['$/.test(at.before);
    if (isGenerated) return "a module search path that lists every input";
  }
  if (isOnPath && BIN_FOLDER.test(at.after)) return "a PATH";
  if (FOR_CONSUMERS.test(file.path) || isWrapper) return undefined;
  const isScript = at.isText && /^(s?bin|libexec)\//.test(file.path);
  return !isScript && RECORDED_FLAG.test(at.before) ? "recorded build flags" : undefined;
}

/** Where the outputs name an input's store path, and whether that is a use or a mere listing. */
export const references: Scanner = {
  start(scan) {
    const known = new Set([
      ...scan.providers.map((it) => it.path),
      ...scan.inputs.flatMap((it) => [...it.siblings.keys()]),
    ]);
    const referenced = scan.references.filter((path) => known.has(path));
    const byHash = new Map(referenced.map((path) => [hashOf(path), path]));
    const located = new Set<string>();
    const prefix = Buffer.from(`${scan.store.storeDir}/`);
    const pathsOf = (keep: (input: Scan["inputs"][number]) => boolean) =>
      new Set(scan.inputs.filter(keep).flatMap((input) => input.closure.map(({ provider }) => provider.path)));
    const propagated = pathsOf((input) => input.propagated);
    const searchPathEntries = pathsOf((input) => isSearchPathList(input.list));
    const textInputs = pathsOf((input) => input.list === "text" || input.list === "replacements");

    function report(file: InstalledFile, path: string, detail: string, more?: Partial<Need>): void {
      const stage = FOR_CONSUMERS.test(file.path) ? "consumer" : "run";
      scan.flag(path, "certain", file.place, detail, { stage, ...more });
    }

    function readPiece(file: InstalledFile, piece: Buffer, offset: number, runPath: () => string[]): void {
      const isText = !isBinary(piece);
      const isScript = offset === 0 && piece[0] === 0x23 && piece[1] === 0x21;
      const isWrapper = once(
        () => piece.length < 2 ** 18 && /-wrapped|makeCWrapper|^exec /m.test(piece.toString("latin1")),
      );
      for (let at = piece.indexOf(prefix); at !== -1; at = piece.indexOf(prefix, at + 1)) {
        const path = byHash.get(piece.toString("latin1", at + prefix.length, at + prefix.length + HASH_LENGTH));
        if (!path) continue;
        located.add(path);
        const before = piece.toString("latin1", Math.max(0, at - 600), at).replace(/^[\s\S]*[\n\0]/, "");
        const after = /^[^\s\0:]*/.exec(piece.toString("latin1", at + path.length, at + path.length + 200))?.[0] ?? "";
        const named = nameOf(path) + (/^[\w/.+-]*/.exec(after)?.[0] ?? "");
        const isOnPath = searchPathEntries.has(path) || (propagated.has(path) && isWrapper());
        const listing =
          !isText && runPath().includes(path + after)
            ? "a run path"
            : isScript && textInputs.has(path) && /^\s*#(?!!)/.test(before)
              ? "a comment"
              : listingOf(file, { before, after, isText }, isWrapper(), isOnPath);
        if (listing) scan.listing(path, file.place, `names it only in ${listing}`);
        else if (isScript && /^#!\s*$/.test(before)) report(file, path, `starts with #! ${named}`, { tag: "shebang" });
        else report(file, path, `refers to ${named}`);
      }
    }

    return {
      installed(file) {
        const { bytes, target } = file;
        const owner = target && scan.store.ownerOf(target);
        if (owner && known.has(owner)) {
          located.add(owner);
          report(file, owner, `is a link into ${nameOf(owner)}`);
        }
        if (!bytes || byHash.size === 0) return;
        const runPath = once(() => runPathOf(bytes));
        forEachPiece(bytes, (piece, offset) => readPiece(file, piece, offset, runPath));
      },
      finish() {
        // Nix also finds a bare hash.
        for (const path of referenced.filter((it) => !located.has(it))) {
          scan.flag(path, "certain", "outputs", `refer to ${nameOf(path)}`, { stage: "run" });
        }
      },
    };
  },
};
