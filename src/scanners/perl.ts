import { readLinkFlags } from "../evidence/commands.ts";
import { type Document, needsOfFile } from "../evidence/document.ts";
import type { Ecosystem } from "../evidence/ecosystem.ts";
import { hasAttribute, isNamedLike } from "../evidence/ecosystem.ts";
import { asScript } from "../evidence/layout.ts";
import type { InputFiles, Need, Offer, Strength } from "../evidence/model.ts";
import { once } from "../evidence/tables.ts";
import { blank, withoutHashComments } from "../formats/text.ts";

const POD = /^=[a-z]\w*\b[\s\S]*?(?:^=cut\b.*|(?![\s\S]))/gm;
const MODULE_FILE = /^perl5\/(?:site_perl|vendor_perl)\/(?:\d[\d.]*\/)?(?:\w+-[\w.-]+\/)?([\w/]+)\.pm$/;
const LOADS = /\b(?:use|require|no)\s+(?!(?:base|parent|if|aliased)\b)([A-Za-z]\w*(?:::\w+)*)/g;
const INHERITS = /\b(?:use\s+(?:base|parent|if|aliased)|extends|with)\b([^;]{1,300});/g;

function readPerl(document: Document, strength: Strength): void {
  const code = withoutHashComments(blank(document.text, POD));
  document.needEach("perlModule", LOADS, strength, "loads", code);
  for (const { 1: list = "", index } of code.matchAll(INHERITS)) {
    for (const name of list.match(/\w+(?:::\w+)*/g) ?? []) document.need("perlModule", name, index, strength, "loads");
  }
  for (const { 1: driver, index } of code.matchAll(/\bdbi:(\w+):/gi)) {
    document.need("perlModule", `DBD::${driver}`, index, strength, "loads");
  }
}

function offers(input: InputFiles): Offer[] {
  const modules = new Map(
    input.matching("lib", MODULE_FILE).map(({ file, groups: [path = ""] }) => [path.replaceAll("/", "::"), file]),
  );
  const namespaces = new Map<string, string>();
  const found = [...modules].map(([name, file]): Offer => {
    // Perl modules load their back ends and plugins by computed names, from their own namespace.
    const parent = name.replace(/::\w+$/, "");
    if (!modules.has(parent)) namespaces.set(parent === "DBD" ? "DBI" : parent.replace(/::Plugins?$/, ""), file);
    const plugins: Need = {
      kind: "plugin",
      name,
      strength: "possible",
      stage: "build",
      place: name,
      origin: "input",
      act: "mayLoadAsPlugin",
    };
    const written = needsOfFile(input.store, file, (document) => readPerl(document, "likely"));
    return {
      kind: "perlModule",
      name,
      file,
      spellings: [name, `-M${name}`, `${name.replaceAll("::", "/")}.pm`],
      needs: once(() => [...written(), plugins]),
    };
  });
  return [
    ...found,
    ...[...namespaces].flatMap(([name, file]): Offer[] =>
      modules.has(name) ? [] : [{ kind: "plugin", name, file, spellings: [] }],
    ),
  ];
}

/** `META.json` and `META.yml` are read line by line, as only the heading above a module matters. */
function readMeta(document: Document, testsRun: boolean): void {
  document.explain();
  let phase = "";
  for (const { 1: key = "", index } of document.text.matchAll(/^[ \t]*["']?([\w:]*\w)["']?\s*:(?!:)/gm)) {
    if (/^(develop|test|runtime|build|configure|provides|no_index|(build|configure|test)_requires)$/.test(key))
      phase = key;
    else if (document.name.endsWith(".yml") && key === "requires") phase = "runtime";
    else if (!/develop|provides|no_index/.test(phase) && (testsRun || !phase.startsWith("test"))) {
      const stage = phase.startsWith("test") ? "test" : document.stage;
      document.need("perlModule", key, index, "possible", "lists", { stage });
    }
  }
}

export const perl: Ecosystem = {
  name: "Perl",
  builders: [
    // pkgs/development/perl-modules/generic/default.nix
    {
      name: "buildPerlPackage",
      made: hasAttribute("fullperl"),
      adds: isNamedLike(/^(perl|Module-Build)$/),
      propagates: true,
    },
  ],
  claims: /^lib\/perl5\//,
  searchPaths: [{ variable: /^PERL5LIB$/ }],
  interpreters: ["perl"],
  offers,
  start(scan) {
    const rule = { path: /\.(pm|pl|PL|t|psgi|cgi)(\.in)?$|(^|\/)cpanfile$/, interpreter: /^perl/ };
    const hasModules = scan.has("perlModule");
    return {
      dormant: /^(xt|eg)\/|^(dist|weaver)\.ini$|^MANIFEST/,
      sources: [
        {
          ...rule,
          read(document) {
            if (hasModules) readPerl(document.path.endsWith(".pm") ? document : asScript(document), "likely");
            if (!/\.PL$|^inc\//.test(document.path)) return;
            const code = withoutHashComments(blank(document.text, POD));
            readLinkFlags(document, code);
            document.needEach("library", /["'(\s]([\w+-]+)(?=["')])/g, "possible", "names", code);
          },
        },
        { path: /^META\.(json|yml)$/, read: (document) => readMeta(document, scan.testsRun) },
        {
          // `perl -MFoo::Bar`, and probes for modules.
          path: hasModules
            ? /(^|\/)(configure(\.ac|\.in)?|[Mm]akefile[^/]*|meson\.build|CMakeLists\.txt)$|\.(m4|sh|mk|cmake)$/
            : undefined,
          read: (document) =>
            document.needEach("perlModule", /(?:-M|\b(?=[A-Z]\w*::|use ))(?:use )?(\w+(?:::\w+)*)/g, "likely", "names"),
        },
      ],
      outputs: hasModules ? [{ ...rule, read: (document) => readPerl(document, "likely") }] : [],
      finish() {
        for (const [attribute, text] of hasModules ? scan.derivation.attrs : []) {
          scan.document(attribute, text).needEach("perlModule", /(?:-M|\buse )(\w+(?:::\w+)*)/g, "certain", "loads");
        }
      },
    };
  },
};
