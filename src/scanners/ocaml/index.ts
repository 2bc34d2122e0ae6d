import { type Document, needsOfFile, needsOfText } from "../../evidence/document.ts";
import { type Ecosystem, isNamedLike } from "../../evidence/ecosystem.ts";
import { explainAll, matchesInCode } from "../../evidence/language.ts";
import { MAKEFILE } from "../../evidence/layout.ts";
import type { InputFiles, Need, Offer } from "../../evidence/model.ts";
import { once, table } from "../../evidence/tables.ts";
import { append } from "../../formats/collections.ts";
import { withoutHashComments } from "../../formats/text.ts";
import { DUNE_FILE, DuneFiles, readDuneProject } from "./dune.ts";
import { needLibrary, packages, readLooseWords, topOf } from "./findlib.ts";

const SITE = "ocaml/[^/]+/site-lib/";
const INSTALLED = new RegExp(`(^|/)lib/${SITE}`);
/** The build files of Make, ocamlbuild, topkg, OASIS and OMake, and what a `dune` file includes. */
const OTHER_BUILD_FILE = new RegExp(
  String.raw`${MAKEFILE.source}|(^|/)(_tags|_oasis|OMakefile|META[^/]*|configure[^/]*|myocamlbuild\.ml|pkg\.ml|[^/]+\.(sh|inc|sexp))$`,
);
const OCAMLBUILD_FILE = /(^|\/)(_tags|_oasis|myocamlbuild\.ml|pkg\.ml)$/;
const TOOLS_OF_ALIAS = table({ "doc doc-private": "odoc", fmt: "ocamlformat" });
const TOOLS_OF_SUFFIX = table({ "ml mli": "ocamlc", "re rei": "refmt", mly: "menhir" });

function readMeta(document: Document): void {
  document.explain();
  const code = withoutHashComments(document.text);
  for (const { 1: list = "", index } of code.matchAll(/\b(?:requires|ppx_runtime_deps)\b[^="\n]*=\s*"([^"]*)"/g))
    for (const name of list.match(/[\w.-]+/g) ?? []) packages.need(document, topOf(name), index, "certain", "requires");
}

function readCode(document: Document): void {
  for (const { 1: list = "", index } of matchesInCode(document, /#\s*require\s+"([^"]*)"/g))
    for (const name of list.split(/[\s,]+/)) needLibrary(document, name, index, "likely", "#require");
  for (const { index } of matchesInCode(document, /#\s*use\s+"topfind"/g))
    document.need("program", "ocamlfind", index, "likely", "runs", { by: "topfind" });
  for (const { index } of matchesInCode(document, /\bPkg_config\.get\b/g))
    document.need("program", "pkg-config", index, "likely", "runs", { by: "dune-configurator" });
  for (const { 1: name = "", index } of matchesInCode(document, /~package:\s*"([^"\s]+)/g))
    document.need("pkgConfig", name, index, "likely", "asksPkgConfig");
}

function readRecipe(document: Document): void {
  const { path: attribute, text } = document;
  if (!/Phase$|^(pre|post)[A-Z]|Flags$/.test(attribute)) return;
  if (/ocaml(find|build)\b/.test(text)) readLooseWords(document);
  for (const { 1: alias = "", index } of text.includes("dune ") ? text.matchAll(/@([\w-]+)/g) : [])
    for (const tool of TOOLS_OF_ALIAS.get(alias) ?? []) document.need("program", tool, index, "certain", "runs");
}

/** An archive records the C libraries that its users link to, each as a marshalled string after a byte for its length. */
function linkedBy(input: InputFiles, archive: string): Need[] {
  const text = input.store.withBytes(archive, (bytes) => bytes.read(0, bytes.size).toString("latin1"));
  const flags = Array.from(text.matchAll(/[#-?](?=-l)/g), ({ 0: length, index }) =>
    text.slice(index + 1, index + 1 + length.charCodeAt(0) - 0x20),
  );
  return needsOfText(flags.join(" "), archive, (document) =>
    document.needEach("library", /-l(\S+)/g, "possible", "links"),
  );
}

function offers(input: InputFiles): Offer[] {
  const byPackage = new Map<string, string[]>();
  for (const {
    file,
    groups: [name = ""],
  } of input.matching("lib", new RegExp(`^${SITE}([^/]+)/`)))
    append(byPackage, name, file);
  return [...byPackage].map(([name, files]) => {
    const withSuffix = (suffix: string) => files.filter((file) => file.endsWith(suffix));
    const needs = once(() => [
      ...withSuffix("/META").flatMap((meta) => needsOfFile(input.store, meta, readMeta)()),
      ...withSuffix(".cmxa").flatMap((archive) => linkedBy(input, archive)),
    ]);
    const code = () => (withSuffix(".ml").length > 0 ? withSuffix(".ml") : withSuffix(".cma"));
    return packages.offer(name, withSuffix("/META")[0] ?? files[0] ?? input.path, { needs, code });
  });
}

export const ocaml: Ecosystem = {
  name: "OCaml",
  builders: [
    {
      // pkgs/build-support/ocaml/dune.nix
      name: "buildDunePackage",
      made: ({ name, attrs }) => /^ocaml\d/.test(name) && attrs.has("dontAddStaticConfigureFlags"),
      adds: isNamedLike(/^(ocaml(\+\w+)?|dune|(ocaml[\d.]+-)?findlib)$/),
      propagates: true,
    },
  ],
  claims: new RegExp(`^lib/${SITE}[^/]+/`),
  // pkgs/development/tools/ocaml/findlib/default.nix
  searchPaths: [{ variable: /^(OCAMLPATH|CAML_LD_LIBRARY_PATH)$/, readBy: ["ocamlfind", "dune"] }],
  drivers: ["dune", "ocamlfind", "ocamlc"],
  offers,
  start(scan) {
    if (!scan.has("program", "ocamlc") && !packages.isOffered(scan)) return {};
    const suffixes = new Map(TOOLS_OF_SUFFIX);
    const duneFiles = new DuneFiles(scan);
    const usesDuneAlone = duneFiles.released !== undefined;
    return {
      inert: /(^|[/.])opam(\.template|\.locked)?$|(^|\/)\.(merlin|ocamlformat|ocp-indent)$|\.mld$/,
      awake: DUNE_FILE,
      dormant: usesDuneAlone ? /^(GNU)?[Mm]akefile$/ : undefined,
      sourcePath(path) {
        const marker = {
          kind: "program",
          strength: "possible",
          stage: "build",
          origin: "source",
          place: path,
        } as const;
        if (OCAMLBUILD_FILE.test(path) && !usesDuneAlone)
          scan.need({ ...marker, name: "ocamlbuild", act: "belongsTo", subject: "ocamlbuild" });
        const suffix = path.slice(path.lastIndexOf(".") + 1);
        // A grammar may be ocamlyacc's. Dune's files say when it is Menhir's.
        const strength = suffix === "mly" ? "possible" : "likely";
        for (const name of suffixes.get(suffix) ?? [])
          if (suffix !== "mly" || !usesDuneAlone)
            scan.need({ ...marker, name, strength, act: "isFileOfType", subject: suffix });
        suffixes.delete(suffix);
      },
      sources: [
        { path: DUNE_FILE, read: (document) => duneFiles.read(document) },
        { path: /(^|\/)dune-project$/, read: readDuneProject },
        { path: OTHER_BUILD_FILE, read: (document) => DUNE_FILE.test(document.path) || readLooseWords(document) },
        { path: /\.ml$/, interpreter: /^ocaml/, read: readCode },
      ],
      outputs: [
        {
          path: new RegExp(`^lib/${SITE}.*/META$`),
          read(document) {
            document.branch(0, document.text.length, { stage: "consumer" });
            readMeta(document);
          },
        },
        { path: new RegExp(`^lib/${SITE}.*/(opam|dune-package)$`), read: explainAll },
      ],
      finish() {
        for (const [attribute, text] of scan.derivation.attrs) readRecipe(scan.document(attribute, text));
      },
      // Compiled interfaces and objects hold every identifier of the code, and load nothing.
      explain: (need) =>
        need.act === "hasString" && packages.owns(need) && INSTALLED.test(need.place) ? "inert" : undefined,
    };
  },
};
