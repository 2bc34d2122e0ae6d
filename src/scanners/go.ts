import { readLinkFlags } from "../evidence/commands.ts";
import type { Document } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import { hasAttribute, isNamedLike } from "../evidence/ecosystem.ts";
import { readIncludes } from "../evidence/includes.ts";
import type { Need } from "../evidence/model.ts";
import { moduleNames } from "../formats/pkg-config.ts";

/** In `#cgo` and `+build` lines, a space means "or". */
const spacesAsOr = (constraint: string) => constraint.trim().replace(/\s+/g, " || ");

function readCgo(document: Document, shared: Partial<Need>): void {
  const { text } = document;
  const older = /^\/\/ \+build (.*)/m.exec(text)?.[1] ?? "";
  const constraint = /^\/\/go:build (.*)/m.exec(text)?.[1] ?? spacesAsOr(older);
  const preamble = text
    .slice(0, text.lastIndexOf('"C"'))
    .replace(/^[ \t]*(\/\/|\/\*)/gm, (mark) => " ".repeat(mark.length));
  document.branch(0, text.length, { conditions: [constraint] });
  const file = document.with(shared);
  readIncludes(file, undefined, preamble);
  for (const { 1: targets = "", 2: directive, 3: value = "", index } of preamble.matchAll(
    /#cgo[ \t]([^:\n]{0,200}?)\b(pkg-config|[A-Z]{1,10}):(.*)/g,
  )) {
    const more = { conditions: [spacesAsOr(targets)] };
    if (directive === "pkg-config") {
      file.need("program", "pkg-config", index, "likely", "runs", { ...more, by: "#cgo" });
      for (const name of moduleNames(value))
        file.need("pkgConfig", name, index, "likely", "states", { ...more, subject: `#cgo pkg-config: ${name}` });
    } else {
      readLinkFlags(file, value, index, more);
    }
  }
}

/** cgo, in the package's source and in `goModules`. */
export const go: Ecosystem = {
  name: "Go",
  // pkgs/build-support/go/module.nix
  builders: [{ name: "buildGoModule", made: hasAttribute("goModules", "GO111MODULE"), adds: isNamedLike(/^go$/) }],
  drivers: ["go"],
  start(scan) {
    const isOff = scan.derivation.attrs.get("CGO_ENABLED") === "0";
    return {
      sources: [
        {
          path: /\.go$/,
          read(document) {
            if (/^\s*(import\s*)?"C"\s*$/m.test(document.text))
              readCgo(document, isOff ? { onlyOn: "builds with CGO_ENABLED=1" } : {});
          },
        },
      ],
    };
  },
};
