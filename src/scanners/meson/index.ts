import type { Document } from "../../evidence/document.ts";
import type { Ecosystem } from "../../evidence/ecosystem.ts";
import { configuresByHand } from "../../evidence/switches.ts";
import { configurerOf } from "../stdenv/configurer.ts";
import { readMeson } from "./calls.ts";
import { MesonFlow } from "./flow.ts";
import { MesonOptions } from "./options.ts";
import { SystemLookups } from "./system-lookups.ts";

/** All of an option but its default or first choice, which can name a tool or a module. */
const OPTION_PROSE =
  /\boption\s*\(\s*'[^']*'|\bdescription\s*:\s*(?:'''[\s\S]*?'''|'(?:[^'\\\n]|\\.)*')|(?<=\bchoices\s*:\s*\[\s*'[^']*'),[^\]]*\]/g;

const isTopProject = ({ path, isVendored }: Document) => !isVendored && !/(^|\/)subprojects\//.test(path);

export const meson: Ecosystem = {
  name: "Meson",
  drivers: ["meson", "muon", "ninja"],
  start(scan) {
    // Many projects ship Meson files beside the build system that is used.
    if (!["meson", "muon"].some((name) => scan.has("program", name))) {
      return { dormant: /(^|\/)meson(\.build|_options\.txt|\.options)$|\.wrap$/ };
    }
    const isConfigured = configurerOf(scan) === "meson" && !configuresByHand(scan.derivation, "mesonFlags");
    const options = new MesonOptions(scan.derivation);
    const flow = new MesonFlow(options);
    const lookups = new SystemLookups(scan);
    return {
      finish: () => flow.folders.finish(),
      explain: ({ name, act, file = "" }) =>
        name === "pkg-config" && act === "mayRun" && file.endsWith("meson.build") ? "inert" : undefined,
      outputs: [{ path: /\.pc$/, read: ({ text }) => lookups.readInstalledModule(text) }],
      sources: [
        {
          path: /(^|\/)meson\.build$/,
          read(document) {
            if (document.isTopLevel)
              document.need("program", "meson", 0, "possible", "isProjectOf", { subject: "Meson" });
            if (isConfigured && isTopProject(document)) flow.read(document);
            readMeson(document, { scan, lookups });
          },
        },
        {
          path: /(^|\/)meson(_options\.txt|\.options)$/,
          read(document) {
            if (isTopProject(document)) options.readDeclarations(document.text);
            for (const { 0: prose, index } of document.text.matchAll(OPTION_PROSE))
              document.explain(index, index + prose.length);
          },
        },
      ],
    };
  },
};
