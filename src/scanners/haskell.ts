import { readLinkFlags } from "../evidence/commands.ts";
import type { Document } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import { hasAttribute, isNamedLike } from "../evidence/ecosystem.ts";
import type { Kind } from "../evidence/model.ts";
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
    if (/^(synopsis|description|name|category|homepage)$/.test(field))
      document.explain(index, index + margin.length + line.length);
    const value = line.replace(new RegExp(`^${field}\\s*:`, "i"), "");
    const conditions = open.flatMap((it) => /^if\b(.*)/.exec(it.line)?.[1] ?? []);
    const more = {
      conditions,
      stage: /^(test-suite|benchmark)/i.test(open[0]?.line ?? "") ? "test" : document.stage,
    } as const;
    for (const kind of FIELDS.get(field) ?? []) {
      for (const name of value.match(/[A-Za-z][\w.+/-]*/g) ?? [])
        document.need(kind, name, index, "likely", "states", { ...more, subject: `${field}: ${name}` });
    }
    if (field === "pkgconfig-depends")
      document.need("program", "pkg-config", index, "likely", "runs", { ...more, by: field });
    if (field.endsWith("-options")) {
      readLinkFlags(document, value, index, more);
    }
  }
}

export const haskell: Ecosystem = {
  name: "Haskell",
  builders: [
    {
      // pkgs/development/haskell-modules/generic-builder.nix
      name: "the Haskell builder",
      made: hasAttribute("setupCompilerEnvironmentPhase"),
      adds: isNamedLike(
        /^(ghc(js|-binary)?|.*-ghc|remove-references-to|pkg-config-wrapper|hscolour|jailbreak-cabal|libiconv)$/,
      ),
      propagates: true,
      fillsLists: true,
    },
  ],
  claims: /^lib\/ghc/,
  drivers: ["ghc"],
  offers: (input) =>
    input
      .matching("lib", /package\.conf\.d\/(.+?)-\d[\d.]*(?:-[\w-]+)?\.conf$/)
      .map(({ file, groups: [name = ""] }) => ({ kind: "haskellPackage", name, file })),
  start: () => ({
    sources: [
      { path: /\.cabal$/, read: readCabal },
      {
        path: /\.l?hs$/,
        read: (document) => document.needEach("program", /-pgmF[ =]+([\w-]+)/g, "likely", "runs"),
      },
    ],
  }),
};
