import { type Document, needsOfFile } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import { moduleNames, parsePkgConfig } from "../formats/pkg-config.ts";
import { captures } from "../formats/text.ts";

/** Nixpkgs' pkg-config ignores the private fields unless it links statically, but others do not. */
function readModule(document: Document): void {
  for (const { 0: line, index } of document.text.matchAll(/^(Name|Description|URL|Conflicts):.*/gim))
    document.explain(index, index + line.length);
  for (const [field, { value, offset }] of parsePkgConfig(document.text)) {
    const strength = field.endsWith(".private") ? "possible" : "certain";
    if (field.startsWith("requires")) {
      const act = strength === "certain" ? "requires" : "privatelyRequires";
      for (const name of moduleNames(value)) document.need("pkgConfig", name, offset, strength, act);
    } else if (field.startsWith("libs")) {
      for (const name of captures(value, /(?:^|\s)-l(\S+)/g)) {
        document.need("library", name, offset, strength, "links");
      }
    }
  }
}

/** Meson's word for asking pkg-config is too common for the search. Meson's scanner explains it. */
function noteMesonCall(document: Document): void {
  const offset = document.text.search(/\bdependency\s*\(/);
  if (offset !== -1) document.need("program", "pkg-config", offset, "mention", "mayRun");
}

export const pkgConfig: Ecosystem = {
  name: "pkg-config",
  claims: /^(lib|share)\/pkgconfig\//,
  // pkgs/build-support/pkg-config-wrapper/setup-hook.sh
  searchPaths: [{ variable: /^PKG_CONFIG_PATH/, readBy: ["pkg-config"] }],
  drivers: ["pkg-config", "pkgconf"],
  offers: (input) =>
    ["lib", "share"]
      .flatMap((top) => input.matching(top, /^pkgconfig\/([^/]+)\.pc$/))
      .map(({ file, groups: [name = ""] }) => ({
        kind: "pkgConfig",
        name,
        file,
        spellings: [name, `${name}.pc`],
        needs: needsOfFile(input.store, file, readModule),
      })),
  start: () => ({
    sources: [{ path: /(^|\/)meson\.build$/, read: noteMesonCall }],
    outputs: [
      {
        path: /\.pc$/,
        read(document) {
          document.branch(0, document.text.length, { stage: "consumer" });
          readModule(document);
        },
      },
    ],
  }),
};
