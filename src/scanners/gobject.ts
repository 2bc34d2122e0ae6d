import { type Document, needsOfFile, needsOfText } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import type { InputFiles, Need, Offer } from "../evidence/model.ts";
import { once } from "../evidence/tables.ts";
import { captures } from "../formats/text.ts";

const GIR_HEAD_BYTES = 16 * 1024;
const SCHEMA_ID = /["']((?:[a-z][\w-]*\.){2,}[\w-]+)["']/gi;

function readGir(document: Document, more?: Partial<Need>): void {
  for (const { 1: name = "", index } of document.text.slice(0, GIR_HEAD_BYTES).matchAll(/<include name="(\w+)"/g)) {
    document.need("introspection", name, index, "certain", "includes", more);
  }
}

function offers(input: InputFiles): Offer[] {
  const { store } = input;
  const headOf = (file: string) => store.withBytes(file, (bytes) => bytes.read(0, GIR_HEAD_BYTES).toString("latin1"));
  const girs = input
    .matching("share", /^gir-1\.0\/((\w+)-[\d.]+)\.gir$/)
    .map(({ file, groups: [full = "", name = ""] }): Offer => {
      const needs = once(() => needsOfText(headOf(file), file, readGir));
      return { kind: "introspection", name, file, spellings: [full, `${full}.gir`], needs };
    });
  const typelibs = input
    .matching("lib", /^girepository-1\.0\/((\w+)-[\d.]+)\.typelib$/)
    .map(({ file, groups: [full = "", name = ""] }): Offer => {
      // The header lists dependencies as `GObject-2.0|Gio-2.0`.
      const read = (it: Document) =>
        it.at(0).needEach("introspection", /[\0|](\w+)-\d+\.\d+(?=[\0|])/g, "certain", "loads", it.text);
      return {
        kind: "introspection",
        name,
        file,
        spellings: [full],
        needs: once(() => needsOfText(headOf(file), file, read)),
      };
    });
  const vapis = input
    .matching("share", /^(vala[^/]*\/vapi\/([^/]+))\.vapi$/)
    .map(({ file, groups: [stem, name = ""] }): Offer => {
      const deps = input.files.get(`share/${stem}.deps`);
      const needs = deps
        ? needsOfFile(store, deps, (it) => it.needEach("introspection", /^(\S+)/gm, "certain", "dependsOn"))
        : undefined;
      return { kind: "introspection", name, file, spellings: /[\d-]/.test(name) ? [name] : [], needs };
    });
  const schemas = input
    .matching("share", /\.gschema\.xml$/)
    .flatMap(({ file }) =>
      captures(store.readText(file) ?? "", /<schema\b[^>]*\bid=["']([^"']+)/g).map(
        (name): Offer => ({ kind: "schema", name, file }),
      ),
    );
  const themes = input
    .matching("share", /^icons\/([^/]+)\/index\.theme$/)
    .map(({ file, groups: [name = ""] }): Offer => ({ kind: "schema", name, file }));
  return [...girs, ...typelibs, ...vapis, ...schemas, ...themes];
}

function readCode(document: Document): void {
  document.needEach(
    "introspection",
    /(?:require_version\(\s*["']|imports\.gi\.(?:versions\.)?|gi:\/\/|\bgi\.repository\.|\blgi\.)(\w+)/g,
    "likely",
    "loads",
  );
  for (const { 1: list = "", index } of document.text.matchAll(
    /(?:from gi\.repository import|require_versions)\s*(\([^)]*\)|.*)|\{([^{}]*)\}\s*=\s*imports\.gi\b/g,
  )) {
    for (const name of (list || document.text.slice(index, index + 400)).match(/\w+/g) ?? []) {
      document.need("introspection", name, index, "likely", "loads");
    }
  }
  document.needEach("schema", SCHEMA_ID, "likely", "names");
}

/** The tools behind the `preprocess` options of glib-compile-resources (gio/glib-compile-resources.c). */
const PREPROCESSORS = {
  "xml-stripblanks": "xmllint",
  "to-pixdata": "gdk-pixbuf-pixdata",
  "json-stripblanks": "json-glib-format",
};

function readResources(document: Document): void {
  for (const [option, tool] of Object.entries(PREPROCESSORS)) {
    const offset = document.text.indexOf(option);
    if (offset !== -1) document.need("program", tool, offset, "likely", "runs", { by: option });
  }
}

/** gir, typelib and vapi files, GSettings schemas and icon themes. */
export const gobject: Ecosystem = {
  name: "GObject",
  claims: /^lib\/girepository-1\.0\/|^share\/(gir-1\.0|vala[^/]*\/vapi|gsettings-schemas|glib-2\.0\/schemas)\//,
  searchPaths: [
    // pkgs/development/libraries/gobject-introspection/setup-hook.sh
    { variable: /^GI_TYPELIB_PATH/, gathered: /^\/lib\/girepository-1\.0/ },
    { variable: /^(GSETTINGS_SCHEMAS_PATH|GDK_PIXBUF_MODULE_FILE)/ },
    // pkgs/development/libraries/gettext/gettext-setup-hook.sh
    { variable: /^GETTEXTDATADIRS/, readBy: ["msgfmt", "xgettext"] },
  ],
  offers,
  start(scan) {
    const isOffered = scan.providers.some(({ offers }) =>
      offers.some((it) => it.kind === "introspection" || it.kind === "schema"),
    );
    const resources = { path: /\.gresource\.xml(\.in)?$/, read: readResources };
    if (!isOffered) return { sources: [resources] };
    const code = {
      path: /\.(py|js|ts|lua|vala|c|cc|cpp|h|rs)(\.in)?$/,
      interpreter: /^(python|gjs|lua)/,
      read: readCode,
    };
    return {
      sources: [
        code,
        resources,
        {
          path: /\.(ui|blp)$/,
          read: (it) => it.needEach("introspection", /(?:^using |<requires lib=")(\w+)/gm, "likely", "uses"),
        },
        {
          path: /\.gschema\.(xml|override)(\.in)?$/,
          read: (it) => it.needEach("schema", /["'[]([\w.-]+)["'\]]/g, "likely", "names"),
        },
        {
          path: /(^|\/)(Makefile[^/]*|meson\.build|CMakeLists\.txt)$/,
          read: (it) =>
            it.needEach(
              "introspection",
              /(?:--pkg[ ='",]+|(?:dependency|find_library)\(\s*')([\w.+-]+)/g,
              "likely",
              "uses",
            ),
        },
      ],
      outputs: [
        { ...code, path: /\.(py|js|lua)$/ },
        { path: /\.gir$/, read: (document) => readGir(document, { stage: "consumer" }) },
        {
          path: /\.deps$/,
          read: (it) => it.with({ stage: "consumer" }).needEach("introspection", /^(\S+)/gm, "certain", "dependsOn"),
        },
        {
          path: /(^|\/)index\.theme$/,
          read(document) {
            const inherits = /^Inherits=(.*)/m.exec(document.text);
            for (const name of inherits?.[1]?.split(",") ?? [])
              document.need("schema", name.trim(), inherits?.index ?? 0, "certain", "inherits");
          },
        },
      ],
    };
  },
};
