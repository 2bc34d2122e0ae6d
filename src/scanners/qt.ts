import { readCommands } from "../evidence/commands.ts";
import { type Document, needsOfFile } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import { isNamedLike } from "../evidence/ecosystem.ts";
import type { InputFiles, Offer } from "../evidence/model.ts";
import { type Need, ownProviders, type Provider } from "../evidence/model.ts";
import { moduleNames } from "../formats/pkg-config.ts";
import { withoutHashComments, words } from "../formats/text.ts";

function readQmlImports(document: Document): void {
  for (const { 1: module = "", index } of document.text.matchAll(
    /(?:^[ \t]*|["';]\s*)(?:import|depends)[ \t]+([A-Za-z][\w.]*)/gm,
  )) {
    document.need("qmlModule", module, index, "likely", "imports");
  }
}

function offers(input: InputFiles): Offer[] {
  const modules = ["mkspecs", "lib"]
    .flatMap((top) => input.matching(top, /(?:^|\/)modules\/qt_(?:lib_)?(\w+?)(?:_private)?\.pri$/))
    .map(({ file, groups: [name = ""] }): Offer => {
      const read = (document: Document) => {
        for (const { 1: list, index } of document.text.matchAll(/\.depends\s*=(.*)/g)) {
          for (const it of words(list))
            document.need("qtModule", it.replace(/_private$/, ""), index, "certain", "dependsOn");
        }
      };
      return {
        kind: "qtModule",
        name: name.toLowerCase(),
        file,
        spellings: [],
        needs: needsOfFile(input.store, file, read),
      };
    });
  const qml = input.matching("lib", /(?:^|\/)qml\/(.+)\/qmldir$/).map(({ file, groups: [folder = ""] }): Offer => {
    const name = folder.replace(/\.\d+(?=\/|$)/g, "").replaceAll("/", ".");
    return {
      kind: "qmlModule",
      name,
      file,
      spellings: name.includes(".") ? [name] : [],
      needs: needsOfFile(input.store, file, readQmlImports),
    };
  });
  // Qt 6 keeps moc, rcc and their kin off the PATH.
  const tools = modules.length === 0 ? [] : input.matching("libexec", /^([^/]+)$/);
  return [
    ...modules,
    ...qml,
    ...tools.map(({ file, groups: [name = ""] }): Offer => ({ kind: "program", name, file, spellings: [name] })),
  ];
}

function readProject(document: Document): void {
  const code = withoutHashComments(document.text).replaceAll("\\\n", "  ");
  for (const name of ["core", "gui"]) document.need("qtModule", name, 0, "likely", "isProjectOf", { subject: "qmake" });
  for (const { 1: scope = "", 2: variable, 3: value = "", index } of code.matchAll(
    /^(.{0,200}?)\b(QT\w*|PKGCONFIG|TRANSLATIONS)\s*[+*]?=(.*)/gm,
  )) {
    const more = { conditions: [scope.replaceAll("|", "||").replace("macx", "macos")] };
    if (variable === "TRANSLATIONS")
      document.need("program", "lrelease", index, "possible", "states", { subject: "TRANSLATIONS" });
    else if (variable === "PKGCONFIG") {
      document.need("program", "pkg-config", index, "likely", "runs", { ...more, by: "PKGCONFIG" });
      for (const name of moduleNames(value))
        document.need("pkgConfig", name, index, "likely", "states", { ...more, subject: `PKGCONFIG += ${name}` });
    } else {
      for (const name of words(value))
        document.need("qtModule", name.toLowerCase().replace(/-private$/, ""), index, "likely", "states", {
          ...more,
          subject: `QT += ${name}`,
        });
    }
  }
  document.needEach("qtModule", /qtHaveModule\((\w+)/g, "possible", "probes", code);
  document.needEach("program", /\b(lrelease)\b/g, "likely", "runs", code);
  readCommands(document, code, "possible");
}

/** qmake projects and QML. Qt's headers and CMake packages are met by those scanners. */
export const qt: Ecosystem = {
  name: "Qt",
  builders: [
    {
      // pkgs/development/libraries/qt-6/qtModule.nix
      name: "qtModule",
      made: ({ pname, attrs }) => /^qt[a-z\d]+$/.test(pname) && attrs.has("dontWrapQtApps"),
      adds: isNamedLike(/^(cmake|ninja|perl|qmake-hook|move-build-tree(-hook)?)$/),
      propagates: true,
    },
    {
      // pkgs/kde/lib/mk-kde-derivation.nix. What it propagates comes from a generated table.
      name: "mkKdeDerivation",
      made: ({ attrs }) => /-kf\d-move-\w+-hook\b/.test(attrs.get("nativeBuildInputs") ?? ""),
      adds: ({ name, propagated }, { derivation }) =>
        propagated ||
        /^(cmake|ninja|qtbase|wrap-qt\d-apps-hook|kf\d-move-\w+-hook|qmllint-validate-hook)$/.test(name) ||
        (derivation.outputs.has("python") && /^(shiboken\d|pyside\d|python3)/.test(name)),
      propagates: true,
      fillsLists: true,
    },
  ],
  claims: /^mkspecs\/|(^|\/)qml\//,
  searchPaths: [{ variable: /^(QT_\w+|QMAKE|QTTOOLS)_?PATH|^QMAKEMODULES$/ }],
  offers,
  start(scan) {
    const hasQml = scan.providers.some(({ offers }) => offers.some((offer) => offer.kind === "qmlModule"));
    const qml = { path: hasQml ? /\.qml$|(^|\/)qmldir$/ : undefined, read: readQmlImports };
    const images = new Map<string, string>();
    const readResources = (document: Document) => {
      for (const { 1: suffix = "", index } of document.text.matchAll(/\.(\w+)<\/file>/g)) {
        if (!images.has(suffix)) images.set(suffix, document.placeAt(index));
      }
    };
    return {
      sources: [
        { path: /\.qrc$/, read: readResources },
        { path: /\.pr[oif]$/, read: readProject },
        { ...qml, path: hasQml ? /\.(qml|cpp|py)$|(^|\/)qmldir$/ : undefined },
      ],
      outputs: [qml],
      finish() {
        const whenQtIsUsed = (provider: Provider, need: Pick<Need, "strength" | "place" | "act" | "subject">) =>
          scan.implies({
            when: ({ provider: { offersByKind } }) => offersByKind.has("qtModule"),
            need: { kind: "path", name: provider.path, stage: "run", origin: "input", ...need },
          });
        for (const provider of scan.inputs.filter(({ host, isText }) => host === 0 && !isText).flatMap(ownProviders)) {
          const [plugin] = provider.matching("lib", /^qt[^/]*\/plugins\/([^/]+)\//);
          if (plugin)
            whenQtIsUsed(provider, {
              strength: "possible",
              place: `plugins/${plugin.groups[0]}`,
              act: "isLoadedAtRunTime",
              subject: "Qt",
            });
          for (const { groups } of provider.matching("lib", /\/imageformats\/libq(\w+)\./)) {
            const place = images.get(groups[0] ?? "");
            if (place) whenQtIsUsed(provider, { strength: "certain", place, act: "embedsImage", subject: groups[0] });
          }
        }
      },
    };
  },
};
