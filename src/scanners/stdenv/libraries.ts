import { posix } from "node:path";
import { readLinkFlags } from "../../evidence/commands.ts";
import type { Ecosystem, InstalledFile, Scan } from "../../evidence/ecosystem.ts";
import { forEachPiece } from "../../evidence/installed.ts";
import { DEBUG_DATA, MANUALS } from "../../evidence/layout.ts";
import type { InputFiles, Offer, Strength } from "../../evidence/model.ts";
import { ownProviders } from "../../evidence/model.ts";
import { archiveSymbols } from "../../formats/ar.ts";
import type { Binary } from "../../formats/binary.ts";
import { messageOf } from "../../formats/errors.ts";
import { parseExecutable } from "../../formats/executable.ts";
import { isIdleLink } from "./linkage.ts";

/** Fewer matching symbols than this may be the package's own functions of the same names. */
const SYMBOLS_THAT_PROVE = 3;
/** Every parser and program defines these itself. */
const COMMON_SYMBOL =
  /^_?(main|yy.*|x(m|c|re)alloc|xstrdup|getopt.*|opt(arg|ind|err|opt)|_Z[NT]?K?St.*|DW\..*|__x86.*)$/;

const NO_CODE = () => [];

function offers(input: InputFiles): Offer[] {
  const found: Offer[] = [];
  const libraries = ["lib", "lib64"].flatMap((top) =>
    input.matching(top, /^(?:[^/]+\/){0,6}(lib([^/]+?)(?:\.(a|tbd)|\.so(?:\.\d[\w.]*)?|(?:\.[\d.]+)?\.dylib))$/),
  );
  const sharedNames = new Set(libraries.flatMap(({ groups: [, name, archive] }) => (archive ? [] : [name])));
  for (const { file, groups } of libraries) {
    const [fileName = "", name = "", archive] = groups;
    const isStaticOnly = archive === "a" && !sharedNames.has(name);
    const spellings = [`-l${name}`, `lib${name}`, ...(name.length > 2 || isStaticOnly ? [name] : [])];
    found.push({ kind: "library", name, file, spellings, code: NO_CODE });
    if (!archive) found.push({ kind: "sharedObject", name: fileName, file });
    // GHC's archives are reached through Cabal, and hold millions of symbols.
    if (!isStaticOnly || name.startsWith("HS")) continue;
    for (const symbol of input.store.withBytes(file, archiveSymbols)) {
      if (!COMMON_SYMBOL.test(symbol)) found.push({ kind: "symbol", name: symbol, file, spellings: [], code: NO_CODE });
    }
  }
  // A vendor's soname need not start with `lib`.
  for (const { file, groups } of input.matching("lib", /^(?!lib)([^/]+\.so(?:\.[\w.]+)?)$/))
    found.push({ kind: "sharedObject", name: groups[0] ?? "", file });
  return found;
}

/** Calls back with every `libNAME.so…` or `libNAME….dylib` in the bytes. */
function findSonames(piece: Buffer, found: (soname: string) => void): void {
  for (const suffix of [".so", ".dylib"]) {
    for (let at = piece.indexOf(suffix); at !== -1; at = piece.indexOf(suffix, at + 1)) {
      const before = piece.toString("latin1", Math.max(0, at - 80), at);
      const name = /(?<![\w+.-])lib[\w+.-]+$/.exec(before)?.[0];
      const version = /^(\.\d+)*/.exec(piece.toString("latin1", at + suffix.length, at + suffix.length + 16))?.[0];
      if (name) found(name + suffix + version);
    }
  }
}

function needSoname(scan: Scan, soname: string, strength: Strength, place: string, stage: "run" | "build"): void {
  const about = { stage, place, act: "dlopens", subject: soname } as const;
  if (scan.has("sharedObject", soname)) {
    scan.need({ kind: "sharedObject", name: soname, strength, ...about });
  } else {
    // Another version than the input has, or one that is computed.
    const name = soname.replace(/^lib|\.so(\.\d+)*$|(\.\d+)*\.dylib$/g, "");
    scan.need({ kind: "library", name, strength: "possible", ...about });
  }
}

function readLinks(scan: Scan, { place }: InstalledFile, binary: Binary): void {
  const about = { kind: "sharedObject", strength: "certain", stage: "run", place } as const;
  for (const library of binary.libraries) {
    const name = posix.basename(library);
    const act = isIdleLink(scan, binary, name) ? "linksIdly" : "linksTo";
    scan.need({ ...about, name, act, by: binary.libraryEntry });
  }
  for (const name of binary.optionalLibraries) scan.need({ ...about, name, act: "linksTo", by: ".note.dlopen" });
}

function readStaticSymbols(scan: Scan, { place }: InstalledFile, binary: Binary): void {
  const byArchive = new Map<string, string[]>();
  for (const symbol of binary.definedSymbols()) {
    for (const { offer } of scan.offers("symbol", symbol)) {
      const symbols = byArchive.get(offer.file) ?? [];
      byArchive.set(offer.file, symbols);
      symbols.push(symbol);
    }
  }
  for (const [archive, symbols] of byArchive) {
    const [name = ""] = symbols;
    const strength = symbols.length >= SYMBOLS_THAT_PROVE ? "certain" : "possible";
    const subject = `${name} and ${symbols.length - 1} more symbols of ${posix.basename(archive)}`;
    scan.need({ kind: "symbol", name, strength, stage: "run", place, act: "holdsSymbols", subject });
  }
}

/** glibc has these; musl, macOS or the BSDs take them from a small package. */
const SUPPLIED_BY_LIBC_HERE = /^include\/(iconv|libintl|argp|fts|obstack|execinfo)\.h$/;
export const OTHER_LIBC = "platforms whose C library lacks it";

function flagLibcStandIns(scan: Scan): void {
  for (const provider of scan.inputs.filter(({ host }) => host === 0).flatMap(ownProviders)) {
    const headers = [...provider.files.keys()].filter((path) => path.startsWith("include/"));
    const header = headers.length <= 3 ? headers.find((path) => SUPPLIED_BY_LIBC_HERE.test(path)) : undefined;
    if (header) scan.flag(provider, "possible", header, "standsInForLibc", { onlyOn: OTHER_LIBC });
  }
}

export const libraries: Ecosystem = {
  name: "libraries",
  claims: /^lib(64)?\/([^/]+\/){0,6}lib[^/]+\.(a|la|tbd)$|^lib(64)?\/[^/]+\.(so(\.[\w.]+)?|dylib|o)$/,
  offers,
  start(scan) {
    const hasArchives = scan.has("symbol");
    return {
      finish: () => flagLibcStandIns(scan),
      prebuilt(path, piece) {
        findSonames(piece, (soname) => needSoname(scan, soname, "possible", path, "build"));
      },
      installed(file) {
        if (!file.bytes || MANUALS.test(file.path) || DEBUG_DATA.test(file.path)) return;
        let binary: Binary | undefined;
        try {
          binary = parseExecutable(file.bytes);
          if (binary) readLinks(scan, file, binary);
          if (binary && hasArchives) readStaticSymbols(scan, file, binary);
        } catch (error) {
          if (file.output !== "debug") scan.blindSpot(file.place, messageOf(error));
        }
        const seen = new Set(binary?.libraries.map((library) => posix.basename(library)));
        forEachPiece(file.bytes, (piece) =>
          findSonames(piece, (soname) => {
            if (!seen.has(soname)) needSoname(scan, soname, binary ? "certain" : "likely", file.place, "run");
            seen.add(soname);
          }),
        );
      },
      outputs: [
        {
          path: /\.(la|prl)$|(^|\/)bin\/[^/]+-config$/,
          read(document) {
            document.branch(0, document.text.length, { stage: "consumer" });
            readLinkFlags(document, document.text);
          },
        },
      ],
    };
  },
};
