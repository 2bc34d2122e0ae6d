import type { Document } from "../../evidence/document.ts";
import type { Ecosystem, TextRule } from "../../evidence/ecosystem.ts";
import type { Need } from "../../evidence/model.ts";
import { C_FAMILY, syntaxOf } from "../../evidence/syntax.ts";
import { once } from "../../evidence/tables.ts";
import { gobjectOffers, readGir, readVapiDependencies } from "./gobject-offers.ts";
import { anyOf, type LookedUp, schemasNamedBy, type Wanted } from "./loading.ts";

/** PyGObject, GJS and LGI. */
const NAMESPACE = /(?:require_version\(\s*["']|imports\.gi\.(?:versions\.)?|gi:\/\/|\bgi\.repository\.|\blgi\.)(\w+)/g;
const NAMESPACE_LIST =
  /(?:from gi\.repository import|require_versions)\s*(\([^)]*\)|(?:\\\n|.)*)|\{([^{}]*)\}\s*=\s*imports\.gi\b/g;
const SCHEMA_ID = /["'`]((?:[a-z][\w-]*\.){2,}[\w-]*)(?=["'`%{$])/gi;

/** Code that looks up names which it does not spell out. */
const COMPUTED: [LookedUp, RegExp][] = [
  ["introspection", /\brequire_version\(\s*(?!["']\w+["']\s*,)\S|\brequire_versions\(\s*[^\s{]/g],
  ["introspection", /(?<!from )\bgi\.repository\b(?!\.\w)|\bfrom gi import .*\b(?:repository|module|importer)\b/g],
  [
    "introspection",
    /(?<!\}\s{0,9}=\s{0,9})\bimports\.gi\b(?!\.\w)|gi:\/\/(?!\w)|\blgi(?:\[|\.require\b(?![\s(]*["']))/g,
  ],
  ["schema", /(?:\b|_)list_(?:relocatable_)?schemas\b/g],
];

/** The tools behind the `preprocess` options of glib-compile-resources (gio/glib-compile-resources.c). */
const PREPROCESSORS = {
  "xml-stripblanks": "xmllint",
  "to-pixdata": "gdk-pixbuf-pixdata",
  "json-stripblanks": "json-glib-format",
};

function readCode(document: Document): void {
  const { text } = document;
  const regionAt = once(() => syntaxOf(document.path, text).regionsOf(text));
  const inCode = (pattern: RegExp) =>
    [...text.matchAll(pattern)].filter(({ index }) => regionAt()(index) !== "comment");
  const report = ({ kind, name, strength, act, subject }: Wanted, offset: number) =>
    document.need(kind, name, offset, strength, act, { subject });

  for (const { 1: name = "", index } of inCode(NAMESPACE))
    document.need("introspection", name, index, "likely", "loads");
  for (const { 1: imported, 2: destructured, index } of inCode(NAMESPACE_LIST)) {
    for (const name of (imported ?? destructured)?.match(/\w+/g) ?? [])
      document.need("introspection", name, index, "likely", "loads");
  }
  for (const { 1: id = "", index } of inCode(SCHEMA_ID)) for (const schema of schemasNamedBy(id)) report(schema, index);
  for (const [kind, pattern] of COMPUTED) for (const { index } of inCode(pattern)) report(anyOf(kind), index);
}

function readResources(document: Document): void {
  for (const [option, tool] of Object.entries(PREPROCESSORS)) {
    const offset = document.text.indexOf(option);
    if (offset !== -1) document.need("program", tool, offset, "likely", "runs", { by: option });
  }
}

function readIconTheme(document: Document): void {
  for (const { 1: parents = "", index } of document.text.matchAll(/^Inherits=(.*)/gm)) {
    for (const name of parents.split(",")) document.need("schema", name.trim(), index, "certain", "inherits");
  }
}

const INTERPRETER = /^(python|gjs|lua)/;
const RESOURCES: TextRule = { path: /\.gresource\.xml(\.in)?$/, read: readResources };

const SOURCES: TextRule[] = [
  RESOURCES,
  { path: /\.(py|m?js|ts|lua|vala|c|cc|cpp|h|rs)(\.in)?$/, interpreter: INTERPRETER, read: readCode },
  {
    path: /\.(ui|blp)$/,
    read: (document) => document.needEach("introspection", /(?:^using |<requires lib=")(\w+)/gm, "likely", "uses"),
  },
  {
    path: /\.gschema\.(xml|override)(\.in)?$/,
    read: (document) => document.needEach("schema", /["'[]([\w.-]+)["'\]]/g, "likely", "names"),
  },
  {
    path: /(^|\/)(Makefile[^/]*|meson\.build|CMakeLists\.txt)$/,
    read: (document) =>
      document.needEach(
        "introspection",
        /(?:--pkg[ ='",]+|(?:dependency|find_library)\(\s*')([\w.+-]+)/g,
        "likely",
        "uses",
      ),
  },
];

const OUTPUTS: TextRule[] = [
  { path: /\.(py|m?js|lua)$/, interpreter: INTERPRETER, read: readCode },
  { path: /\.gir$/, read: (document) => readGir(document.with({ stage: "consumer" })) },
  { path: /\.deps$/, read: (document) => readVapiDependencies(document.with({ stage: "consumer" })) },
  { path: /(^|\/)index\.theme$/, read: readIconTheme },
];

/** Build files give a namespace's version. Compiled code loads one only through libgirepository, which its links show. */
function isBareWord({ kind, strength, origin, subject = "", file = "" }: Need): boolean {
  if (kind !== "introspection" || strength !== "mention" || !/^[A-Z]\w*$/.test(subject)) return false;
  return origin === "buildFile" || C_FAMILY.test(file) || /\.(xml|ui|desktop)(\.in)*$/.test(file);
}

/** gir, typelib and vapi files, GSettings schemas and icon themes. */
export const gobject: Ecosystem = {
  name: "GObject",
  claims:
    /^lib\/girepository-1\.0\/|^share\/(gir-1\.0|vala[^/]*\/vapi|glib-2\.0\/schemas)\/|^share\/gsettings-schemas\/.*\.(xml|compiled)$/,
  // pkgs/development/libraries/gettext/gettext-setup-hook.sh
  searchPaths: [{ variable: /^GETTEXTDATADIRS/, readBy: ["msgfmt", "xgettext"] }],
  offers: gobjectOffers,
  start(scan) {
    if (!scan.has("introspection") && !scan.has("schema")) return { sources: [RESOURCES] };
    return { sources: SOURCES, outputs: OUTPUTS, explain: (need) => (isBareWord(need) ? "inert" : undefined) };
  },
};
