import { readCommands } from "../../evidence/commands.ts";
import { type Document, needsOfFile } from "../../evidence/document.ts";
import { type Builder, type Ecosystem, isNamedLike, type Scan, type TextRule } from "../../evidence/ecosystem.ts";
import { type InputFiles, type Need, type Offer, ownProviders } from "../../evidence/model.ts";
import { moduleNames } from "../../formats/pkg-config.ts";
import { withoutHashComments, words } from "../../formats/text.ts";
import { QT_MODULE_PLUGIN } from "./plugins.ts";
import { qmlOffers, readQmlImports, readQmlUser } from "./qml.ts";

const BUILDERS: Builder[] = [
  {
    // pkgs/development/libraries/qt-6/qtModule.nix, and that of qt-5
    name: "qtModule",
    made: ({ pname, attrs }) =>
      attrs.has("dontWrapQtApps") &&
      (/^qt[a-z\d]+$/.test(pname) || attrs.has("moveToDev") || /move-qt-dev-tools/.test(attrs.get("preHook") ?? "")),
    adds: ({ name, list }) =>
      /^(cmake|ninja|perl|qmake-hook|move-build-tree(-hook)?|wrap-qt5-apps-hook|apple-sdk)$/.test(name) ||
      (name === "qtbase" && list === "nativeBuildInputs") ||
      (/-wrapper$/.test(name) && list === "depsBuildBuild"),
    propagates: true,
  },
  {
    // pkgs/development/libraries/qt-5/mkDerivation.nix appends the hook. An author who does so looks the same.
    name: "Qt 5's mkDerivation",
    made: ({ attrs }) => /-wrap-qt5-apps-hook\s*$/.test(attrs.get("nativeBuildInputs") ?? ""),
    adds: isNamedLike(/^wrap-qt5-apps-hook$/),
  },
  {
    // pkgs/kde/lib/mk-kde-derivation.nix. What it propagates comes from a generated table.
    name: "mkKdeDerivation",
    made: ({ attrs }) => /-kf\d-move-\w+-hook\b/.test(attrs.get("nativeBuildInputs") ?? ""),
    adds: ({ name, propagated, output }, { derivation }) =>
      propagated ||
      /^(cmake|ninja|qtbase|wrap-qt\d-apps-hook|kf\d-move-\w+-hook|qmllint-validate-hook)$/.test(name) ||
      (derivation.outputs.has("python") && (output === "python" || /^(shiboken\d|pyside\d|python3)/.test(name))),
    propagates: true,
    fillsLists: true,
  },
];

function readModuleFile(document: Document): void {
  for (const { 1: list, index } of document.text.matchAll(/\.depends\s*=(.*)/g)) {
    for (const name of words(list))
      document.need("qtModule", name.replace(/_private$/, ""), index, "certain", "dependsOn");
  }
}

function offers(input: InputFiles): Offer[] {
  const modules = ["mkspecs", "lib"]
    .flatMap((top) => input.matching(top, /(?:^|\/)modules\/qt_(?:lib_)?(\w+?)(?:_private)?\.pri$/))
    .map(({ file, groups: [name = ""] }): Offer => {
      const needs = needsOfFile(input.store, file, readModuleFile);
      return { kind: "qtModule", name: name.toLowerCase(), file, spellings: [], needs };
    });
  // Qt 6 keeps moc, rcc and their kin off the PATH.
  const tools = modules.length === 0 ? [] : input.matching("libexec", /^([^/]+)$/);
  return [
    ...modules,
    ...qmlOffers(input),
    ...tools.map(({ file, groups: [name = ""] }): Offer => ({ kind: "program", name, file })),
  ];
}

type Assignment = (document: Document, value: string, offset: number, more: Partial<Need>) => void;

/** doc.qt.io/qt-6/qmake-variable-reference.html */
const VARIABLES: Record<string, Assignment> = {
  TRANSLATIONS(document, _, offset) {
    document.need("program", "lrelease", offset, "possible", "states", { subject: "TRANSLATIONS" });
  },
  PKGCONFIG(document, value, offset, more) {
    document.need("program", "pkg-config", offset, "likely", "runs", { ...more, by: "PKGCONFIG" });
    for (const name of moduleNames(value))
      document.need("pkgConfig", name, offset, "likely", "states", { ...more, subject: `PKGCONFIG += ${name}` });
  },
  QT(document, value, offset, more) {
    for (const word of words(value)) {
      const name = word.toLowerCase().replace(/-private$/, "");
      document.need("qtModule", name, offset, "likely", "states", { ...more, subject: `QT += ${word}` });
    }
  },
};

function readProject(document: Document): void {
  const code = withoutHashComments(document.text).replaceAll("\\\n", "  ");
  for (const name of ["core", "gui"]) document.need("qtModule", name, 0, "likely", "isProjectOf", { subject: "qmake" });
  for (const { 1: scope = "", 2: variable = "", 3: value = "", index } of code.matchAll(
    /^(.{0,200}?)\b(QT(?=\w*\s*[+*]?=)|PKGCONFIG\b|TRANSLATIONS\b)\w*\s*[+*]?=(.*)/gm,
  )) {
    const conditions = [scope.replaceAll("|", "||").replace("macx", "macos")];
    VARIABLES[variable]?.(document, value, index, { conditions });
  }
  document.needEach("qtModule", /qtHaveModule\((\w+)/g, "possible", "probes", code);
  document.needEach("program", /\b(lrelease)\b/g, "likely", "runs", code);
  readCommands(document, code, "possible");
}

/** `images` has a place for each suffix among the resources. */
function reportPlugins(scan: Scan, images: ReadonlyMap<string, string>): void {
  for (const provider of scan.inputs.filter(({ host, isText }) => host === 0 && !isText).flatMap(ownProviders)) {
    const whenQtIsUsed = (need: Pick<Need, "strength" | "place" | "act" | "subject">) =>
      scan.implies({
        when: ({ provider: { offersByKind } }) => offersByKind.has("qtModule"),
        need: { kind: "path", name: provider.path, stage: "run", origin: "input", ...need },
      });
    const plugin = provider
      .matching("lib", /^(qt[^/]*\/(plugins\/[^/]+)\/)/)
      .find(({ groups: [folder] }) => !QT_MODULE_PLUGIN.test(`lib/${folder}`));
    const place = plugin?.groups[1];
    if (place) whenQtIsUsed({ strength: "possible", place, act: "isLoadedAtRunTime", subject: "Qt" });
    for (const {
      groups: [subject = ""],
    } of provider.matching("lib", /\/imageformats\/libq(\w+)\./)) {
      const image = images.get(subject);
      if (image) whenQtIsUsed({ strength: "certain", place: image, act: "embedsImage", subject });
    }
  }
}

/** qmake projects and QML. Qt's headers and CMake packages are met by those scanners. */
export const qt: Ecosystem = {
  name: "Qt",
  builders: BUILDERS,
  claims: /^mkspecs\/|^lib\/(.*\/)?qml\/.*\/|^(lib\/)?metatypes\/|^modules\/\w+\.json$/,
  // pkgs/development/libraries/qt-6/hooks/qtbase-setup-hook.sh
  searchPaths: [{ variable: /^(QT_\w+|QMAKE|QTTOOLS)_?PATH|^QMAKEMODULES$/ }],
  offers,
  start(scan) {
    const images = new Map<string, string>();
    const readResources = (document: Document) => {
      for (const { 1: suffix = "", index } of document.text.matchAll(/\.(\w+)<\/file>/g)) {
        if (!images.has(suffix)) images.set(suffix, document.placeAt(index));
      }
    };
    const qml: TextRule[] = [
      { path: /\.(qml|cpp|cxx|cc|py)(\.in)?$/, read: readQmlUser },
      { path: /(^|\/)qmldir$/, read: readQmlImports },
    ];
    const qmlRules = scan.has("qmlModule") ? qml : [];
    return {
      sources: [{ path: /\.qrc$/, read: readResources }, { path: /\.pr[oif]$/, read: readProject }, ...qmlRules],
      outputs: qmlRules,
      finish: () => reportPlugins(scan, images),
    };
  },
};
