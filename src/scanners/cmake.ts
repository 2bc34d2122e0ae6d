import { needPackage, readLinkFlags } from "../evidence/commands.ts";
import { type Document, needsOfFile } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import type { InputFiles, Kind, Need, Offer, Strength } from "../evidence/model.ts";
import { once, table } from "../evidence/tables.ts";
import { type CMakeCommand, parseCMake } from "../formats/cmake.ts";
import { moduleNames } from "../formats/pkg-config.ts";

/** What CMake's own Find modules look for, where the package's name does not tell. */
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

const CMAKE_FILE = /(^|\/)CMakeLists\.txt$|(?<!\.h)\.cmake(\.in)?$/;
const KEYWORD = /^[A-Z_]+$/;
const PROSE = /^(message|option|cmake_dependent_option|add_feature_info|set_package_properties)$/;

function readCommand(document: Document, command: CMakeCommand, more: Partial<Need>): void {
  const { name, args, offset } = command;
  const isRequired = args.includes("REQUIRED") || name === "find_dependency";
  const isCertain =
    isRequired && command.conditions.length === 0 && (document.isTopLevel || name === "find_dependency");
  const probe: Strength = isCertain ? "certain" : isRequired ? "likely" : "possible";
  const need = (kind: Kind, names: string[], strength: Strength) => {
    for (const it of names) document.need(kind, it, offset, strength, "states", { ...more, subject: `${name}(${it})` });
  };
  const values = args.slice(1).filter((it) => !KEYWORD.test(it));
  const [first = ""] = args;

  if (/^(find_(package|dependency)|ecm_find_\w+|cpmfindpackage|\w+_find_package)$/.test(name)) {
    const detail = `${name}(${first})`;
    const majors = first.includes("${") ? ["5", "6"].map((major) => first.replace(/\$\{.*\}/, major)) : [first];
    for (const base of majors) {
      needPackage(document, base, offset, probe, detail, more);
      for (const part of args.slice(1)) {
        for (const joined of [base + part, `${base}_${part}`]) {
          document.need("cmakePackage", joined.toLowerCase(), offset, probe, "states", {
            ...more,
            subject: `${name}(${first} ${part})`,
          });
        }
      }
    }
    document.need("cmakeModule", `Find${first}`, offset, probe, "states", { ...more, subject: detail });
    // A program leaves no trace, so an optional one counts as found.
    document.need("program", first.toLowerCase(), offset, isRequired ? probe : "possible", "states", {
      ...more,
      subject: detail,
    });
    for (const entry of FIND_MODULES.get(first.toLowerCase()) ?? []) {
      const [kind, target = ""] = entry.split(":");
      document.need(kind as Kind, target, offset, kind === "program" && !isRequired ? "likely" : probe, "states", {
        ...more,
        subject: detail,
      });
    }
  } else if (/^pkg_(check_modules|search_module|get_variable)$/.test(name)) {
    need("pkgConfig", moduleNames(values.join(" ")), name === "pkg_get_variable" ? "certain" : probe);
    document.need("program", "pkg-config", offset, "likely", "runs", { ...more, by: name });
  } else if (name === "find_library")
    need(
      "library",
      args.slice(1).map((it) => it.replace(/^lib|\.(a|so)$/g, "")),
      probe,
    );
  else if (name === "find_program") need("program", values, "likely");
  else if (name === "find_path" || name === "find_file") {
    need("header", values, probe);
    need(
      "headerName",
      values.map((it) => it.replace(/.*\//, "")),
      "possible",
    );
    need(
      "data",
      values.map((it) => it.replace(/.*\//, "")),
      "likely",
    );
  } else if (/^check_(include_files?(_cxx)?|(cxx_)?symbol_exists)$/.test(name)) {
    need(
      "header",
      args.flatMap((it) => it.split(";")),
      "possible",
    );
  } else if (name === "check_library_exists") need("library", [first], "possible");
  else if (/^(target_)?link_libraries$/.test(name)) {
    need("library", args, "likely");
    for (const target of args.filter((it) => it.includes("::"))) {
      const majors = ["5", "6"].map((major) => target.replace(/^(Qt|KF)(\$\{.*\})?::/, `$1${major}::`));
      need(
        "cmakePackage",
        [...new Set(majors)].map((it) => it.replace("::", "").toLowerCase()),
        "likely",
      );
    }
  } else if (name === "include") need("cmakeModule", [first], "likely");
  else if (/^(add_custom_(command|target)|execute_process|add_test)$/.test(name)) {
    const programs = args.filter((_, i) => args[i - 1] === "COMMAND");
    const stage = name === "add_test" ? "test" : document.stage;
    for (const it of programs) document.need("program", it, offset, "likely", "runs", { stage, ...more });
  } else if (name === "project" || name === "enable_language") {
    need(
      "program",
      args.flatMap((it) => LANGUAGES.get(it) ?? []),
      "likely",
    );
  } else if (/^(set|list|foreach)$/.test(name) && /LIB/i.test(args.slice(0, 2).join()))
    need("library", values, "possible");
}

function readCMake(document: Document, isOwn: boolean): void {
  for (const command of parseCMake(document.text)) {
    const { offset, end, name, conditions } = command;
    const more = {};
    document.branch(offset, end, { conditions, ...(name === "add_test" && { stage: "test" }) });
    readCommand(document, command, more);
    if (PROSE.test(name)) document.explain(offset, end);
    if (!isOwn || PROSE.test(name)) continue;
    const text = command.args.join(" ");
    const here = document.at(command.offset);
    readLinkFlags(here, text, 0, more);
    for (const [, header = ""] of text.matchAll(/#\s*include\s*<([^>]+)>/g)) {
      here.need("header", header, 0, "possible", "probes", more);
    }
  }
}

function offers(input: InputFiles): Offer[] {
  return ["lib", "lib64", "share", "cmake"]
    .flatMap((top) => input.matching(top, /([^/]+)\.cmake$/))
    .map(({ file, groups: [stem = ""] }): Offer => {
      const name = /^(.+?)(?:Config|-config)$/.exec(stem)?.[1];
      const needsOf = (part: string) => needsOfFile(input.store, part, (document) => readCMake(document, false));
      if (!name) return { kind: "cmakeModule", name: stem, file, needs: needsOf(file) };
      // A package's file includes those beside it by their paths.
      const folder = file.slice(0, file.lastIndexOf("/") + 1);
      const code = once(() =>
        [...input.files.values()].filter((part) => part.startsWith(folder) && part.endsWith(".cmake")),
      );
      const needs = once(() => code().flatMap((part) => needsOf(part)()));
      // A component is often written without its project's name.
      const spellings = [...new Set([name, name.replace(/^(Qt|KF)\d|^boost_/, "")])];
      return { kind: "cmakePackage", name: name.toLowerCase(), file, spellings, needs, code };
    });
}

export const cmake: Ecosystem = {
  name: "CMake",
  claims: /\.cmake$|^(lib|lib64|share)\/cmake/,
  // pkgs/by-name/cm/cmake/setup-hook.sh
  searchPaths: [{ variable: /^(NIXPKGS_)?CMAKE_\w+_PATH/, readBy: ["cmake"] }],
  drivers: ["cmake", "ctest", "ninja"],
  offers,
  start(scan) {
    // Many projects ship CMake files beside the build system that is used.
    const runs =
      scan.has("program", "cmake") || [...scan.derivation.attrs.values()].some((text) => text.includes("/bin/cmake"));
    return {
      dormant: runs ? undefined : CMAKE_FILE,
      sources: [
        {
          path: CMAKE_FILE,
          read(document) {
            if (document.isTopLevel && document.name === "CMakeLists.txt") {
              document.need("program", "cmake", 0, "possible", "isProjectOf", { subject: "CMake" });
            }
            readCMake(document, true);
          },
        },
      ],
      outputs: [
        {
          path: /\.cmake$/,
          read(document) {
            document.branch(0, document.text.length, { stage: "consumer" });
            readCMake(document, true);
          },
        },
      ],
    };
  },
};
