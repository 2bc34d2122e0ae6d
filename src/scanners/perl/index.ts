import { readLinkFlags } from "../../evidence/commands.ts";
import type { Document } from "../../evidence/document.ts";
import { type Ecosystem, hasAttribute, type PackageScanner, type Scan } from "../../evidence/ecosystem.ts";
import { asScript } from "../../evidence/layout.ts";
import { codeOf, needModule, pluginOf, readLoads } from "./loads.ts";
import { MODULE_FILE, offersOf } from "./offers.ts";
import { readCpanfile, readMetaJson, readMetaYaml } from "./prerequisites.ts";

const PERL_FILE = { path: /\.(pm|pl|PL|t|psgi|cgi)(\.in)?$/, interpreter: /^perl/ };
const OTHER_BUILD_FILE =
  /(^|\/)(configure(\.ac|\.in)?|[Mm]akefile(?!\.PL)[^/]*|meson\.build|CMakeLists\.txt)$|\.(m4|sh|mk|cmake)$/;
/** `perl -MFoo::Bar`, and probes for modules. */
const PROBE = /(?:-M|\b(?=[A-Z]\w*::|use ))(?:use )?(\w+(?:::\w+)*)/g;
const FOR_AUTHORS = String.raw`^(xt|eg)\/|^(dist|weaver|tidyall)\.ini$|^(MANIFEST|SIGNATURE)|^\.?perl(critic|tidy)\.?rc$`;
/** It prints the version of whatever is there (Dist::Zilla::Plugin::Test::ReportPrereqs). */
const REPORT_OF_PREREQUISITES = /^t\/00-report-prereqs\.(dd|t)$/;
/** How a test for authors starts (Dist::Zilla::Plugin::ExtraTests). */
const SKIPS_UNLESS_SET = /^BEGIN \{\s*unless \(\$ENV\{((?:AUTHOR|RELEASE)_TESTING)\}\) \{[^}]*(?:skip_all|# SKIP)/m;
/** MakeMaker and Module::Build run these by name, for sources of a kind. */
const RUN_FOR_SOURCES: [RegExp, string][] = [
  [/\.xs$/, "ExtUtils::ParseXS"],
  [/^t\/.*\.t$/, "Test::Harness"],
];

const recipeHas = ({ derivation }: Scan, word: string) =>
  [...derivation.attrs].some(([name, text]) => name === word || text.includes(word));

/** What a Makefile.PL links with. */
function readLibraries(document: Document): void {
  const code = codeOf(document.text);
  readLinkFlags(document, code);
  document.needEach("library", /["'(\s]([\w+-]+)(?=["')])/g, "possible", "names", code);
}

function skipAuthorTest(scan: Scan, document: Document): void {
  const match = SKIPS_UNLESS_SET.exec(document.text);
  const variable = match?.[1];
  if (!match || !variable || recipeHas(scan, variable)) return;
  const guard = () => ({ flag: variable, isDefault: true });
  document.branch(match.index, document.text.length, { guards: [guard] });
}

function startModules(scan: Scan): PackageScanner {
  const toRun = new Map<string, string>();
  return {
    sourcePath(path) {
      for (const [sources, module] of RUN_FOR_SOURCES) if (sources.test(path)) toRun.set(module, path);
    },
    sources: [
      {
        ...PERL_FILE,
        read(document) {
          if (document.stage === "test") skipAuthorTest(scan, document);
          readLoads(
            /\.pm$|^test\.pl$/.test(document.path) ? document : asScript(document),
            codeOf(document.text),
            "likely",
          );
        },
      },
      { path: /^META\.json$/, read: (document) => readMetaJson(document, scan.testsRun) },
      { path: /^META\.yml$/, read: (document) => readMetaYaml(document, scan.testsRun) },
      { path: /(^|\/)cpanfile$/, read: readCpanfile },
      { path: OTHER_BUILD_FILE, read: (document) => document.needEach("perlModule", PROBE, "likely", "names") },
    ],
    installed({ path, place }) {
      // The package, or a framework on its behalf, may load an input's modules as its plugins.
      const name = MODULE_FILE.exec(path)?.[1]?.replaceAll("/", "::");
      const about = { kind: "plugin", strength: "possible", stage: "run", place, act: "mayLoadAny" } as const;
      if (name) scan.need({ ...about, name: pluginOf(name), subject: `module under ${name}` });
    },
    outputs: [{ ...PERL_FILE, read: (document) => readLoads(document, codeOf(document.text), "likely") }],
    finish() {
      for (const [attribute, text] of scan.derivation.attrs) {
        for (const { 1: name = "", index } of text.matchAll(/(?:-M|\buse )(\w+(?:::\w+)*)/g))
          needModule(scan.document(attribute, text), name, index, "certain");
      }
      for (const [name, place] of toRun)
        scan.need({ kind: "perlModule", name, strength: "possible", stage: "build", place, act: "mayLoad" });
    },
  };
}

export const perl: Ecosystem = {
  name: "Perl",
  builders: [
    {
      // pkgs/development/perl-modules/generic/default.nix, and buildPerlModule in pkgs/top-level/perl-packages.nix
      name: "buildPerlPackage",
      made: hasAttribute("fullperl"),
      adds: ({ name }, scan) => name === "perl" || (name === "Module-Build" && recipeHas(scan, "touch Makefile.PL")),
      propagates: true,
    },
  ],
  claims: /^lib\/perl5\//,
  searchPaths: [{ variable: /^PERL5LIB$/ }],
  interpreters: ["perl"],
  offers: offersOf,
  start(scan) {
    const modules = scan.has("perlModule") ? startModules(scan) : {};
    // The builder runs Makefile.PL, which may hand over to Build.PL by its name.
    const leavesBuildPl = scan.derivation.attrs.has("fullperl") && !recipeHas(scan, "Build.PL");
    return {
      ...modules,
      inert: REPORT_OF_PREREQUISITES,
      dormant: new RegExp(FOR_AUTHORS + (leavesBuildPl ? String.raw`|^Build\.PL$` : "")),
      sources: [{ path: /\.PL$|^inc\/.*\.p[lm]$/, read: readLibraries }, ...(modules.sources ?? [])],
    };
  },
};
