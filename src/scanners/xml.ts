import type { Ecosystem } from "../evidence/ecosystem.ts";
import type { Offer } from "../evidence/model.ts";

const READS_CATALOGS = /^(xsltproc|xmllint|xmlto|a2x|gtkdoc-\w+|docbook2.*|db2x_.*|itstool|po4a|onsgmls|saxon.*)$/;

/** XML and SGML catalogs (pkgs/build-support/setup-hooks/find-xml-catalogs.sh). Any other tool leaves them in doubt. */
export const xml: Ecosystem = {
  name: "XML catalogs",
  searchPaths: [{ variable: /^(XML|SGML)_CATALOG_FILES$/ }],
  offers: (input) =>
    ["share", "xml", "sgml"]
      .flatMap((top) => input.matching(top, /(^|\/)(catalog(\.xml)?|docbook\.cat)$/))
      .map(
        ({ file }): Offer => ({
          kind: "data",
          name: "catalog.xml",
          file,
          spellings: ["docbook", "DocBook"],
          code: () => [],
        }),
      ),
  start: (scan) => ({
    finish() {
      const programs = scan.providers.flatMap(({ offersByKind }) => [...(offersByKind.get("program")?.keys() ?? [])]);
      for (const tool of scan.has("data", "catalog.xml") ? programs.filter((name) => READS_CATALOGS.test(name)) : []) {
        scan.implies({
          when: ({ offer }) => offer.kind === "program" && offer.name === tool,
          need: {
            kind: "data",
            name: "catalog.xml",
            strength: "certain",
            stage: "build",
            origin: "input",
            place: tool,
            act: "findsCatalogs",
          },
        });
      }
    },
  }),
};
