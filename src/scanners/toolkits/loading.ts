import { posix } from "node:path";
import { labelOfFile } from "../../evidence/document.ts";
import { C_RUNTIME, type Linked, loadedWith, stringSearch } from "../../evidence/linked.ts";
import type { Kind, Need, Offer } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import type { StoreFiles } from "../../tree/store-files.ts";

// What a GTK or Qt program looks up at run time, as far as the libraries that it loads tell.

/** The kinds of things that a program asks a toolkit for by name, and the words for them. */
const LOOKED_UP = { introspection: "typelib", schema: "schema", qmlModule: "QML module" } as const;
export type LookedUp = keyof typeof LOOKED_UP;
export const ALL_LOOKED_UP = Object.keys(LOOKED_UP) as LookedUp[];

export type Wanted = Pick<Need, "kind" | "name" | "strength" | "act" | "subject">;

/** For a name that is computed, or code that cannot be read. */
export const anyOf = (kind: LookedUp): Wanted => ({
  kind: "plugin",
  name: `any:${kind}`,
  strength: "possible",
  act: "mayLoadAny",
  subject: LOOKED_UP[kind],
});

/** An offer that brings some others with it, for a need that cannot name them. */
export function offerAll(name: string, offers: Offer[]): Offer[] {
  const needs = once(() =>
    offers.map((offer) => needOfFile(offer.file, { kind: offer.kind, name: offer.name, ...MAY_LOAD })),
  );
  return offers.slice(0, 1).map(({ file }) => ({ kind: "plugin", name, file, spellings: [], code: () => [], needs }));
}

/** A string may be a whole schema id, or the beginning of a computed one. */
export function schemasNamedBy(text: string): Wanted[] {
  const name = text.replace(/\.$/, "");
  return [
    { kind: "schema", name, strength: "likely", act: "names" },
    { kind: "plugin", name: `schemas:${name}`, strength: "possible", act: "computesProgram", subject: text },
  ];
}

/** `QtGui` for `libQt6Gui.so.6`, and `gio` for `libgio-2.0.so.0`. */
const loaderOf = (soname: string) => soname.replace(/^lib|[-.].*/g, "").replace(/^Qt[56]/, "Qt");

const MAY_LOAD = { strength: "possible", act: "mayLoad" } as const;
const INTERPRETER_MODULE = /\/(site-packages|lua|perl5|gems|guile)\//;
/** Qt's own libraries and plugins use no QML but that of their own package. */
const PART_OF_QT = /\/(lib)?Qt[^/]*$|\/[0-9a-z]{32}-qt(base|declarative|quickcontrols2?|wayland|tools)-\d/;

const dottedNames = stringSearch(/(?<=\0)(?:[a-z][\w-]{0,40}\.){2,12}[\w-]{0,60}(?=[\0%])/gi);
/** Resources are compressed, but their names are not. Those are in UTF-16. */
const signsOfQml = stringSearch(/\.qml\b|\.\0q\0m\0l|import Qt/g);

export function needOfFile(file: string, wanted: Wanted): Need {
  return { ...wanted, stage: "run", origin: "input", place: labelOfFile(file) };
}

export function pluginsOf(soname: string): Wanted {
  return {
    kind: "plugin",
    name: `loader:${loaderOf(soname)}`,
    strength: "likely",
    act: "loadsItsPlugins",
    subject: soname,
  };
}

export const loadersOf = ({ links }: Linked) => links.map(({ name }) => pluginsOf(name));

function lookUpsOf(store: StoreFiles, linked: Linked, hasKnownQml: boolean): Wanted[] {
  const { file, links } = linked;
  const loaders = links.map(({ name }) => loaderOf(name));
  const linksTo = (pattern: RegExp) => loaders.some((loader) => pattern.test(loader));
  // An interpreter's binding loads what the script asks for. Other hosts load what their plugins do.
  const hostsScripts = linksTo(/^(peas|gjs|cjs)$/) || (linksTo(/^girepository$/) && !INTERPRETER_MODULE.test(file));
  const hidesQml =
    linksTo(/^Qt(Qml|Quick)/) && !hasKnownQml && !PART_OF_QT.test(file) && signsOfQml(store, linked).length > 0;
  return [
    ...(linksTo(/gio|gsettings|gtk/i) ? dottedNames(store, linked).flatMap(schemasNamedBy) : []),
    ...(hostsScripts ? [anyOf("introspection")] : []),
    ...(hidesQml ? [anyOf("qmlModule")] : []),
  ];
}

/**
 * What some binaries need of the toolkits, with all that they load. `hasKnownQml` tells those whose QML was read
 * elsewhere. A library that cannot be found may need anything.
 */
export function needsOfLoading(
  store: StoreFiles,
  files: string[],
  hasKnownQml: (file: string) => boolean = () => false,
): Need[] {
  const loaded = loadedWith(store, files);
  const present = new Set(loaded.flatMap(({ links }) => links.flatMap(({ name, file }) => (file ? [name] : []))));
  for (const file of files) present.add(posix.basename(file));
  const needs = new Map<`${Kind} ${string}`, Need>();
  for (const linked of loaded) {
    const isIncomplete = linked.links.some(({ name }) => !present.has(name) && !C_RUNTIME.test(name));
    const unknown = isIncomplete ? ALL_LOOKED_UP.map(anyOf) : [];
    for (const wanted of [...loadersOf(linked), ...lookUpsOf(store, linked, hasKnownQml(linked.file)), ...unknown]) {
      const key = `${wanted.kind} ${wanted.name}` as const;
      if (!needs.has(key)) needs.set(key, needOfFile(linked.file, wanted));
    }
  }
  return [...needs.values()];
}
