import { type Document, needsOfFile } from "../evidence/document.ts";
import type { Need, Scanner } from "../evidence/model.ts";
import { moduleNames, parsePkgConfig } from "../formats/pkg-config.ts";
import { captures } from "../formats/text.ts";

/** Nixpkgs' pkg-config ignores the private fields unless it links statically, but others do not. */
function readModule(document: Document, more?: Partial<Need>): void {
  for (const [field, { value, offset }] of parsePkgConfig(document.text)) {
    const strength = field.endsWith(".private") ? "possible" : "certain";
    if (field.startsWith("requires")) {
      const verb = strength === "certain" ? "requires" : "privately requires";
      for (const name of moduleNames(value))
        document.need("pkgConfig", name, offset, strength, `${verb} ${name}`, more);
    } else if (field.startsWith("libs")) {
      for (const name of captures(value, /(?:^|\s)-l(\S+)/g)) {
        document.need("library", name, offset, strength, `links with -l${name}`, more);
      }
    }
  }
}

export const pkgConfig: Scanner = {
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
  start: () => ({ outputs: [{ path: /\.pc$/, read: (document) => readModule(document, { stage: "consumer" }) }] }),
};
