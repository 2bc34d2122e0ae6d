import { type Document, needsOfFile } from "../../evidence/document.ts";
import type { InputFiles, Need, Offer } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import { anyOf, needsOfLoading, offerAll } from "./loading.ts";

/** In QML, in a script, in a string, or in a `qmldir` (doc.qt.io/qt-6/qtqml-modules-qmldir.html). */
const IMPORT = /(?:^[ \t]*(?:\.|optional |default )?|(?:["'`;(]|\\n)\s*)(?:import|depends)[ \t]+([A-Za-z][\w.]*)/gm;
const COMPUTED_IMPORT = /["'`]import (?:[\w.]*\.)?(?:["'`]\s*\+|%[\ds]|\$?\{)/g;
/** An engine that is given a file from the disk may be running the user's QML. */
const LOADS_FROM_DISK = /\b(?:load(?:Url)?|setSource|QQmlComponent\b.*)\(.*from(?:LocalFile|UserInput)/g;
/** A style is chosen by the user's settings, and imported by nothing (doc.qt.io/qt-6/qtquickcontrols-styles.html). */
const STYLE_FILES = ["Button.qml", "CheckBox.qml"];

export function readQmlImports(document: Document): void {
  document.needEach("qmlModule", IMPORT, "likely", "imports");
}

/** The package's own code, which may also load QML that is not there to be read. */
export function readQmlUser(document: Document): void {
  readQmlImports(document);
  const { kind, name, strength, act, subject } = anyOf("qmlModule");
  for (const pattern of [COMPUTED_IMPORT, LOADS_FROM_DISK]) {
    const offset = document.text.search(pattern);
    if (offset !== -1) document.need(kind, name, offset, strength, act, { subject });
  }
}

/** Each module's folder, with the files that belong to no module further down. */
function foldersOf(input: InputFiles): { modules: Map<string, string[]>; strays: string[] } {
  const entries = input.matching("lib", /(?:^|\/)qml\/(.+)\/([^/]+)$/);
  const modules = new Map<string, string[]>(
    entries.flatMap(({ groups: [folder = "", name] }) => (name === "qmldir" ? [[folder, []]] : [])),
  );
  const strays: string[] = [];
  for (const { file, groups } of entries) {
    let [folder = ""] = groups;
    while (folder !== "" && !modules.has(folder)) folder = folder.replace(/\/?[^/]*$/, "");
    (modules.get(folder) ?? strays).push(file);
  }
  return { modules, strays };
}

function needsOfModule({ store }: InputFiles, files: string[]): Need[] {
  const texts = files.filter((file) => /\.(qml|m?js)$|\/qmldir$/.test(file) && !file.includes("/designer/"));
  const shipsItsQml = texts.some((file) => file.endsWith(".qml"));
  const owner = store.ownerOf(files[0] ?? "");
  const plugins = files.filter((file) => /\.(so|dylib)$/.test(file));
  return [
    ...texts.flatMap((file) => needsOfFile(store, file, readQmlImports)()),
    ...needsOfLoading(store, plugins, (file) => shipsItsQml && store.ownerOf(file) === owner),
  ];
}

export function qmlOffers(input: InputFiles): Offer[] {
  const { modules, strays } = foldersOf(input);
  const offerOf = (kind: Offer["kind"], name: string, files: string[]): Offer => ({
    kind,
    name,
    file: files.find((file) => file.endsWith("/qmldir")) ?? files[0] ?? input.path,
    spellings: kind === "qmlModule" ? [name] : [],
    code: () => [],
    needs: once(() => needsOfModule(input, files)),
  });
  const offers = Array.from(modules, ([folder, files]) =>
    offerOf("qmlModule", folder.replace(/\.\d+(?=\/|$)/g, "").replaceAll("/", "."), files),
  );
  const styles = [...modules.values()].filter((files) =>
    STYLE_FILES.every((name) => files.some((file) => file.endsWith(`/${name}`))),
  );
  const isStyle = ({ name, file }: Offer) =>
    name !== "QtQuick.Controls" &&
    (name.startsWith("QtQuick.Controls.") || styles.some((files) => files.includes(file)));
  return [
    ...offers,
    ...offerAll(anyOf("qmlModule").name, offers),
    ...offerAll("loader:QtQuickControls2", offers.filter(isStyle)),
    // These add to a module of another package, as Kirigami's styles do.
    ...(strays.length > 0 ? [offerOf("plugin", "loader:QtQml", strays)] : []),
  ];
}
