import { readCommands, readLinkFlags } from "../../evidence/commands.ts";
import type { Document } from "../../evidence/document.ts";
import { type Ecosystem, hasAttribute, isNamedLike, type PackageScanner, type Scan } from "../../evidence/ecosystem.ts";
import { readIncludes } from "../../evidence/includes.ts";
import { MAKEFILE } from "../../evidence/layout.ts";
import { type Kind, LIBRARY_KINDS, MODULE_KINDS } from "../../evidence/model.ts";
import { constraintOf, fromOlderConstraint, parseGo } from "../../formats/go-source.ts";
import { moduleNames } from "../../formats/pkg-config.ts";
import { GoBuild } from "./build.ts";
import { GO_CODE, isVendoredGo, NamedPrograms } from "./named-programs.ts";

const MODULE_LISTS = /(^|\/)(go\.(mod|work)|modules\.txt)$/;
/** In `vendor`, or in an archive from the module proxy. Go compiles only these kinds of file (pkg.go.dev/cmd/go#hdr-File_types). */
const NOT_COMPILED_IN_MODULES =
  /^(?:(?:.*\/)?vendor\/)?(?:[\w.-]+\.[a-z]{2,}\/|[^@]*@v\d).*(?<!\.(?:go|c|cc|cpp|cxx|h|hh|hpp|hxx|inc|m|s|S|sx|f|F|for|f90|swig|swigcxx|syso|a|so))$/;
/** A string in Go reaches no library of C, nor a module of another language. Programs are looked for apart. */
const READ_IN_MODULES = new Set<Kind>(["program", ...LIBRARY_KINDS, ...MODULE_KINDS]);
/** `goModules` is fetched with the package's native inputs (go.dev/ref/mod#vcs-find). Git is the builder's own. */
const FETCHERS = ["hg", "svn", "bzr", "fossil"];
const GENERATE = /^\/\/go:generate[ \t].*/gm;
const CGO_DIRECTIVE = /#cgo[ \t]([^:\n]{0,200}?)\b(pkg-config|[A-Z]{1,10}):(.*)/g;
const CALLS_GO = /"go",\s*"(?:build|run|install|test|generate)"|"-tags|\bgo (?:build|run|generate) [-.]/;

/** pkg.go.dev/cmd/cgo */
function readCgo(document: Document, build: GoBuild, preambleEnd: number): void {
  const preamble = document.text
    .slice(0, preambleEnd)
    .replace(/^[ \t]*(\/\/|\/\*)/gm, (mark) => " ".repeat(mark.length));
  document.branch(0, document.text.length, { guards: [build.guardOf("cgo")] });
  readIncludes(document, undefined, preamble);
  for (const { 0: line, 1: targets = "", 2: directive, 3: value = "", index } of preamble.matchAll(CGO_DIRECTIVE)) {
    const constraint = fromOlderConstraint(targets);
    if (constraint)
      document.branch(index, index + line.length, { conditions: [constraint], guards: [build.guardOf(constraint)] });
    if (directive !== "pkg-config") {
      readLinkFlags(document, value, index);
      continue;
    }
    document.need("program", "pkg-config", index, "likely", "runs", { by: "#cgo" });
    for (const name of moduleNames(value))
      document.need("pkgConfig", name, index, "likely", "states", { subject: `#cgo pkg-config: ${name}` });
  }
}

/** Only `go generate` reads these lines, and never those of another module. */
function readGenerators(document: Document, build: GoBuild): void {
  for (const { 0: line, index } of document.text.matchAll(GENERATE)) {
    const end = index + line.length;
    if (isVendoredGo(document) && !build.generatesInModules) {
      document.explain(index, end);
      continue;
    }
    document.branch(index, end, { guards: [build.generatorGuard] });
    const command = document.slice(index + "//go:generate".length, end);
    readCommands(command, command.text.replace(/-command \S+/, ""), build.generates ? "likely" : "possible");
  }
}

function startGo(scan: Scan): PackageScanner {
  const build = new GoBuild(scan.derivation);
  const named = new NamedPrograms(scan);

  function read(document: Document): void {
    const { text } = document;
    const source = parseGo(text);
    const constraint = constraintOf(text);
    const isCgo = source.imports.includes("C");
    if (constraint) document.branch(0, text.length, { conditions: [constraint], guards: [build.guardOf(constraint)] });
    readGenerators(document, build);
    if (isCgo) readCgo(document, build, source.headEnd);
    for (const { 0: path, index } of source.code.slice(0, source.headEnd).matchAll(/"[^"\n]*"/g))
      document.explain(index, index + path.length);
    if (!isVendoredGo(document)) {
      build.callsGoItself ||= scan.testsRun && document.stage === "test" && CALLS_GO.test(source.code);
    } else if (!build.runsMore) {
      // Past its cgo, a module's code runs only in the tests and in the installed program.
      document.explain(source.headEnd, text.length, READ_IN_MODULES);
      named.read(document, source);
    }
  }

  return {
    inert: MODULE_LISTS,
    awake: GO_CODE,
    dormant: build.runsMore ? undefined : new RegExp(`${NOT_COMPILED_IN_MODULES.source}|${MAKEFILE.source}`),
    sources: [{ path: /\.go$/, read }],
    finish() {
      for (const word of named.words)
        scan.need({ ...word, kind: "program", strength: "mention", stage: "test", origin: "source", act: "names" });
      for (const name of scan.derivation.attrs.get("goModules") ? FETCHERS : [])
        scan.need({ kind: "program", name, strength: "possible", stage: "build", place: "goModules", act: "mayRun" });
    },
  };
}

/** cgo and generators, in the package's source and in `goModules`. */
export const go: Ecosystem = {
  name: "Go",
  // pkgs/build-support/go/module.nix
  builders: [{ name: "buildGoModule", made: hasAttribute("goModules", "GO111MODULE"), adds: isNamedLike(/^go$/) }],
  drivers: ["go"],
  start: (scan) => (scan.has("program", "go") || scan.derivation.attrs.has("GO111MODULE") ? startGo(scan) : {}),
};
