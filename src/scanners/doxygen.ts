import type { Ecosystem } from "../evidence/ecosystem.ts";
import { recipeHolds } from "../nix/derivation.ts";

/** Its template lists every format and helper that it knows. */
const SETTINGS = /(^|\/)([Dd]oxyfile|doxygen\.(cfg|conf)|[^/]+\.doxy(file)?)(\.in)?$/;

/** Only Doxygen reads its settings. They count whenever the build could have that program. */
export const doxygen: Ecosystem = {
  name: "Doxygen",
  start(scan) {
    const mayRun = scan.has("program", "doxygen") || recipeHolds(scan.derivation, /doxy/i);
    return mayRun ? {} : { inert: SETTINGS };
  },
};
