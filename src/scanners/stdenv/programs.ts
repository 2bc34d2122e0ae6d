import { posix } from "node:path";
import type { Ecosystem, Scan } from "../../evidence/ecosystem.ts";
import { TESTS } from "../../evidence/layout.ts";
import type { InputFiles, Need, Offer } from "../../evidence/model.ts";
import { ownProviders } from "../../evidence/model.ts";
import { once, table, wordSet } from "../../evidence/tables.ts";
import { append } from "../../formats/collections.ts";

/** stdenv runs these by itself, and has its own copy of each. */
const STDENV_PROGRAMS = wordSet(`awk bash bunzip2 bzcat bzip2 cat chmod cmp cp cut diff file find gawk grep gunzip gzip
  install ln ls lzma make mkdir mv patch patchelf rm sed sh sort tar tr unxz xargs xz xzcat zcat`);
/** An input that has one of these takes the place of stdenv's toolchain, and no build file need name it. */
export const TOOLCHAIN = /^(cc|c\+\+|gcc|g\+\+|clang|ld|ld\.\w+|as|ar|make|gfortran|nvcc)$/;

/** What a tool looks for on PATH without the build file's say. A `?` marks what it takes only for some jobs. */
const COMPANIONS = table({
  autoreconf: "autoconf autoheader aclocal automake libtoolize autopoint m4? gtkdocize? intltoolize? perl?",
  "autoconf aclocal automake": "m4? perl?",
  meson: "ninja samu?",
  doxygen: "dot? latex? mscgen? dia?",
  "sphinx-build": "dot? latex? makeinfo? pandoc?",
  "a2x asciidoc xmlto gtkdoc-mkhtml docbook2man docbook2x-man db2x_xsltproc": "xsltproc xmllint getopt? w3m? lynx?",
  "intltoolize intltool-merge": "msgfmt perl",
  po4a: "msgfmt nsgmls? onsgmls?",
  "glib-compile-resources": "xmllint? gdk-pixbuf-pixdata? json-glib-format?",
  "g-ir-scanner valac": "pkg-config",
  "gdbus-codegen glib-mkenums glib-genmarshal": "python3?",
  git: "ssh? git-lfs? gpg?",
  "xvfb-run": "Xvfb xauth?",
  "dbus-run-session dbus-launch": "dbus-daemon",
  "texi2dvi texi2pdf": "tex? pdftex?",
});

/** The tools that Make, Automake, Meson and Cabal run for a kind of file, and the files that a release may ship instead. */
const IMPLICIT_RULES = table({
  y: "bison yacc byacc happy",
  "yy ypp": "bison yacc byacc",
  ly: "happy",
  x: "alex",
  chs: "c2hs",
  hsc: "hsc2hs",
  cpphs: "cpphs",
  "l ll lpp lex": "flex lex",
  gperf: "gperf",
  "asm nasm": "nasm yasm",
  po: "msgfmt",
  ts: "lrelease",
  "f F f90 F90 for": "gfortran",
  w: "ctangle",
  "texi texinfo": "makeinfo",
  rl: "ragel",
  proto: "protoc",
  vala: "valac",
  pyx: "cython",
  blp: "blueprint-compiler",
});
const GENERATED = /(?:\.tab|\.yy)?\.(?:c|cc|cpp|gmo|info)$/;

const UNPACKERS = table({
  "zip jar whl": "unzip",
  "zst tzst": "zstd",
  lz: "lzip",
  lz4: "lz4",
  lzo: "lzop",
  Z: "uncompress",
  "7z": "7z 7za 7zz",
});

/** Other words for a program. GNU tar runs the compressor that an archive's suffix calls for (src/suffix.c). */
const ALIASES = table({
  zstd: "tar.zst tzst",
  lzip: "tar.lz",
  lzop: "tar.lzo",
  compress: "tar.Z",
  lz4: "tar.lz4",
  "gfortran f77": "FC F77",
  svn: "subversion",
  hg: "mercurial",
  "pkg-config": "pkg_check_modules pkg_search_module",
});

/** A Makefile puts `$(CROSS_COMPILE)` before these. */
const CROSS_TOOL = /-(gcc|g\+\+|cc|ld|as|ar|objcopy|objdump|strip|size|nm|ranlib|readelf)$/;

function companionsOf(tool: string): Need[] {
  return (COMPANIONS.get(tool) ?? []).map((entry) => {
    const name = entry.replace("?", "");
    const strength = name === entry ? "certain" : "possible";
    return { kind: "program", name, strength, stage: "build", origin: "input", place: tool, act: "runs" };
  });
}

function offers(input: InputFiles): Offer[] {
  return [...input.matching("bin", /^([^/.][^/]*)$/), ...input.matching("sbin", /^([^/.][^/]*)$/)].flatMap(
    ({ file, groups: [fullName = ""] }) => {
      // Cross tools carry the target's triple.
      const plain = fullName.replace(
        /^\w+-(?:\w+-)?(?:linux|darwin|w64|none|freebsd)(?:-(?:gnu|musl|mingw|eabi|elf|android)\w*)?-/,
        "",
      );
      return [...new Set([fullName, plain, plain === "pkgconf" ? "pkg-config" : plain])].map((name): Offer => {
        const spellings = [name, ...(ALIASES.get(name) ?? []), ...(CROSS_TOOL.exec(name)?.slice(1) ?? [])];
        return {
          kind: "program",
          name,
          file,
          spellings,
          secondary: STDENV_PROGRAMS.has(name),
          needs: once(() => companionsOf(name)),
        };
      });
    },
  );
}

function readToolchain(scan: Scan): void {
  for (const input of scan.inputs.filter(({ host, isText }) => host < 0 && !isText)) {
    for (const provider of ownProviders(input)) {
      const programs = provider.offers.filter((offer) => offer.kind === "program");
      const tool = programs.find((offer) => TOOLCHAIN.test(offer.name));
      const standard = programs.find((offer) => offer.secondary);
      if (tool && input.target < 0) {
        scan.flag(provider, "possible", input.list, "suppliesHelperCompiler", {
          subject: tool.name,
          onlyOn: "cross builds",
        });
      } else if (tool ?? standard) {
        scan.flag(provider, "possible", input.list, "replacesTool", { subject: (tool ?? standard)?.name });
      }
    }
  }
}

function readUnpackers(scan: Scan): void {
  for (const attribute of ["src", "srcs"]) {
    for (const [, suffix = ""] of (scan.derivation.attrs.get(attribute) ?? "").matchAll(/\.(\w+)(?=\s|$)/g)) {
      for (const name of UNPACKERS.get(suffix) ?? []) {
        scan.need({
          kind: "program",
          name,
          strength: "certain",
          stage: "build",
          place: attribute,
          act: "isFileOfType",
          subject: suffix,
        });
      }
    }
  }
}

/** Programs, and the rules by which a file's suffix calls for one. */
export const programs: Ecosystem = {
  name: "programs",
  claims: /^s?bin\//,
  drivers: ["cc", "c++", "gcc", "g++", "clang", "ld", "ar", "make"],
  offers,
  start(scan) {
    const rules = new Map([...IMPLICIT_RULES].filter(([, tools]) => tools.some((name) => scan.has("program", name))));
    const generatorInputs = new Map<string, string[]>();
    const generatedStems = new Set<string>();
    /** The tools whose every product is shipped. */
    const spared = new Set<string>();

    function applyImplicitRule(suffix: string, paths: string[]): void {
      const isShipped = (path: string) => generatedStems.has(path.replace(/\.\w+$/, ""));
      for (const name of rules.get(suffix) ?? []) {
        if (paths.every(isShipped)) spared.add(name);
        for (const path of paths) {
          const about = {
            kind: "program",
            name,
            origin: "source",
            place: path,
            file: path,
            act: "isFileOfType",
            subject: suffix,
          } as const;
          const stage = TESTS.test(path) ? "test" : "build";
          const caveat = isShipped(path) ? ({ kind: "productShipped" } as const) : undefined;
          // Among tests, such a file may be mere data.
          scan.need({ ...about, stage, strength: caveat || stage === "test" ? "possible" : "likely", caveat });
        }
      }
    }

    return {
      sourcePath(path) {
        if (rules.size === 0) return;
        const suffix = posix.extname(path).slice(1);
        if (rules.has(suffix)) append(generatorInputs, suffix, path);
        else if (GENERATED.test(path)) generatedStems.add(path.replace(GENERATED, ""));
      },
      finish() {
        for (const [suffix, paths] of generatorInputs) applyImplicitRule(suffix, paths);
        readToolchain(scan);
        readUnpackers(scan);
      },
      explain({ kind, name, strength, file = "" }) {
        const isRule = kind === "program" && strength === "likely" && /(^|\/)(makefile|configure)/i.test(file);
        return isRule && spared.has(name) ? { caveat: { kind: "productShipped" } } : undefined;
      },
    };
  },
};
