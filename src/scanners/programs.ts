import { posix } from "node:path";
import { needsOfText, once, table, wordSet } from "../evidence/document.ts";
import { TESTS } from "../evidence/layout.ts";
import type { InputFiles, Need, Offer, Scan, Scanner } from "../evidence/model.ts";
import { interpreterOf, withoutHashComments } from "../formats/text.ts";

/** stdenv runs these by itself, and has its own copy of each. */
const STDENV_PROGRAMS = wordSet(`awk bash bunzip2 bzcat bzip2 cat chmod cmp cp cut diff file find gawk grep gunzip gzip
  install ln ls lzma make mkdir mv patch patchelf rm sed sh sort tar tr unxz xargs xz xzcat zcat`);
/** An input that has one of these takes the place of stdenv's toolchain, and no build file need name it. */
const TOOLCHAIN = /^(cc|c\+\+|gcc|g\+\+|clang|ld|ld\.\w+|as|ar|make|gfortran|nvcc)$/;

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
const READS_XML_CATALOGS = /^(xsltproc|xmllint|xmlto|a2x|gtkdoc-\w+|docbook2.*|db2x_.*|itstool|po4a|onsgmls|saxon.*)$/;

/** The tools that Make, Automake and Meson run for a kind of file, and the files that a release may ship instead. */
const IMPLICIT_RULES = table({
  "y yy ypp": "bison yacc byacc",
  "l ll lpp lex": "flex lex",
  gperf: "gperf",
  "asm nasm": "nasm yasm",
  po: "msgfmt",
  "texi texinfo": "makeinfo",
  rl: "ragel",
  proto: "protoc",
  vala: "valac",
  pyx: "cython",
  blp: "blueprint-compiler",
});
const GENERATED = /(?:\.tab|\.yy)?\.(?:c|cc|cpp|h|gmo|info)$/;

const UNPACKERS = table({
  "zip jar whl": "unzip",
  "zst tzst": "zstd",
  lz: "lzip",
  lz4: "lz4",
  lzo: "lzop",
  Z: "uncompress",
  "7z": "7z 7za 7zz",
});

const MAX_SCRIPT_BYTES = 256 * 1024;

function needsOfProgram(input: InputFiles, name: string, file: string): Need[] {
  const about = { stage: "build", place: name } as const;
  const needs = (COMPANIONS.get(name) ?? []).map((entry): Need => {
    const companion = entry.replace("?", "");
    const strength = companion === entry ? "certain" : "possible";
    return { ...about, kind: "program", name: companion, strength, detail: `runs ${companion}` };
  });
  if (READS_XML_CATALOGS.test(name)) {
    const detail = "finds stylesheets and DTDs through XML catalogs";
    needs.push({ ...about, kind: "data", name: "catalog.xml", strength: "certain", detail });
    needs.push({ ...about, kind: "variable", name: "XML_CATALOG_FILES", strength: "certain", detail });
  }
  const head = input.store.withBytes(file, (bytes) => bytes.read(0, bytes.size < MAX_SCRIPT_BYTES ? bytes.size : 0));
  if (!/^(ba|da)?sh$/.test(interpreterOf(head.toString("latin1", 0, 512)) ?? "")) return needs;
  const code = withoutHashComments(head.toString("latin1"));
  const command = /(?:^|[;&|`(]|\b(?:exec|then|do)\b)[ \t]*([a-z][\w.+-]*)(?=[ \t]|$)/gm;
  return [...needs, ...needsOfText(code, file, (script) => script.needEach("program", command, "possible", "may run"))];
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
        const variable = name.length > 1 ? [name.toUpperCase().replaceAll("-", "_")] : [];
        const needs = once(() => needsOfProgram(input, name, file));
        return {
          kind: "program",
          name,
          file,
          spellings: [name, ...variable],
          secondary: STDENV_PROGRAMS.has(name),
          needs,
        };
      });
    },
  );
}

function readToolchain(scan: Scan): void {
  for (const input of scan.inputs.filter((it) => it.host < 0 && !it.isText)) {
    for (const { provider } of input.closure.filter((it) => input.siblings.has(it.provider.path))) {
      const programs = provider.offers.filter((offer) => offer.kind === "program");
      const tool = programs.find((offer) => TOOLCHAIN.test(offer.name));
      const standard = programs.find((offer) => offer.secondary);
      if (tool && input.target < 0) {
        scan.flag(provider, "possible", input.list, `supplies ${tool.name} for build-time helpers`, {
          onlyOn: "cross builds",
        });
      } else if (tool ?? standard) {
        scan.flag(provider, "possible", input.list, `takes the place of stdenv's ${(tool ?? standard)?.name}`);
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
          detail: `is a .${suffix} file`,
        });
      }
    }
  }
}

export const programs: Scanner = {
  offers,
  start(scan) {
    const rules = new Map(
      [...IMPLICIT_RULES].filter(([, tools]) => tools.some((it) => scan.offers("program", it).length)),
    );
    const generatorInputs: string[] = [];
    const generatedStems = new Set<string>();

    function applyImplicitRules(): void {
      const stemOf = (path: string) => path.replace(/\.\w+$/, "");
      for (const [suffix, paths] of groupBySuffix(generatorInputs)) {
        const tools = rules.get(suffix) ?? [];
        const path = paths.find((it) => !generatedStems.has(stemOf(it)) && !TESTS.test(it));
        const place = path ?? paths[0] ?? "";
        const detail = path ? `is a .${suffix} file` : `is a .${suffix} file, but what is made from it is shipped too`;
        const stage = TESTS.test(place) ? "test" : "build";
        for (const name of tools) {
          scan.need({ kind: "program", name, strength: path ? "likely" : "possible", stage, place, detail });
        }
        if (path || stage === "test") continue;
        scan.revise((need) => {
          const isRule = need.kind === "program" && need.strength === "likely" && tools.includes(need.name);
          return isRule && /(^|\/)(makefile|configure)/i.test(need.place) ? { ...need, strength: "possible" } : need;
        });
      }
    }

    return {
      sourcePath(path) {
        if (rules.size === 0) return;
        if (rules.has(posix.extname(path).slice(1))) generatorInputs.push(path);
        else if (GENERATED.test(path)) generatedStems.add(path.replace(GENERATED, ""));
      },
      finish() {
        applyImplicitRules();
        readToolchain(scan);
        readUnpackers(scan);
      },
    };
  },
};

function groupBySuffix(paths: string[]): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const path of paths) {
    const suffix = posix.extname(path).slice(1);
    if (!groups.has(suffix)) groups.set(suffix, []);
    groups.get(suffix)?.push(path);
  }
  return groups;
}
