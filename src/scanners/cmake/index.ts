import { type Document, needsOfFile } from "../../evidence/document.ts";
import type { Ecosystem } from "../../evidence/ecosystem.ts";
import type { InputFiles, Offer } from "../../evidence/model.ts";
import { configuresByHand } from "../../evidence/switches.ts";
import { once } from "../../evidence/tables.ts";
import { parseCMake } from "../../formats/cmake.ts";
import { recipeHolds } from "../../nix/derivation.ts";
import { configurerOf } from "../stdenv/configurer.ts";
import { readCommands } from "./commands.ts";
import { CMakeFlow } from "./flow.ts";
import { readHintUses } from "./hints.ts";

const CMAKE_FILE = /(^|\/)CMakeLists\.txt$|(?<!\.h)\.cmake(\.in)?$/;
/** These only ask whether pkg-config is there. The calls that use it are read as such. */
const PKG_CONFIG_WORDS = /\bPkgConfig\b|\bPKG_?CONFIG_FOUND\b|\bpkg_(?:check_modules|search_module)\b/gi;

const readFile = (document: Document) => readCommands(document, parseCMake(document.text));

function offers(input: InputFiles): Offer[] {
  const needsOf = (file: string) => needsOfFile(input.store, file, readFile);
  // CMake's own modules ask pkg-config only for hints.
  const needsOfOwn = (file: string) => once(() => needsOf(file)().filter(({ name }) => name !== "pkg-config"));
  // CMake's own modules are generic, and hold the names of every tool there is. Their calls are followed.
  const isCMake = input.files.has("bin/cmake");
  return ["lib", "lib64", "share", "cmake"]
    .flatMap((top) => input.matching(top, /([^/]+)\.cmake$/))
    .map(({ file, groups: [stem = ""] }): Offer => {
      const name = /^(.+?)(?:Config|-config)$/.exec(stem)?.[1];
      if (isCMake)
        return { kind: "cmakeModule", name: stem, file, spellings: [], needs: needsOfOwn(file), code: () => [] };
      if (!name) return { kind: "cmakeModule", name: stem, file, needs: needsOf(file) };
      // A package's file includes those beside it by their paths.
      const folder = file.slice(0, file.lastIndexOf("/") + 1);
      const code = once(() =>
        [...input.files.values()].filter((part) => part.startsWith(folder) && part.endsWith(".cmake")),
      );
      const needs = once(() => code().flatMap((part) => needsOf(part)()));
      // A component is often written without its project's name.
      const spellings = [
        ...new Set([name, name.replace(/^(?:[A-Z]+[a-z]*\d*(?=[A-Z][a-z]{2})|[a-z\d]+_(?=.{4}))/, "")]),
      ];
      return { kind: "cmakePackage", name: name.toLowerCase(), file, spellings, needs, code };
    });
}

export const cmake: Ecosystem = {
  name: "CMake",
  claims: /\.cmake$|^(lib|lib64|share)\/cmake/,
  // pkgs/by-name/cm/cmake/setup-hook.sh
  searchPaths: [{ variable: /^(NIXPKGS_)?CMAKE_\w+_PATH/, readBy: ["cmake"] }],
  drivers: ["cmake", "ctest", "ninja"],
  offers,
  start(scan) {
    const { derivation } = scan;
    // Many projects ship CMake files beside the build system that is used.
    const runs = scan.has("program", "cmake") || recipeHolds(derivation, "/bin/cmake");
    const isConfigured = runs && configurerOf(scan) === "cmake" && !configuresByHand(derivation, "cmakeFlags");
    const flow = isConfigured ? new CMakeFlow(scan) : undefined;

    function readSource(document: Document): void {
      if (document.isTopLevel && document.name === "CMakeLists.txt") {
        document.need("program", "cmake", 0, "possible", "isProjectOf", { subject: "CMake" });
      }
      for (const { 0: word, index } of document.text.matchAll(PKG_CONFIG_WORDS))
        document.explain(index, index + word.length);
      const commands = parseCMake(document.text);
      if (!document.isVendored) flow?.read(document, commands);
      readCommands(document, commands);
      readHintUses(document, commands, scan);
    }

    return {
      finish: () => flow?.folders.finish(),
      dormant: runs ? undefined : CMAKE_FILE,
      sources: [{ path: runs ? CMAKE_FILE : undefined, read: readSource }],
      outputs: [
        {
          path: /\.cmake$/,
          read(document) {
            document.branch(0, document.text.length, { stage: "consumer" });
            readFile(document);
          },
        },
      ],
    };
  },
};
