import type { Ecosystem } from "../evidence/ecosystem.ts";
import { wordList } from "../evidence/tables.ts";

/** Languages and build systems without a scanner: a file that marks each, and the programs that it takes unnamed. */
const TOOLCHAINS: [name: string, marker: RegExp, programs: string][] = [
  ["SCons", /(^|\/)SConstruct$/, "scons pkg-config"],
  ["Waf", /(^|\/)wscript$/, "waf python3 pkg-config"],
  ["Bazel", /(^|\/)(WORKSPACE|MODULE\.bazel)$/, "bazel java python3 zip unzip"],
  ["GN", /(^|\/)BUILD\.gn$/, "gn ninja python3"],
  ["Premake", /(^|\/)premake\d\.lua$/, "premake4 premake5"],
  ["xmake", /(^|\/)xmake\.lua$/, "xmake pkg-config"],
  ["Jam", /(^|\/)Jam(root|file)[^/]*$/, "b2 jam"],
  ["Imake", /(^|\/)Imakefile$/, "imake makedepend gccmakedep"],
  ["Qbs", /\.qbs$/, "qbs pkg-config"],
  ["Java", /\.(java|kt|scala|clj|gradle|jar)$/, "java javac gradle mvn ant kotlinc sbt lein"],
  ["Zig", /\.zig$/, "zig pkg-config"],
  ["Nim", /\.nim$/, "nim nimble"],
  ["D", /(^|\/)dub\.(json|sdl)$|\.di?$/, "dub ldc2 dmd pkg-config"],
  ["Erlang or Elixir", /\.(erl|exs?)$/, "erlc mix rebar3"],
  [".NET", /\.(cs|fs)(proj)?$/, "dotnet mcs msbuild"],
  ["Swift", /\.swift$/, "swiftc pkg-config"],
  ["Dart", /\.dart$/, "dart flutter"],
  ["Crystal", /\.cr$/, "crystal shards pkg-config"],
  ["Ada", /\.(adb|gpr)$/, "gnatmake gprbuild"],
  ["Pascal", /\.(pas|lpr)$/, "fpc"],
  ["PHP", /(^|\/)(composer\.json|config\.m4)$/, "php phpize composer autoconf re2c"],
  ["Lisp", /\.(asd|scm|rkt|el)$/, "sbcl guile racket emacs"],
  ["Coq, Agda or Idris", /\.(agda|idr)$|(^|\/)_CoqProject$/, "coqc agda idris2"],
  ["TeX", /\.tex$/, "pdflatex latexmk"],
];

/** The search for names covers what these projects name. This adds the tools that they run without naming them. */
export const toolchains: Ecosystem = {
  name: "other toolchains",
  start(scan) {
    const open = new Set(
      TOOLCHAINS.filter(([, , programs]) => wordList(programs).some((name) => scan.has("program", name))),
    );
    return {
      sourcePath(path) {
        for (const toolchain of open) {
          const [subject, marker, programs] = toolchain;
          if (!marker.test(path)) continue;
          open.delete(toolchain);
          const about = {
            kind: "program",
            strength: "possible",
            stage: "build",
            origin: "source",
            place: path,
            act: "belongsTo",
            subject,
          } as const;
          const all = wordList(programs);
          // These serve many builds, and this one only if its own tool runs.
          const helpers = all.filter((name) => /^(pkg-config|python3|ninja|zip|unzip|autoconf)$/.test(name));
          const own = all.filter((name) => !helpers.includes(name));
          for (const name of own) scan.need({ ...about, name });
          for (const name of helpers)
            scan.implies({
              need: { ...about, name },
              when: ({ offer }) => offer.kind === "program" && own.includes(offer.name),
            });
        }
      },
    };
  },
};
