import { needPackage, readLinkFlags } from "../../evidence/commands.ts";
import type { Document } from "../../evidence/document.ts";
import type { Kind, Need, Strength } from "../../evidence/model.ts";
import { table } from "../../evidence/tables.ts";
import type { CMakeCommand } from "../../formats/cmake.ts";
import { moduleNames } from "../../formats/pkg-config.ts";
import { isHintPrefix } from "./hints.ts";

/** What CMake's own Find modules look for, where the package's name does not tell (Modules/Find*.cmake). */
const FIND_MODULES = table({
  zlib: "library:z",
  bzip2: "library:bz2",
  openssl: "library:ssl library:crypto",
  curses: "library:ncurses library:ncursesw",
  intl: "header:libintl.h",
  x11: "header:X11/X.h",
  opengl: "library:GL library:GLU library:OpenGL library:EGL",
  gif: "header:gif_lib.h",
  alsa: "library:asound",
  postgresql: "library:pq",
  openmp: "library:omp",
  "blas lapack": "library:openblas",
  mpi: "program:mpicc",
  gtest: "header:gtest/gtest.h",
  pkgconfig: "program:pkg-config",
  bison: "program:bison",
  flex: "program:flex program:lex",
  gettext: "program:msgfmt",
  "python python3 pythoninterp pythonlibs": "program:python3 program:python",
  python2: "program:python2",
  "java jni": "program:javac",
  "cuda cudatoolkit": "program:nvcc",
  protobuf: "program:protoc",
  libxslt: "program:xsltproc",
  latex: "program:pdflatex",
  imagemagick: "program:convert program:magick",
  tcl: "program:tclsh",
  vulkan: "program:glslc program:glslangValidator",
});
const LANGUAGES = table({ Fortran: "gfortran", ASM_NASM: "nasm yasm", CUDA: "nvcc", Swift: "swiftc" });

const KEYWORD = /^[A-Z_]+$/;
const PROSE =
  /^(message|option|cmake_dependent_option|add_feature_info|set_package_properties|mark_as_advanced|(end|else)\w*)$/;
/** Their first argument is a name of the project's own. */
const DECLARES = /^(project|add_(executable|library|custom_target|subdirectory))$/;

interface Command extends CMakeCommand {
  document: Document;
  first: string;
  /** The arguments after the first, without keywords. */
  values: string[];
  /** How sure a probe is to be needed. */
  probe: Strength;
  need(kind: Kind, names: string[], strength: Strength, more?: Partial<Need>): void;
}

const baseName = (path: string) => path.replace(/.*\//, "");

function readFindPackage({ document, name, args, first, offset, probe }: Command): void {
  const construct = `${name}(${first})`;
  const need = (kind: Kind, wanted: string, strength: Strength, subject = construct) =>
    document.need(kind, wanted, offset, strength, "states", { subject });
  const majors = first.includes("${") ? ["5", "6"].map((major) => first.replace(/\$\{.*\}/, major)) : [first];
  for (const base of majors) {
    needPackage(document, base, offset, probe, construct);
    for (const part of args.slice(1)) {
      for (const joined of [base + part, `${base}_${part}`])
        need("cmakePackage", joined.toLowerCase(), probe, `${name}(${first} ${part})`);
    }
  }
  need("cmakeModule", `Find${first}`, probe);
  document.names(`Find${first}.cmake`, offset);
  need("program", first.toLowerCase(), probe);
  for (const entry of FIND_MODULES.get(first.toLowerCase()) ?? []) {
    const [kind, target = ""] = entry.split(":");
    // To look for pkg-config is not yet to ask it anything. Another program leaves no trace, and so counts as found.
    if (target === "pkg-config" && probe === "possible") continue;
    need(kind as Kind, target, kind === "program" && probe === "possible" ? "likely" : probe);
  }
}

function readPkgConfigCall({ document, name, first, offset, values, probe, need }: Command): void {
  const modules = moduleNames(values.join(" "));
  if (name === "pkg_get_variable") need("pkgConfig", modules, "certain", { caveat: { kind: "hasFallback" } });
  else need("pkgConfig", modules, probe);
  if (probe === "possible" && isHintPrefix(first) && document.origin !== "output") return;
  // It finds nothing that no input offers, with pkg-config or without.
  const mayBeFound =
    probe !== "possible" ||
    modules.length === 0 ||
    modules.some((module) => module.includes("$") || document.wants("pkgConfig", module));
  if (mayBeFound)
    document.need("program", "pkg-config", offset, probe === "possible" ? probe : "likely", "runs", { by: name });
}

function readLinkLibraries({ args, need }: Command): void {
  need("library", args, "likely");
  for (const target of args.filter((arg) => arg.includes("::"))) {
    const majors = new Set(["5", "6"].map((major) => target.replace(/^(Qt|KF)(\$\{.*\})?::/, `$1${major}::`)));
    need(
      "cmakePackage",
      [...majors].map((qualified) => qualified.replace("::", "").toLowerCase()),
      "likely",
    );
  }
}

function readFindPath({ values, probe, need }: Command): void {
  need("header", values, probe);
  need("headerName", values.map(baseName), "possible");
}

function readInclude({ document, first, offset, need }: Command): void {
  need("cmakeModule", [first], "likely");
  document.names(baseName(first).replace(/(\.cmake)?$/, ".cmake"), offset);
}

function readCustomCommand({ document, args, offset }: Command): void {
  for (const program of args.filter((_, at) => args[at - 1] === "COMMAND"))
    document.need("program", program, offset, "likely", "runs");
}

const READERS: [RegExp, (command: Command) => void][] = [
  [/^(find_(package|dependency)|ecm_find_\w+|cpmfindpackage|\w+_find_package)$/, readFindPackage],
  [/^pkg_(check_modules|search_module|get_variable)$/, readPkgConfigCall],
  [
    /^find_library$/,
    ({ args, probe, need }) =>
      need(
        "library",
        args.slice(1).map((arg) => arg.replace(/^lib|\.(a|so)$/g, "")),
        probe,
      ),
  ],
  [/^find_program$/, ({ values, need }) => need("program", values, "likely")],
  [/^find_(path|file)$/, readFindPath],
  [
    /^check_(include_files?(_cxx)?|(cxx_)?symbol_exists)$/,
    ({ args, need }) =>
      need(
        "header",
        args.flatMap((arg) => arg.split(";")),
        "possible",
      ),
  ],
  [/^check_library_exists$/, ({ first, need }) => need("library", [first], "possible")],
  [/^(target_)?link_libraries$/, readLinkLibraries],
  [/^include$/, readInclude],
  [/^(add_custom_(command|target)|execute_process|add_test)$/, readCustomCommand],
  [
    /^(project|enable_language)$/,
    ({ args, need }) =>
      need(
        "program",
        args.flatMap((arg) => LANGUAGES.get(arg) ?? []),
        "likely",
      ),
  ],
  [
    /^(set|list|foreach)$/,
    ({ args, values, need }) => need("library", /LIB/i.test(args.slice(0, 2).join()) ? values : [], "possible"),
  ],
];

function probeStrength(document: Document, { name, args, conditions }: CMakeCommand): Strength {
  if (!args.includes("REQUIRED") && name !== "find_dependency") return "possible";
  return conditions.length === 0 && (document.isTopLevel || name === "find_dependency") ? "certain" : "likely";
}

/** What the commands of a CMake file ask for. */
export function readCommands(document: Document, commands: CMakeCommand[]): void {
  for (const parsed of commands) {
    const { name, args, offset, end, conditions } = parsed;
    const [first = ""] = args;
    if (PROSE.test(name)) {
      document.explain(offset, end);
      continue;
    }
    if (DECLARES.test(name))
      document.explain(offset, document.text.indexOf(first, offset + name.length) + first.length);
    if (conditions.length > 0 || name === "add_test")
      document.branch(offset, end, { conditions, ...(name === "add_test" && { stage: "test" }) });
    READERS.find(([pattern]) => pattern.test(name))?.[1]({
      ...parsed,
      document,
      first,
      values: args.slice(1).filter((arg) => !KEYWORD.test(arg)),
      probe: probeStrength(document, parsed),
      need(kind, names, strength, more) {
        for (const wanted of names)
          document.need(kind, wanted, offset, strength, "states", { subject: `${name}(${wanted})`, ...more });
      },
    });
    if (document.origin !== "input") readLinkFlags(document.at(offset), args.join(" "));
  }
}
