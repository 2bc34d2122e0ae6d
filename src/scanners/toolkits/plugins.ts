import type { InputFiles, Offer } from "../../evidence/model.ts";
import { once, table } from "../../evidence/tables.ts";
import { append } from "../../formats/collections.ts";
import { anyOf, needsOfLoading, offerAll } from "./loading.ts";

export const QT_FOLDER = String.raw`lib/qt-?[\d.]*`;

/** Folders of `lib`, and the library that loads all that is in them. */
const GLIB_PLUGINS: [folder: RegExp, loader: string][] = [
  [/^lib\/gio\/modules\//, "gio"],
  [/^lib\/gdk-pixbuf-2\.0\//, "gdk_pixbuf"],
  [/^lib\/gstreamer-1\.0\//, "gstreamer"],
  [/^lib\/grilo-[\d.]+\//, "grilo"],
  [/^share\/gsettings-schemas\/.*\.override$/, "gio"],
];

/** Any program with a window may load these (doc.qt.io/qt-6/plugins-howto.html). */
const GUI_PLUGINS =
  /^(platform(s|themes|inputcontexts)|styles|imageformats|iconengines|generic|\w+integrations|wayland-.*)$/;

/** Only one module loads each of these. They are the `PLUGIN_TYPES` in the modules' own CMakeLists.txt. */
const MODULE_PLUGINS = table({
  sqldrivers: "QtSql",
  "multimedia mediaservice audio playlistformats video": "QtMultimedia",
  position: "QtPositioning",
  geoservices: "QtLocation",
  "sensors sensorgestures": "QtSensors",
  texttospeech: "QtTextToSpeech",
  canbus: "QtSerialBus",
  gamepads: "QtGamepad",
  webview: "QtWebView",
  scxmldatamodel: "QtScxml",
  qmltooling: "QtQml",
  assetimporters: "QtQuick3DAssetImport",
  "sceneparsers geometryloaders renderers renderplugins": "Qt3DRender",
});

export const QT_MODULE_PLUGIN = new RegExp(`^${QT_FOLDER}/plugins/(${[...MODULE_PLUGINS.keys()].join("|")})/`);
const QT_PLUGIN = new RegExp(`^${QT_FOLDER}/plugins/([^/]+)/`);
const ANY_PLUGIN = new RegExp(
  [QT_PLUGIN, ...GLIB_PLUGINS.map(([folder]) => folder)].map(({ source }) => source).join("|"),
);

function loadersOfPlugin(path: string): string[] {
  const [, type] = QT_PLUGIN.exec(path) ?? [];
  if (type === undefined) return GLIB_PLUGINS.flatMap(([folder, loader]) => (folder.test(path) ? [loader] : []));
  return MODULE_PLUGINS.get(type) ?? [GUI_PLUGINS.test(type) ? "QtGui" : "QtCore"];
}

/** The plugins that a toolkit's library finds by itself, offered to that library. */
export function pluginOffers({ files, store }: InputFiles): Offer[] {
  const byLoader = new Map<string, string[]>();
  files.forEach((file, path) => {
    if (ANY_PLUGIN.test(path)) for (const loader of loadersOfPlugin(path)) append(byLoader, loader, file);
  });
  const offers = Array.from(
    byLoader,
    ([loader, plugins]): Offer => ({
      kind: "plugin",
      name: `loader:${loader}`,
      file: plugins[0] ?? "",
      spellings: [],
      code: () => [],
      needs: once(() => needsOfLoading(store, plugins)),
    }),
  );
  // QML that cannot be read may use any of Qt's modules.
  return [
    ...offers,
    ...offerAll(
      anyOf("qmlModule").name,
      offers.filter(({ name }) => name.startsWith("loader:Qt")),
    ),
  ];
}
