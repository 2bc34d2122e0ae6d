import { type Ecosystem, isNamedLike } from "../../evidence/ecosystem.ts";
import { isScriptWriter } from "../../evidence/text-inputs.ts";
import { isFixedOutput } from "../../nix/derivation.ts";

/** The author never wrote the inputs that a builder adds, so they are never findings. */
export const builders: Ecosystem = {
  name: "builders",
  builders: [
    { name: "the fetcher", made: isFixedOutput, adds: ({ isText }) => !isText },
    // pkgs/build-support/writers/scripts.nix
    { name: "makeScriptWriter", made: isScriptWriter, adds: isNamedLike(/^make-(binary|shell)-wrapper-hook$/) },
  ],
  start: (scan) => ({
    finish() {
      for (const builder of scan.ecosystems.flatMap((ecosystem) => ecosystem.builders ?? [])) {
        for (const input of builder.made(scan.derivation) ? scan.inputs : []) {
          if (input.path && builder.adds(input, scan))
            scan.flag(input.path, "certain", builder.name, "adds", { tag: "settled" });
        }
      }
    },
  }),
};
