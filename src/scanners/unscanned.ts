import type { Scanner } from "../evidence/model.ts";

/** Build systems and languages without a scanner: a file that marks each, and the programs or hooks that run it. */
const UNSCANNED: [name: string, marker: RegExp, drivers: string][] = [
  ["SCons", /(^|\/)SConstruct$/, "scons"],
  ["Waf", /(^|\/)wscript$/, "waf wafConfigurePhase python3"],
  ["Bazel", /(^|\/)(WORKSPACE|MODULE\.bazel)$/, "bazel"],
  ["GN", /(^|\/)BUILD\.gn$/, "gn"],
  ["Premake", /(^|\/)premake\d\.lua$/, "premake4 premake5"],
  ["xmake", /(^|\/)xmake\.lua$/, "xmake"],
  ["Jam", /(^|\/)Jam(root|file)[^/]*$/, "b2 jam"],
  ["Imake", /(^|\/)Imakefile$/, "imake"],
  ["Qbs", /\.qbs$/, "qbs"],
  ["Java", /\.(java|kt|scala|clj|gradle)$/, "javac gradle mvn ant kotlinc sbt lein"],
  ["OCaml", /\.mli?$/, "ocamlc dune"],
  ["Zig", /\.zig$/, "zig"],
  ["Nim", /\.nim$/, "nim"],
  ["D", /(^|\/)dub\.(json|sdl)$|\.di?$/, "dub ldc2 dmd"],
  ["Erlang or Elixir", /\.(erl|exs?)$/, "erlc mix rebar3"],
  [".NET", /\.(cs|fs)(proj)?$/, "dotnet mcs msbuild"],
  ["Swift", /\.swift$/, "swiftc"],
  ["Dart", /\.dart$/, "dart flutter"],
  ["Crystal", /\.cr$/, "crystal"],
  ["Ada", /\.(adb|gpr)$/, "gnatmake gprbuild"],
  ["Pascal", /\.(pas|lpr)$/, "fpc"],
  ["Ruby", /\.gemspec$|(^|\/)(extconf\.rb|Rakefile|Gemfile)$/, "gem ruby"],
  ["LuaRocks", /\.rockspec$/, "luarocks"],
  ["R", /(^|\/)DESCRIPTION$/, "R"],
  ["PHP", /(^|\/)(composer\.json|config\.m4)$/, "php phpize"],
  ["Lisp", /\.(asd|scm|rkt|el)$/, "sbcl guile racket emacs"],
  ["Coq, Agda or Idris", /\.(agda|idr)$|(^|\/)_CoqProject$/, "coqc agda idris2"],
  ["TeX", /\.tex$/, "pdflatex latexmk"],
];
const UNREAD_DEPENDENCIES = ["pnpmDeps", "mitmCache", "nugetDeps", "mixFodDeps"];

/** Where a build system has no scanner, whatever has no other evidence is `unknown`. */
export const unscanned: Scanner = {
  start(scan) {
    const isOffered = (name: string) => scan.offers("program", name).length + scan.offers("function", name).length > 0;
    const possible = new Set(UNSCANNED.filter(([, , drivers]) => drivers.split(" ").some(isOffered)));
    return {
      sourcePath(path) {
        for (const system of possible) {
          if (!system[1].test(path)) continue;
          scan.blindSpot(path, `belongs to ${system[0]}, which has no scanner`);
          possible.delete(system);
        }
      },
      finish() {
        for (const attribute of UNREAD_DEPENDENCIES.filter((name) => scan.derivation.attrs.get(name))) {
          scan.blindSpot(attribute, "holds dependencies in a form that has no scanner");
        }
      },
    };
  },
};
