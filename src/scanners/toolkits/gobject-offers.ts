import { posix } from "node:path";
import { type Document, needsOfFile, needsOfText } from "../../evidence/document.ts";
import { firstPresent } from "../../evidence/linked.ts";
import type { InputFiles, Need, Offer } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import { append } from "../../formats/collections.ts";
import { captures } from "../../formats/text.ts";
import { anyOf, needOfFile, needsOfLoading, offerAll, pluginsOf, type Wanted } from "./loading.ts";

const HEAD_BYTES = 16 * 1024;
/** A typelib's header lists `GObject-2.0|Adw-1`, and then its libraries (girepository/gitypelib-internal.h). */
const TYPELIB_DEPENDENCY = /(?<![\w./-])(\w+)-\d[\d.]*(?=[\0|])/g;
const TYPELIB_LIBRARY = /(?<=^|[\0,])((?:\/[\w/.+-]*\/)?lib[\w.+-]+\.(?:so[.\d]*|dylib))(?=[\0,])/g;
/** These namespaces load others by names that their callers compute. */
const LOADS_TYPELIBS = /^(Peas|GIRepository)$/;

export function readGir(document: Document): void {
  document.needEach(
    "introspection",
    /<include name="(\w+)"/g,
    "certain",
    "includes",
    document.text.slice(0, HEAD_BYTES),
  );
}

export function readVapiDependencies(document: Document): void {
  document.needEach("introspection", /^(\S+)/gm, "certain", "dependsOn");
}

const headOf = ({ store }: InputFiles, file: string) =>
  store.withBytes(file, (bytes) => bytes.read(0, HEAD_BYTES).toString("latin1"));

function needsOfTypelib(input: InputFiles, file: string, namespace: string): Need[] {
  const head = headOf(input, file);
  const libraries = captures(head, TYPELIB_LIBRARY);
  const found = libraries.flatMap(
    (library) => firstPresent(input.store, [library, `${input.path}/lib/${library}`]) ?? [],
  );
  const wanted: Wanted[] = [
    ...captures(head, TYPELIB_DEPENDENCY).map(
      (name): Wanted => ({ kind: "introspection", name, strength: "certain", act: "loads" }),
    ),
    ...libraries.map((library) => pluginsOf(posix.basename(library))),
    ...(LOADS_TYPELIBS.test(namespace) ? [anyOf("introspection")] : []),
    ...(found.length < libraries.length ? [anyOf("schema")] : []),
  ];
  return [...wanted.map((need) => needOfFile(file, need)), ...needsOfLoading(input.store, found)];
}

function typelibsOf(input: InputFiles): Offer[] {
  return input
    .matching("lib", /^girepository-1\.0\/((\w+)-[\d.]+)\.typelib$/)
    .map(({ file, groups: [versioned = "", name = ""] }) => ({
      kind: "introspection",
      name,
      file,
      spellings: [versioned, name],
      code: () => [],
      needs: once(() => needsOfTypelib(input, file, name)),
    }));
}

function girsOf(input: InputFiles): Offer[] {
  return input
    .matching("share", /^gir-1\.0\/((\w+)-[\d.]+)\.gir$/)
    .map(({ file, groups: [versioned = "", name = ""] }) => ({
      kind: "introspection",
      name,
      file,
      spellings: [versioned, `${versioned}.gir`],
      code: () => [],
      needs: once(() => needsOfText(headOf(input, file), file, readGir)),
    }));
}

function vapisOf(input: InputFiles): Offer[] {
  return input.matching("share", /^(vala[^/]*\/vapi\/([^/]+))\.vapi$/).map(({ file, groups: [stem, name = ""] }) => {
    const dependencies = input.files.get(`share/${stem}.deps`);
    const needs = dependencies === undefined ? undefined : needsOfFile(input.store, dependencies, readVapiDependencies);
    return { kind: "introspection", name, file, spellings: /[\d-]/.test(name) ? [name] : [], needs };
  });
}

function schemasOf(input: InputFiles): Offer[] {
  const schemas = input
    .matching("share", /\.(?:gschema|enums)\.xml$/)
    .flatMap(({ file }) =>
      captures(input.store.readText(file) ?? "", /<(?:schema|enum|flags)\b[^>]*\bid=["']([^"']+)/g).map(
        (name): Offer => ({ kind: "schema", name, file }),
      ),
    );
  const byBeginning = new Map<string, Offer[]>();
  for (const schema of schemas) {
    const parts = schema.name.split(".");
    for (let count = 2; count < parts.length; count++) append(byBeginning, parts.slice(0, count).join("."), schema);
  }
  // Without their sources, the compiled schemas have no names that we know.
  const compiled = schemas.length > 0 ? [] : input.matching("share", /\/gschemas\.compiled$/);
  return [
    ...schemas,
    ...offerAll(anyOf("schema").name, schemas),
    ...[...byBeginning].flatMap(([beginning, some]) => offerAll(`schemas:${beginning}`, some)),
    ...compiled.map(({ file }): Offer => ({ kind: "plugin", name: "loader:gio", file, spellings: [] })),
  ];
}

function iconThemesOf(input: InputFiles): Offer[] {
  return input
    .matching("share", /^icons\/([^/]+)\/index\.theme$/)
    .map(({ file, groups: [name = ""] }) => ({ kind: "schema", name, file }));
}

export function gobjectOffers(input: InputFiles): Offer[] {
  const typelibs = typelibsOf(input);
  const named = [girsOf, vapisOf, schemasOf, iconThemesOf].flatMap((offersOf) => offersOf(input));
  return [...typelibs, ...offerAll(anyOf("introspection").name, typelibs), ...named];
}
