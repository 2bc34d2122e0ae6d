import type { Act } from "../evidence/acts.ts";
import { needPackage, readLinkFlags } from "../evidence/commands.ts";
import type { Document } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import type { Kind, Strength } from "../evidence/model.ts";
import { table } from "../evidence/tables.ts";
import { type MesonCall, parseMeson, unquote } from "../formats/meson.ts";

/** The programs behind the functions of Meson's modules. */
const MODULE_FUNCTIONS = table({
  compile_resources: "glib-compile-resources",
  compile_schemas: "glib-compile-schemas",
  gdbus_codegen: "gdbus-codegen",
  genmarshal: "glib-genmarshal",
  "mkenums mkenums_simple": "glib-mkenums",
  generate_gir: "g-ir-scanner",
  generate_vapi: "vapigen",
  gtkdoc: "gtkdoc-scan gtkdoc-mkhtml",
  yelp: "itstool msgfmt xmllint",
  post_install: `glib-compile-schemas gio-querymodules gtk-update-icon-cache gtk4-update-icon-cache
    update-desktop-database update-mime-database`,
  "gettext merge_file": "msgfmt",
  itstool_join: "itstool msgfmt",
  "find_installation find_python": "python3",
  scan_xml: "wayland-scanner",
  "preprocess compile_moc": "moc qmake",
  compile_translations: "lrelease",
  bindgen: "bindgen",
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
/** Dependencies that Meson finds under another name. */
const ALIASES = table({ curses: "ncurses ncursesw", openmp: "omp", gl: "GL", gmock: "gtest", appleframeworks: "" });
const PROSE = /^(message|warning|error|summary|assert|get_option|set(10|_quoted)?)$/;

function readCall(document: Document, call: MesonCall, readsVariables: boolean): void {
  const { name, strings, offset, conditions } = call;
  const more = { conditions };
  const required = call.keywords.get("required")?.[0] ?? "true";
  const isCertain = required === "true" && conditions.length === 0 && document.isTopLevel;
  const probe: Strength = isCertain ? "certain" : required === "false" ? "possible" : "likely";
  const keyword = (key: string) => (call.keywords.get(key) ?? []).flatMap((token) => unquote(token) ?? []);
  const need = (kind: Kind, names: string[], strength: Strength, detail?: Act) => {
    for (const it of names)
      document.need(
        kind,
        it,
        offset,
        strength,
        detail ?? "states",
        detail ? { ...more, by: `${name}()` } : { ...more, subject: `${name}('${it}')` },
      );
  };

  if (name === "dependency") {
    for (const it of strings) {
      const strength = readsVariables ? "certain" : probe;
      for (const alias of [it, ...(ALIASES.get(it) ?? [])])
        needPackage(document, alias, offset, strength, `dependency('${it}')`, more);
      need(
        "cmakePackage",
        keyword("modules").map((module) => (it + module).toLowerCase()),
        probe,
      );
    }
    if (strings[0] === "threads") return;
    need("program", ["pkg-config"], "likely", "runs");
    need("program", ["cmake"], "possible", "fallsBackOn");
  } else if (name === "find_library")
    need(
      "library",
      strings.map((it) => it.replace(/^lib/, "")),
      probe,
    );
  else if (name === "find_program") need("program", strings, isCertain ? "certain" : "likely");
  else if (name === "run_command") need("program", strings.slice(0, 1), "likely");
  else if (/^(has|check)_header(_symbol)?$/.test(name)) need("header", strings.slice(0, 1), "possible");
  else if (name === "find_protocol") need("pkgConfig", ["wayland-protocols"], "certain");
  else if (name === "project" || name === "add_languages") {
    need(
      "program",
      strings.flatMap((it) => LANGUAGES.get(it) ?? []),
      "likely",
      "runs",
    );
  }
  need("program", keyword("command").slice(0, 1), "likely");
  need("pythonModule", name === "find_installation" ? keyword("modules") : [], "likely");
  need("program", MODULE_FUNCTIONS.get(name) ?? [], "likely", "runs");
}

function readMeson(document: Document): void {
  const { calls, strings } = parseMeson(document.text);
  const { text } = document;
  const readsVariable = /\.get_(?:pkgconfig_)?variable\(/y;
  const variableHolders = new Set(Array.from(text.matchAll(/\b(\w+)\.get_(?:pkgconfig_)?variable\(/g), (it) => it[1]));
  for (const call of calls) {
    const holder =
      call.name === "dependency" && /(\w+)\s*=\s*$/.exec(text.slice(Math.max(0, call.offset - 80), call.offset));
    readsVariable.lastIndex = call.offset + text.slice(call.offset, call.offset + 200).indexOf(")") + 1;
    readCall(document, call, readsVariable.test(text) || (holder ? variableHolders.has(holder[1]) : false));
  }
  for (const { value, offset, call, conditions } of strings) {
    const end = offset + value.length + 4;
    if (PROSE.test(call)) document.explain(offset, end);
    if (PROSE.test(call)) continue;
    const more = call === "test" ? ({ conditions, stage: "test" } as const) : { conditions };
    document.branch(offset, end, more);
    readLinkFlags(document, value, offset, more);
    // Lists of names are often probed in a loop.
    if (call === "") document.need("library", value, offset, "possible", "names", more);
    for (const [header] of value.matchAll(/(?<![\w/.+-])[\w/.+-]+\.h(pp)?\b/g)) {
      document.need("header", header, offset, "possible", "names", { ...more, tag: "quotedInclude" });
    }
    if (/\.(sh|py|pl)$|^[\w-]+$/.test(value) && /^(find_program|files|run_command|add_\w+_script)$/.test(call)) {
      document.names(value.replace(/.*\//, ""), offset);
    }
  }
}

export const meson: Ecosystem = {
  name: "Meson",
  drivers: ["meson", "muon", "ninja"],
  start(scan) {
    const runs = ["meson", "muon"].some((name) => scan.has("program", name));
    return {
      dormant: runs ? undefined : /(^|\/)meson(\.build|_options\.txt|\.options)$|\.wrap$/,
      sources: [
        {
          path: runs ? /(^|\/)meson\.build$/ : undefined,
          read(document) {
            if (document.isTopLevel)
              document.need("program", "meson", 0, "possible", "isProjectOf", { subject: "Meson" });
            readMeson(document);
          },
        },
        {
          // The default of an option can name a tool or a module.
          path: runs ? /(^|\/)meson(_options\.txt|\.options)$/ : undefined,
          read(document) {
            for (const { 0: rest, index } of document.text.matchAll(
              /\boption\s*\(\s*'[^']*'|\bdescription\s*:\s*'[^'\n]*'|\bchoices\s*:\s*\[[^\]]*\]/g,
            )) {
              document.explain(index, index + rest.length);
            }
          },
        },
      ],
    };
  },
};
