import { needPackage } from "../evidence/commands.ts";
import type { Document } from "../evidence/document.ts";
import { type Builder, type Ecosystem, hasAttribute, isNamedLike, type Scan } from "../evidence/ecosystem.ts";
import { matchesInCode } from "../evidence/language.ts";
import { ownProviders, type Provider } from "../evidence/model.ts";
import { wordList } from "../evidence/tables.ts";

/** A file that marks a toolchain, the programs that it takes unnamed, and those that these run in turn. */
type Toolchain = [name: string, marker: RegExp, programs: string, helpers?: string];

const TOOLCHAINS: Toolchain[] = [
  ["SCons", /(^|\/)SConstruct$/, "scons", "pkg-config"],
  ["Waf", /(^|\/)wscript$/, "waf", "python3 pkg-config"],
  ["Bazel", /(^|\/)(WORKSPACE|MODULE\.bazel)$/, "bazel java", "python3 zip unzip"],
  ["GN", /(^|\/)BUILD\.gn$/, "gn", "ninja python3"],
  ["Premake", /(^|\/)premake\d\.lua$/, "premake4 premake5"],
  ["xmake", /(^|\/)xmake\.lua$/, "xmake", "pkg-config"],
  ["Jam", /(^|\/)Jam(root|file)[^/]*$/, "b2 jam"],
  ["Imake", /(^|\/)Imakefile$/, "imake makedepend gccmakedep"],
  ["Qbs", /\.qbs$/, "qbs", "pkg-config"],
  ["Java", /\.(java|kt|scala|clj|gradle|jar)$/, "java javac"],
  ["Ant", /(^|\/)build\.xml$/, "ant java"],
  ["Maven", /(^|\/)pom\.xml$/, "mvn java"],
  ["Gradle", /\.gradle(\.kts)?$/, "gradle java"],
  ["Kotlin", /\.kts?$/, "kotlinc"],
  ["Scala", /\.(scala|sbt)$/, "sbt"],
  ["Clojure", /\.clj$/, "lein"],
  ["Zig", /\.zig$/, "zig"],
  // The packages that it lists may link system libraries of their own.
  ["Zig", /\.zig\.zon$/, "zig", "pkg-config"],
  ["Nim", /\.nim$/, "nim nimble"],
  ["D", /(^|\/)dub\.(json|sdl)$|\.di?$/, "dub ldc2 dmd", "pkg-config"],
  ["Erlang or Elixir", /\.(erl|exs?)$/, "erlc mix rebar3"],
  [".NET", /\.(cs|fs)(proj)?$/, "dotnet mcs msbuild"],
  ["Swift", /\.swift$/, "swiftc", "pkg-config"],
  ["Dart", /\.dart$/, "dart flutter"],
  ["Crystal", /\.cr$/, "crystal shards", "pkg-config"],
  ["Ada", /\.(adb|gpr)$/, "gnatmake gprbuild"],
  ["Pascal", /\.(pas|lpr)$/, "fpc"],
  ["PHP", /\.(php|phar)$/, "php"],
  ["Composer", /(^|\/)composer\.json$/, "php composer", "unzip"],
  ["PECL", /(^|\/)config\.m4$/, "php phpize re2c", "autoconf"],
  ["Lisp", /\.(asd|scm|rkt|el)$/, "sbcl guile racket emacs"],
  ["Coq, Agda or Idris", /\.(agda|idr)$|(^|\/)_CoqProject$/, "coqc agda idris2"],
  ["TeX", /\.tex$/, "pdflatex latexmk"],
];

/** Files that code reaches by the names of what is inside them, which are not read. */
const LOADED_UNNAMED: [runtime: string, programs: string[], file: RegExp][] = [
  ["Java", ["java", "javac", "ant", "mvn", "gradle"], /^share\/java\/.*\.jar$/],
  ["PHP", ["php", "phpize", "composer"], /^lib\/php\/extensions\//],
  [".NET", ["dotnet", "mcs", "msbuild"], /^share\/nuget\/|^lib\/(mono|dotnet)\/.*\.dll$/],
];

const fileOf = ({ files }: Provider, pattern: RegExp) => [...files.keys()].find((path) => pattern.test(path));

const BUILDERS: Builder[] = [
  {
    // pkgs/build-support/dotnet/build-dotnet-module/default.nix
    name: "buildDotnetModule",
    made: hasAttribute("dotnetBuildType"),
    adds: (input) =>
      /^(dotnet-.*|nss-cacert|make-shell-wrapper-hook|unzip|(python[\d.]+-)?yq)$/.test(input.name) ||
      ownProviders(input).some((provider) => fileOf(provider, /^share\/nuget\//)),
  },
  {
    // pkgs/build-support/php/builders/v2/build-composer-project.nix
    name: "buildComposerProject",
    made: hasAttribute("composerVendor", "composerRepository"),
    adds: isNamedLike(/^(php(-with-extensions)?|composer(-.*)?)$/),
  },
  {
    // pkgs/build-support/php/build-pecl.nix
    name: "buildPecl",
    made: hasAttribute("extensionName"),
    adds: isNamedLike(/^(php(-with-extensions)?|autoreconf-hook|re2c)$/),
  },
];

/** Zig asks pkg-config first, and then looks for the library itself (lib/std/Build/Step/Compile.zig). */
function readZig(document: Document): void {
  for (const { 1: call = "", 2: name = "", index } of matchesInCode(
    document,
    /\b(linkSystemLibrary\w*)\(\s*(?:"([^"]+)")?/g,
  )) {
    if (name) needPackage(document, name, index, "likely", `${call}("${name}")`);
    document.need("program", "pkg-config", index, "likely", "runs", { by: call });
  }
  for (const { 1: name = "", index } of matchesInCode(document, /\bextern\s+"([\w+-]+)"/g))
    document.need("library", name, index, "likely", "links");
  for (const { 1: name = "", index } of matchesInCode(document, /@cInclude\(\s*"([^"]+)"/g))
    document.need("header", name, index, "likely", "includes");
}

function needTools(scan: Scan, [subject, , programs, helpers]: Toolchain, place: string): void {
  const about = { kind: "program", strength: "possible", stage: "build", origin: "source", act: "belongsTo" } as const;
  const own = wordList(programs);
  for (const name of own) scan.need({ ...about, name, place, subject });
  for (const name of helpers ? wordList(helpers) : []) {
    scan.implies({
      need: { ...about, name, place, subject },
      when: ({ offer }) => offer.kind === "program" && own.includes(offer.name),
    });
  }
}

function doubtLoadedUnnamed(scan: Scan): void {
  const about = { kind: "path", strength: "possible", stage: "build", origin: "input", act: "mayBeUsedBy" } as const;
  for (const [subject, programs, pattern] of LOADED_UNNAMED) {
    for (const provider of programs.some((name) => scan.has("program", name)) ? scan.providers : []) {
      const place = fileOf(provider, pattern);
      if (place === undefined) continue;
      scan.implies({
        need: { ...about, name: provider.path, place, subject },
        when: ({ offer }) => offer.kind === "program" && programs.includes(offer.name),
      });
    }
  }
}

/** Languages and build systems without a scanner. The search covers what they name; this adds what they take unnamed. */
export const toolchains: Ecosystem = {
  name: "other toolchains",
  builders: BUILDERS,
  // pkgs/build-support/setup-hooks/set-java-classpath.sh
  searchPaths: [{ variable: /^CLASSPATH$/ }],
  drivers: ["zig"],
  start(scan) {
    const open = new Set(
      TOOLCHAINS.filter(([, , programs]) => wordList(programs).some((name) => scan.has("program", name))),
    );
    return {
      sourcePath(path) {
        for (const toolchain of open) {
          if (toolchain[1].test(path) && open.delete(toolchain)) needTools(scan, toolchain, path);
        }
      },
      sources: [{ path: /\.zig$/, read: readZig }],
      finish: () => doubtLoadedUnnamed(scan),
    };
  },
};
