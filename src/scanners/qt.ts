import { readCommands } from "../evidence/commands.ts";
import { type Document, needsOfFile } from "../evidence/document.ts";
import type { InputFiles, Offer, Scanner } from "../evidence/model.ts";
import { moduleNames } from "../formats/pkg-config.ts";
import { withoutHashComments, words } from "../formats/text.ts";

function readQmlImports(document: Document): void {
  for (const { 1: module = "", index } of document.text.matchAll(
    /(?:^[ \t]*|["';]\s*)(?:import|depends)[ \t]+([A-Za-z][\w.]*)/gm,
  )) {
    document.need("qmlModule", module, index, "likely", `imports ${module}`);
  }
}

function offers(input: InputFiles): Offer[] {
  const modules = ["mkspecs", "lib"]
    .flatMap((top) => input.matching(top, /(?:^|\/)modules\/qt_(?:lib_)?(\w+?)(?:_private)?\.pri$/))
    .map(({ file, groups: [name = ""] }): Offer => {
      const read = (document: Document) => {
        for (const { 1: list, index } of document.text.matchAll(/\.depends\s*=(.*)/g)) {
          for (const it of words(list))
            document.need("qtModule", it.replace(/_private$/, ""), index, "certain", `depends on ${it}`);
        }
      };
      return { kind: "qtModule", name: name.toLowerCase(), file, needs: needsOfFile(input.store, file, read) };
    });
  const qml = input.matching("lib", /(?:^|\/)qml\/(.+)\/qmldir$/).map(({ file, groups: [folder = ""] }): Offer => {
    const name = folder.replace(/\.\d+(?=\/|$)/g, "").replaceAll("/", ".");
    return {
      kind: "qmlModule",
      name,
      file,
      spellings: name.includes(".") ? [name] : undefined,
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
  for (const name of ["core", "gui"]) document.need("qtModule", name, 0, "likely", "is a qmake project");
  for (const { 1: scope = "", 2: variable, 3: value = "", index } of code.matchAll(
    /^(.{0,200}?)\b(QT\w*|PKGCONFIG|TRANSLATIONS)\s*[+*]?=(.*)/gm,
  )) {
    const more = { conditions: [scope.replaceAll("|", "||").replace("macx", "macos")] };
    if (variable === "TRANSLATIONS") document.need("program", "lrelease", index, "possible", "has translations");
    else if (variable === "PKGCONFIG") {
      document.need("program", "pkg-config", index, "likely", "PKGCONFIG runs pkg-config", more);
      for (const name of moduleNames(value))
        document.need("pkgConfig", name, index, "likely", `PKGCONFIG += ${name}`, more);
    } else {
      for (const name of words(value))
        document.need("qtModule", name.toLowerCase().replace(/-private$/, ""), index, "likely", `QT += ${name}`, more);
    }
  }
  document.needEach("qtModule", /qtHaveModule\((\w+)/g, "possible", "probes for", code);
  document.needEach("program", /\b(lrelease)\b/g, "likely", "runs", code);
  readCommands(document, code, "possible");
}

/** qmake projects and QML. Qt's headers and CMake packages are met by those scanners. */
export const qt: Scanner = {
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
        const isQtProgram = scan.providers.some(
          (it) => scan.isNeeded(it) && it.offers.some((offer) => offer.kind === "qtModule"),
        );
        for (const input of isQtProgram ? scan.inputs.filter((it) => it.host === 0 && !it.isText) : []) {
          for (const { provider } of input.closure.filter((it) => input.siblings.has(it.provider.path))) {
            const [plugin] = provider.matching("lib", /^qt[^/]*\/plugins\/([^/]+)\//);
            const atRunTime = { stage: "run" } as const;
            if (plugin)
              scan.flag(provider, "possible", `plugins/${plugin.groups[0]}`, "is loaded by Qt at run time", atRunTime);
            for (const {
              groups: [format = ""],
            } of provider.matching("lib", /\/imageformats\/libq(\w+)\./)) {
              const place = images.get(format);
              if (place)
                scan.flag(provider, "certain", place, `embeds a .${format} image, which its plugin reads`, atRunTime);
            }
          }
        }
      },
    };
  },
};
