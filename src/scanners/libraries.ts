import { posix } from "node:path";
import { readLinkFlags } from "../evidence/commands.ts";
import { forEachPiece } from "../evidence/installed.ts";
import { MANUALS } from "../evidence/layout.ts";
import type { InputFiles, InstalledFile, Offer, Scan, Scanner, Strength } from "../evidence/model.ts";
import { archiveSymbols } from "../formats/ar.ts";
import type { Binary } from "../formats/binary.ts";
import { messageOf } from "../formats/errors.ts";
import { parseExecutable } from "../formats/executable.ts";
import { isIdleLink } from "./linkage.ts";

/** Fewer matching symbols than this may be the package's own functions of the same names. */
const SYMBOLS_THAT_PROVE = 3;
/** Every parser and program defines these itself. */
const COMMON_SYMBOL =
  /^_?(main|yy.*|x(m|c|re)alloc|xstrdup|getopt.*|opt(arg|ind|err|opt)|_Z[NT]?K?St.*|DW\..*|__x86.*)$/;

function offers(input: InputFiles): Offer[] {
  const found: Offer[] = [];
  const libraries = ["lib", "lib64"].flatMap((top) =>
    input.matching(top, /^(?:[^/]+\/){0,3}(lib([^/]+?)(?:\.(a|tbd)|\.so(?:\.\d[\w.]*)?|(?:\.[\d.]+)?\.dylib))$/),
  );
  const sharedNames = new Set(libraries.flatMap(({ groups: [, name, archive] }) => (archive ? [] : [name])));
  for (const { file, groups } of libraries) {
    const [fileName = "", name = "", archive] = groups;
    const isStaticOnly = archive === "a" && !sharedNames.has(name);
    // A plain word such as "archive" or "config" seldom means the library. A link would show in the output anyway.
    const bare = isStaticOnly || /[\d_-]/.test(name) ? [name] : [];
    found.push({ kind: "library", name, file, spellings: [`-l${name}`, `lib${name}`, fileName, ...bare] });
    if (!archive) found.push({ kind: "sharedObject", name: fileName, file });
    if (!isStaticOnly) continue;
    for (const symbol of input.store.withBytes(file, archiveSymbols)) {
      if (!COMMON_SYMBOL.test(symbol)) found.push({ kind: "symbol", name: symbol, file });
    }
  }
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
  const detail = `names ${soname}, as dlopen does`;
  if (scan.offers("sharedObject", soname).length > 0) {
    scan.need({ kind: "sharedObject", name: soname, strength, stage, place, detail });
  } else {
    // Another version than the input has, or one that is computed.
    const name = soname.replace(/^lib|\.so(\.\d+)*$|(\.\d+)*\.dylib$/g, "");
    scan.need({ kind: "library", name, strength: "possible", stage, place, detail });
  }
}

function readLinks(scan: Scan, { place }: InstalledFile, binary: Binary): void {
  for (const library of binary.libraries) {
    const name = posix.basename(library);
    const isIdle = isIdleLink(scan, binary, name);
    const detail = `${binary.libraryEntry} ${name}${isIdle ? ", but uses none of its symbols" : ""}`;
    const tag = isIdle ? "idleLink" : undefined;
    scan.need({ kind: "sharedObject", name, strength: "certain", stage: "run", place, detail, tag });
  }
  for (const name of binary.optionalLibraries) {
    scan.need({ kind: "sharedObject", name, strength: "certain", stage: "run", place, detail: `.note.dlopen ${name}` });
  }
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
    const detail = `holds ${name} and ${symbols.length - 1} more symbols of ${posix.basename(archive)}`;
    scan.need({ kind: "symbol", name, strength, stage: "run", place, detail });
  }
}

export const libraries: Scanner = {
  offers,
  start(scan) {
    const hasArchives = scan.providers.some((provider) => provider.offers.some((offer) => offer.kind === "symbol"));
    const patchesPrebuilt = scan.offers("function", "autoPatchelf").length > 0;
    return {
      prebuilt(path, piece) {
        if (patchesPrebuilt) findSonames(piece, (soname) => needSoname(scan, soname, "possible", path, "build"));
      },
      installed(file) {
        if (!file.bytes || MANUALS.test(file.path)) return;
        let binary: Binary | undefined;
        try {
          binary = parseExecutable(file.bytes);
          if (binary) readLinks(scan, file, binary);
          if (binary && hasArchives) readStaticSymbols(scan, file, binary);
        } catch (error) {
          if (file.output !== "debug") scan.blindSpot(file.place, `cannot be read as a binary: ${messageOf(error)}`);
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
          read: (document) => readLinkFlags(document, document.text, 0, { stage: "consumer" }),
        },
      ],
    };
  },
};
