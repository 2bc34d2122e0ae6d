import type { Act } from "../../evidence/acts.ts";
import type { Ecosystem, InstalledFile, Scan } from "../../evidence/ecosystem.ts";
import { forEachPiece } from "../../evidence/installed.ts";
import { DEBUG_DATA } from "../../evidence/layout.ts";
import type { Listing, Need } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import { isSearchPathList } from "../../evidence/text-inputs.ts";
import type { Bytes } from "../../formats/binary.ts";
import { parseExecutable } from "../../formats/executable.ts";
import { isBinary } from "../../formats/text.ts";
import { HASH_LENGTH, hashOf, nameOf } from "../../nix/store-path.ts";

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

interface Surroundings {
  isWrapper: boolean;
  isOnPath: boolean;
  /** What follows a store path in the search paths that wrappers gather. */
  gathered: RegExp[];
}

/** Why a reference says nothing about use, or undefined when it does. */
function listingOf(
  file: InstalledFile,
  at: Occurrence,
  { isWrapper, isOnPath, gathered }: Surroundings,
): Listing["within"] | undefined {
  if (/^nix-support\/propagated-(?!user-env)/.test(file.path)) return "propagatedInputs";
  // stdenv's `fixLibtool` writes every library folder into it.
  if (file.path.endsWith("/ltmain.sh")) return "buildFlags";
  if (MODULE_FOLDER.test(at.after)) {
    const isGenerated = isWrapper || /addsitedir|(-I|use lib .)$/.test(at.before) || /'\]?,\s*'$|\['$/.test(at.before);
    if (isGenerated) return "modulePath";
  }
  if (isWrapper && gathered.some((folder) => folder.test(at.after))) return "gatheredPath";
  if (isOnPath && BIN_FOLDER.test(at.after)) return "path";
  if (FOR_CONSUMERS.test(file.path) || isWrapper) return undefined;
  const isScript = at.isText && /^(s?bin|libexec)\//.test(file.path);
  return !isScript && RECORDED_FLAG.test(at.before) ? "buildFlags" : undefined;
}

/** Where the outputs name an input's store path, and whether that is a use or a mere listing. */
export const references: Ecosystem = {
  name: "references",
  start(scan) {
    const known = new Set([
      ...scan.providers.map(({ path }) => path),
      ...scan.inputs.flatMap(({ siblings }) => [...siblings.keys()]),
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
    const gathered = scan.ecosystems.flatMap(({ searchPaths = [] }) =>
      searchPaths.flatMap((path) => path.gathered ?? []),
    );
    const listings = scan.ecosystems.flatMap((ecosystem) => ecosystem.listings ?? []);

    function report(file: InstalledFile, path: string, act: Act, more?: Partial<Need>): void {
      const stage = FOR_CONSUMERS.test(file.path) ? "consumer" : "run";
      scan.flag(path, "certain", file.place, act, { stage, ...more });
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
        const isComment = isScript && textInputs.has(path) && /^\s*#(?!!)/.test(before);
        const isRunPath = !isText && runPath().includes(path + after);
        const within =
          (DEBUG_DATA.test(file.path) && "debug") ||
          (isRunPath && "runPath") ||
          (isComment && "comment") ||
          (listings.some((listing) => listing.file.test(file.path) && listing.after.test(after)) && "modulePath") ||
          listingOf(file, { before, after, isText }, { isWrapper: isWrapper(), isOnPath, gathered });
        if (within) scan.listing(path, { place: file.place, within });
        else if (isScript && /^#!\s*$/.test(before)) report(file, path, "shebang", { subject: named, tag: "shebang" });
        else report(file, path, "refersTo", { subject: named });
      }
    }

    return {
      installed(file) {
        const { bytes, target } = file;
        const owner = target && scan.store.ownerOf(target);
        if (owner && known.has(owner)) {
          located.add(owner);
          report(file, owner, "linksInto");
        }
        if (!bytes || byHash.size === 0) return;
        const runPath = once(() => runPathOf(bytes));
        forEachPiece(bytes, (piece, offset) => readPiece(file, piece, offset, runPath));
      },
      finish() {
        // Nix also finds a bare hash.
        for (const path of referenced.filter((other) => !located.has(other))) {
          scan.flag(path, "certain", "an output", "refersTo", { stage: "run" });
        }
      },
    };
  },
};
