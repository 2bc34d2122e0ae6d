import { needPackage, readLinkFlags } from "../../evidence/commands.ts";
import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import type { Kind, Need, Strength } from "../../evidence/model.ts";
import { table } from "../../evidence/tables.ts";
import { type MesonCall, parseMeson, unquote } from "../../formats/meson.ts";
import { captures } from "../../formats/text.ts";
import type { SystemLookups } from "./system-lookups.ts";

/** The programs behind the functions of Meson's modules (mesonbuild/modules/). */
const MODULE_FUNCTIONS = table({
  compile_resources: "glib-compile-resources",
  compile_schemas: "glib-compile-schemas",
  gdbus_codegen: "gdbus-codegen",
  genmarshal: "glib-genmarshal",
  "mkenums mkenums_simple": "glib-mkenums",
  generate_gir: "g-ir-scanner pkg-config",
  generate_vapi: "vapigen",
  gtkdoc: "gtkdoc-scan gtkdoc-mkhtml",
  yelp: "itstool msgfmt xmllint",
  post_install: `glib-compile-schemas gio-querymodules gtk-update-icon-cache gtk4-update-icon-cache
    update-desktop-database update-mime-database`,
  "gettext merge_file": "msgfmt",
  itstool_join: "itstool msgfmt",
  "find_installation find_python": "python3",
  "scan_xml find_protocol": "wayland-scanner pkg-config",
  "preprocess compile_moc": "moc qmake",
  compile_translations: "lrelease",
  bindgen: "bindgen",
  "subproject_options write_basic_package_version_file configure_package_config_file": "cmake",
});
const LANGUAGES = table({
  vala: "valac",
  rust: "rustc",
  fortran: "gfortran",
  cython: "cython",
  nasm: "nasm yasm",
  java: "javac",
  cuda: "nvcc",
  d: "ldc2 dmd gdc",
  cs: "mcs",
});
/** Dependencies that Meson finds under another name (mesonbuild/dependencies/). */
const ALIASES = table({
  curses: "ncurses ncursesw",
  openmp: "omp",
  gl: "GL",
  gmock: "gtest",
  zlib: "z",
  libcrypto: "crypto",
});
/** Meson finds these without pkg-config, and asks it only for the others. */
const BUILT_IN = /^(|threads|dl|intl|iconv|openmp|appleframeworks|atomic)$/;
const PROSE = /^(message|warning|error|summary|assert|get_option|set(10|_quoted)?)$/;
const OWN_TARGETS =
  /^(project|executable|(both_|shared_|static_)?librar(y|ies)|shared_module|subdir|include_directories|test|benchmark)$/;

interface Project {
  scan: Scan;
  lookups: SystemLookups;
}

interface Call extends MesonCall, Project {
  document: Document;
  /** How sure a probe is to be needed. */
  probe: Strength;
  readsVariables: boolean;
  need(kind: Kind, names: string[], strength: Strength, more?: Partial<Need>): void;
  runs(programs: string[], strength?: Strength, more?: Partial<Need>): void;
  keyword(key: string): string[];
}

function readDependency(call: Call): void {
  const { document, scan, strings, keywords, offset, probe, readsVariables, keyword, need, runs } = call;
  // A computed value may be true.
  const isNative = (keywords.get("native")?.join("") ?? "false") !== "false";
  const platform = isNative ? ({ tag: "buildPlatform" } as const) : {};
  const caveat = readsVariables && probe === "possible" ? ({ kind: "hasFallback" } as const) : undefined;
  for (const name of strings) {
    for (const alias of [name, ...(ALIASES.get(name) ?? [])]) {
      const construct = `dependency('${name}'${isNative ? ", native: …" : ""})`;
      needPackage(document, alias, offset, readsVariables ? "certain" : probe, construct, { ...platform, caveat });
    }
    need(
      "cmakePackage",
      keyword("modules").map((module) => (name + module).toLowerCase()),
      probe,
      platform,
    );
  }
  if (strings.length > 0 && strings.every((name) => BUILT_IN.test(name))) return;
  const isOffered = (kind: Kind) =>
    strings.some((name) => scan.has(kind, kind === "cmakePackage" ? name.toLowerCase() : name));
  // What no input offers is not found, with pkg-config or without. A name may be computed, or have other spellings.
  const isComputed =
    strings.length === 0 || !/^dependency\s*\(\s*\[?'[^'@]*'\s*[,)\]]/.test(document.text.slice(offset, offset + 200));
  const mayBeFound =
    isComputed ||
    probe === "certain" ||
    isOffered("pkgConfig") ||
    strings.some((name) => ALIASES.has(name) || /^(qt|python|sdl|boost|llvm|mpi|hdf5)/.test(name));
  if (mayBeFound) runs(["pkg-config"], "likely", { guards: isComputed ? [] : call.lookups.guardsFor(call) });
  if (isComputed || keyword("method")[0] === "cmake" || !isOffered("pkgConfig")) {
    document.need("program", "cmake", offset, "possible", "fallsBackOn", { by: "dependency()" });
  }
}

const READERS: [RegExp, (call: Call) => void][] = [
  [/^dependency$/, readDependency],
  [
    /^find_library$/,
    ({ need, strings, probe }) =>
      need(
        "library",
        strings.map((name) => name.replace(/^lib/, "")),
        probe,
      ),
  ],
  [/^find_program$/, ({ need, strings, probe }) => need("program", strings, probe === "certain" ? probe : "likely")],
  [/^run_command$/, ({ need, strings }) => need("program", strings.slice(0, 1), "likely")],
  [/^(has|check)_header(_symbol)?$/, ({ need, strings }) => need("header", strings.slice(0, 1), "possible")],
  [/^find_protocol$/, ({ need }) => need("pkgConfig", ["wayland-protocols"], "certain")],
  [
    /^(project|add_languages)$/,
    ({ runs, strings }) => runs(strings.flatMap((language) => LANGUAGES.get(language) ?? [])),
  ],
  [/^find_installation$/, ({ need, keyword }) => need("pythonModule", keyword("modules"), "likely")],
  [/^import$/, ({ runs, strings }) => runs(strings[0] === "cmake" ? ["cmake"] : [], "possible")],
];

function probeStrength(document: Document, { keywords, conditions }: MesonCall): Strength {
  const required = keywords.get("required")?.[0] ?? "true";
  if (required === "false") return "possible";
  return required === "true" && conditions.length === 0 && document.isTopLevel ? "certain" : "likely";
}

function readCall(document: Document, project: Project, parsed: MesonCall, readsVariables: boolean): void {
  const { name, offset, conditions, keywords } = parsed;
  const here = document.with({ conditions });
  const call: Call = {
    ...parsed,
    ...project,
    document: here,
    readsVariables,
    probe: probeStrength(document, parsed),
    keyword: (key) => (keywords.get(key) ?? []).flatMap((token) => unquote(token) ?? []),
    need(kind, names, strength, more) {
      for (const wanted of names)
        here.need(kind, wanted, offset, strength, "states", { subject: `${name}('${wanted}')`, ...more });
    },
    runs(programs, strength = "likely", more) {
      for (const program of programs)
        here.need("program", program, offset, strength, "runs", { by: `${name}()`, ...more });
    },
  };
  READERS.find(([pattern]) => pattern.test(name))?.[1](call);
  call.need("program", call.keyword("command").slice(0, 1), "likely");
  call.runs(MODULE_FUNCTIONS.get(name) ?? []);
}

/** What the calls and strings of a `meson.build` ask for. */
export function readMeson(document: Document, project: Project): void {
  const { text } = document;
  const { calls, strings } = parseMeson(text);
  project.lookups.readBuildFile(document, calls);
  const readsVariable = /\.get_(?:pkgconfig_)?variable\(/y;
  const variableHolders = new Set(captures(text, /\b(\w+)\.get_(?:pkgconfig_)?variable\(/g));
  for (const call of calls) {
    const holder =
      call.name === "dependency" && /(\w+)\s*=\s*$/.exec(text.slice(Math.max(0, call.offset - 80), call.offset))?.[1];
    readsVariable.lastIndex = call.offset + text.slice(call.offset, call.offset + 200).indexOf(")") + 1;
    readCall(document, project, call, readsVariable.test(text) || variableHolders.has(holder || ""));
  }
  for (const { value, offset, call, conditions } of strings) {
    const end = offset + value.length + 2;
    // The first argument is the target's own name.
    const isOwnName = OWN_TARGETS.test(call) && /\(\s*$/.test(text.slice(Math.max(0, offset - 40), offset));
    if (PROSE.test(call) || isOwnName) {
      document.explain(offset, end);
      continue;
    }
    if (conditions.length > 0 || call === "test")
      document.branch(offset, end, { conditions, ...(call === "test" && { stage: "test" }) });
    readLinkFlags(document, value, offset);
    // Lists of names are often probed in a loop.
    if (call === "") document.need("library", value, offset, "possible", "names");
    for (const [header] of value.matchAll(/(?<![\w/.+-])[\w/.+-]+\.h(pp)?\b/g)) {
      document.need("header", header, offset, "possible", "names", { tag: "quotedInclude" });
    }
    if (/^[\w./-]+$/.test(value) && /^(find_program|files|run_command|add_\w+_script)$/.test(call))
      document.names(value.replace(/.*\//, ""), offset);
  }
}
