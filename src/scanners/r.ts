import { type Document, needsOfFile } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import { explainAll, Language, matchesInCode } from "../evidence/language.ts";
import type { InputFiles, Need, Offer } from "../evidence/model.ts";
import { wordSet } from "../evidence/tables.ts";
import { parseControlFields } from "../formats/control-fields.ts";

// The layout of a package is that of "Writing R Extensions", section 1.1.

const packages = new Language("r");

/** `R CMD INSTALL` refuses to go on without these. */
const REQUIRED = wordSet("Depends Imports LinkingTo RdMacros");
/** Nearly every package suggests these for its own checks and vignettes. */
const CHECKING_TOOLS = wordSet("testthat tinytest RUnit knitr rmarkdown markdown covr spelling roxygen2 lintr mockery");
const USES =
  /\b(?:library|require|requireNamespace|loadNamespace)\s*\(\s*(?:package\s*=\s*)?["']?([\w.]+)|(?<![\w.])([A-Za-z][\w.]*)["'`]?:::?[\w.`%]/g;
/** These take packages by their bare names too. */
const LOADERS = /\b(?:p_load|use|from|here|into)\s*\(([^()]{1,2000})\)/g;
const R_CODE = { path: /\.[Rr]$|\.Rprofile$/, interpreter: /^(Rscript|R|r)$/ };
/** What an installed package holds for `help()` and for `R CMD check`. */
const INSTALLED_PROSE =
  /(^|\/)library\/[^/]+\/(Meta|help|html|doc|demo|examples?|tinytest|unitTests|INDEX|NEWS|CITATION|WORDLIST)\b/;

const packagesIn = (list: string) => list.replace(/\([^()]*\)/g, "").match(/[A-Za-z][\w.]*/g) ?? [];

function readDescription(document: Document): void {
  for (const { name: field, value, start, end } of parseControlFields(document.text)) {
    if (field !== "SystemRequirements") document.explain(start, end);
    for (const name of REQUIRED.has(field) ? packagesIn(value) : []) {
      packages.need(document, name, start, "certain", "states", { subject: `${field}: ${name}` });
    }
  }
}

/** An installed package's code is compressed, so its description stands for what the code may reach. */
function readDescriptionOfInput(document: Document): void {
  readDescription(document);
  for (const { name: field, value, start } of parseControlFields(document.text)) {
    for (const name of packagesIn(value)) {
      if (field === "Suggests" && !CHECKING_TOOLS.has(name)) packages.need(document, name, start, "mention", "mayLoad");
      if (field === "SystemRequirements") document.need("program", name.toLowerCase(), start, "mention", "mayRun");
    }
  }
}

function readCode(document: Document): void {
  for (const { 1: loaded, 2: qualifier = "", index } of matchesInCode(document, USES)) {
    packages.need(document, loaded ?? qualifier, index, "likely", loaded ? "loads" : "uses");
  }
  for (const { 1: list = "", index } of matchesInCode(document, LOADERS)) {
    for (const name of packagesIn(list)) packages.need(document, name, index, "possible", "mayLoad");
  }
}

function readNamespace(document: Document): void {
  document.explain();
  for (const { 1: directive, 2: list = "", index } of document.text.matchAll(/^[^#\n]*?\b(import\w*)\s*\(([^()]*)/gm)) {
    const names = packagesIn(list).slice(0, directive === "import" ? undefined : 1);
    for (const name of names) packages.need(document, name, index, "likely", "imports");
  }
}

function offers(input: InputFiles): Offer[] {
  return input.matching("library", /^([^/]+)\/DESCRIPTION$/).map(({ file, groups: [name = ""] }) =>
    packages.offer(name, file, {
      needs: needsOfFile(input.store, file, readDescriptionOfInput),
      code: () =>
        input
          .matching("library", /^([^/]+)\/(?:include|libs|exec|bin)\//)
          .flatMap((found) => (found.groups[0] === name ? [found.file] : [])),
    }),
  );
}

const isInInstalledProse = ({ origin, strength, place }: Need) =>
  origin === "output" && strength === "mention" && INSTALLED_PROSE.test(place);

/** R puts the same loader and style sheet into every package. */
const isStockFile = ({ act, place }: Need) =>
  act === "isCopyOf" && (INSTALLED_PROSE.test(place) || /\/library\/([^/]+)\/(R\/\1|NAMESPACE)$/.test(place));

export const r: Ecosystem = {
  name: "R",
  builders: [
    {
      // pkgs/development/r-modules/generic-builder.nix
      name: "buildRPackage",
      made: ({ attrs }) => attrs.has("rCommand"),
      adds: ({ name }, { derivation: { attrs, system } }) =>
        /^(R|gettext)$/.test(name) ||
        (/^(util-linux|xvfb-run)$/.test(name) && attrs.get("rCommand") !== "R") ||
        (/^(gfortran(-wrapper)?|libiconv)$/.test(name) && system.endsWith("darwin")),
      propagates: true,
    },
  ],
  claims: /^library\//,
  // pkgs/applications/science/math/R/setup-hook.sh
  searchPaths: [{ variable: /^R_LIBS_SITE$/, readBy: ["R", "Rscript"], gathered: /^\/library\/?["']?$/ }],
  interpreters: ["R", "Rscript"],
  offers,
  start(scan) {
    if (!scan.has("program", "R") && !packages.isOffered(scan)) return {};
    const recipe = [...scan.derivation.attrs.values()].join("\n");
    const isPackage = scan.derivation.name.startsWith("r-") && /\bCMD INSTALL\b/.test(recipe);
    const onlyInstalls = isPackage && !/\bCMD (build|check)\b|\bRscript\b/.test(recipe);
    const rules = [
      { path: /(^|\/)DESCRIPTION$/, read: readDescription },
      { path: /(^|\/)NAMESPACE$/, read: readNamespace },
    ];
    return {
      inert: onlyInstalls
        ? /^(man|vignettes|build|demo|inst\/(doc|examples?|tinytest|unitTests))\/|^(MD5|inst\/(NEWS|CITATION|WORDLIST)[^/]*)$|\.(win|ucrt)$/
        : undefined,
      dormant: onlyInstalls ? /^(data-raw|revdep|pkgdown)\/|^[^/]+\.Rmd$/ : undefined,
      sources: [...rules, { ...R_CODE, read: readCode }],
      outputs: [
        ...rules,
        { path: INSTALLED_PROSE, read: explainAll },
        { ...R_CODE, read: (document) => INSTALLED_PROSE.test(document.path) || readCode(document) },
      ],
      finish() {
        for (const [attribute, text] of scan.derivation.attrs) readCode(scan.document(attribute, text));
      },
      explain: (need) => (isInInstalledProse(need) || isStockFile(need) ? "inert" : undefined),
    };
  },
};
