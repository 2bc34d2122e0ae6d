import { readLinkFlags } from "../evidence/commands.ts";
import type { Document } from "../evidence/document.ts";
import type { Kind, Scanner } from "../evidence/model.ts";
import { blank } from "../formats/text.ts";

const FIELDS = new Map<string, Kind[]>([
  ["pkgconfig-depends", ["pkgConfig"]],
  ["extra-libraries", ["library"]],
  ["includes", ["header"]],
  ["build-depends", ["haskellPackage"]],
  ["setup-depends", ["haskellPackage"]],
  ["build-tools", ["program"]],
  ["build-tool-depends", ["program", "haskellPackage"]],
]);

/** Cabal nests by indentation: a line belongs to the nearest line above it that is indented less. */
function readCabal(document: Document): void {
  const open: { indent: number; line: string }[] = [];
  for (const { 1: margin = "", 2: line = "", index } of blank(document.text, /^[ \t]*--.*/gm).matchAll(
    /^([ \t]*)(\S.*)/gm,
  )) {
    while ((open.at(-1)?.indent ?? -1) >= margin.length) open.pop();
    open.push({ indent: margin.length, line });
    const field =
      open
        .map((it) => /^([\w-]+)\s*:/.exec(it.line)?.[1])
        .find(Boolean)
        ?.toLowerCase() ?? "";
    const value = line.replace(new RegExp(`^${field}\\s*:`, "i"), "");
    const conditions = open.flatMap((it) => /^if\b(.*)/.exec(it.line)?.[1] ?? []);
    const more = {
      conditions,
      stage: /^(test-suite|benchmark)/i.test(open[0]?.line ?? "") ? "test" : document.stage,
    } as const;
    for (const kind of FIELDS.get(field) ?? []) {
      for (const name of value.match(/[A-Za-z][\w.+/-]*/g) ?? [])
        document.need(kind, name, index, "likely", `${field}: ${name}`, more);
    }
    if (field === "pkgconfig-depends")
      document.need("program", "pkg-config", index, "likely", `${field} runs pkg-config`, more);
    if (field.endsWith("-options")) {
      readLinkFlags(document, value, index, more);
      document.mentions(value, index, more);
    }
  }
}

export const cabal: Scanner = {
  offers: (input) =>
    input
      .matching("lib", /package\.conf\.d\/(.+?)-\d[\d.]*(?:-[\w-]+)?\.conf$/)
      .map(({ file, groups: [name = ""] }) => ({ kind: "haskellPackage", name, file })),
  start: () => ({
    sources: [
      { path: /\.cabal$/, read: readCabal },
      // hpack's input, from which the .cabal file is made during the build.
      {
        path: /(^|\/)package\.yaml$/,
        read: (it) => it.needEach("haskellPackage", /([A-Za-z][\w-]*)/g, "possible", "names"),
      },
      { path: /(^|\/)(Setup\.l?hs|package\.yaml)$/, read: (document) => document.mentions() },
      {
        path: /\.l?hs$/,
        read: (document) => document.needEach("program", /-pgmF[ =]+([\w-]+)/g, "likely", "is preprocessed by"),
      },
    ],
  }),
};
