import { posix } from "node:path";
import type { InputFiles, Offer, Provider, Scanner } from "../evidence/model.ts";

const JUDGED_ELSEWHERE = /^(aclocal|pkgconfig|cmake|gir-1\.0|vala|licenses|bash-completion|zsh|fish|emacs|vim|gdb)\b/;
const GENERIC_NAME =
  /^(readme|licen[cs]e|copying|makefile|cmakelists|meson|index|config|version|changelog|news)\b|^[^.]*$/i;
/** Libraries find these through `XDG_DATA_DIRS` or the environment, without any build file's say. */
const FOUND_BY_LIBRARIES =
  /^share\/(mime|icons|fonts|zoneinfo|dbus-1\/services|thumbnailers|hunspell|xkb|X11\/xkb|terminfo)\/|^lib\/locale\//;
const PLUGINS =
  /^lib\/(?!python|perl)[^/]+\/(?:.*\/)?(?:plugins|modules|loaders|dri)\/.*\.(so|dylib)$|^lib\/gstreamer-/;

function offers(input: InputFiles): Offer[] {
  const catalogs = ["share", "xml", "sgml"].flatMap((top) =>
    input.matching(top, /(^|\/)(catalog(\.xml)?|docbook\.cat)$/),
  );
  const found = catalogs.map(
    ({ file }): Offer => ({ kind: "data", name: "catalog.xml", file, spellings: ["docbook", "DocBook"] }),
  );
  // A tool's own data is used through the tool.
  if (input.matching("bin", /./).length > 0) return found;
  const folders = new Set<string>();
  for (const { file, groups } of input.matching("share", /^(([^/]+)\/.*)$/)) {
    const [path = "", folder = ""] = groups;
    const name = posix.basename(path);
    if (JUDGED_ELSEWHERE.test(folder)) continue;
    if (!GENERIC_NAME.test(name)) found.push({ kind: "data", name, file, spellings: [name] });
    if (!folders.has(folder) && /[-\d]/.test(folder))
      found.push({ kind: "data", name: folder, file, spellings: [folder] });
    folders.add(folder);
  }
  return found;
}

/** Whether any scanner can tell if the provider is used. */
function isUnderstood({ offers }: Provider): boolean {
  return offers.some((offer) => offer.kind !== "data" || offer.name === "catalog.xml");
}

/** Data files, XML catalogs, and what libraries pick up from the environment. */
export const data: Scanner = {
  offers,
  start: (scan) => ({
    sources: [
      {
        path: /\.gresource\.xml(\.in)?$/,
        read(document) {
          const tools = {
            "xml-stripblanks": "xmllint",
            "to-pixdata": "gdk-pixbuf-pixdata",
            "json-stripblanks": "json-glib-format",
          };
          for (const [option, tool] of Object.entries(tools)) {
            const offset = document.text.indexOf(option);
            if (offset !== -1) document.need("program", tool, offset, "likely", `${option} runs ${tool}`);
          }
        },
      },
    ],
    finish() {
      for (const input of scan.inputs.filter((it) => !it.isText && it.path !== undefined)) {
        const providers = input.closure.map((it) => it.provider);
        const own = providers.filter((provider) => input.siblings.has(provider.path));
        const paths = own
          .flatMap((provider) => [...provider.files.keys()])
          .filter((path) => !path.startsWith("nix-support/"));
        const ambient = paths.find((path) => FOUND_BY_LIBRARIES.test(path) || PLUGINS.test(path));
        const folder = (ambient ?? paths[0])?.split("/", 2).join("/");
        // Only native inputs are on XDG_DATA_DIRS, and only propagated ones reach consumers.
        const isReachable = input.host < 0 || input.propagated || ambient !== undefined;
        if (!input.path || folder === undefined) continue;
        if (isReachable && !own.some(isUnderstood)) {
          scan.flag(input.path, "opaque", folder, "is data that a tool or a consumer may find without naming it");
        } else if (ambient && (scan.testsRun || input.propagated)) {
          scan.flag(input.path, "possible", folder, "can be picked up by a library at run time", {
            stage: input.propagated ? "consumer" : "test",
          });
        }
      }
    },
  }),
};
