import { readLinkFlags } from "../evidence/commands.ts";
import { type Document, needsOfFile, needsOfText } from "../evidence/document.ts";
import { type Ecosystem, hasAttribute } from "../evidence/ecosystem.ts";
import { explainAll, Language } from "../evidence/language.ts";
import type { InputFiles, Kind, Offer, Strength } from "../evidence/model.ts";
import { once } from "../evidence/tables.ts";
import { append } from "../formats/collections.ts";
import { blank, captures, withoutHashComments } from "../formats/text.ts";

const gems = new Language("gem");
/** What `require` takes. */
const features = new Language("ruby");

const RUBY_CODE = { path: /\.(rb|rake|ru)$|(^|\/)Rakefile$/, interpreter: /^ruby/ };
const EMBEDDED_DOCUMENT = /^=begin\b[\s\S]*?(?:^=end\b|(?![\s\S]))/gm;
const REQUIRE = /(?:\b(?:require|load)\b|\bautoload[\s(]+:\w+\s*,)[ \t(]*["']([\w./-]+)(#\{)?/g;
const GEM_CALL = /\b(?:gem|(?:activate_)?bin_path)[ \t(]+["']([\w.-]+)["']/g;
const DEPENDENCY = /^.*\badd_(runtime_|development_)?dependency[ \t(]*(?:["']|%q.)([\w.-]+).*/gm;
/** Fields of a gemspec that describe the gem or list its files. */
const DESCRIBES =
  /^[ \t]*\w+\.(?:name|summary|description|authors?|email|homepage|metadata|licenses?|files|test_files|extra_rdoc_files|rdoc_options)\s*=.*/gm;
/** The probes of lib/mkmf.rb, and the libraries of the ffi gem. */
const NATIVE_CALLS: [Kind, RegExp][] = [
  ["library", /\b(have_library|find_library|ffi_lib)[ \t([]+["']([\w.+-]+)/g],
  ["header", /\b(have_header|find_header)[ \t(]+["']([\w./+-]+)/g],
  ["pkgConfig", /\b(pkg_config|PKGConfig\.have_package)[ \t(]+["']([\w.+-]+)/g],
  ["program", /\b(find_executable)[ \t(]+["']([\w.+-]+)/g],
];
/** What a gem ships for its own developers. `gem install` runs none of it, unless it is listed as an extension. */
const FOR_DEVELOPERS = String.raw`(?:Rakefile|Guardfile|Appraisals|\.\w[^/]*|bin/(?:console|setup)|(?:rakelib|tasks|gemfiles|test|spec|features|benchmarks?|examples?)/.*)$`;
const INSTALLED_GEM = "^lib/ruby/gems/[^/]+/gems/[^/]+/";
const GEMFILE = /(^|\/)(Gemfile|gems\.rb)$/;
const NO_CODE = () => [];

const codeOf = ({ text }: Document) => withoutHashComments(blank(text, EMBEDDED_DOCUMENT));

function readRuby(document: Document): void {
  const code = codeOf(document);
  for (const { 0: prose, index } of document.text.matchAll(EMBEDDED_DOCUMENT))
    document.explain(index, index + prose.length);
  for (const { 1: path = "", 2: isComputed, index } of code.matchAll(REQUIRE)) {
    if (isComputed) features.needPlugins(document, path.replace(/[/_-].*/, ""), index);
    else features.need(document, path.replace(/\.(rb|so)$/, ""), index, "likely", "requires");
  }
  for (const { 1: name = "", index } of code.matchAll(GEM_CALL)) gems.need(document, name, index, "likely", "loads");
  for (const [kind, pattern] of NATIVE_CALLS) {
    for (const { 1: call, 2: name = "", index } of code.matchAll(pattern)) {
      document.need(kind, name, index, "likely", "states", { subject: `${call}(${name})` });
      if (kind === "pkgConfig") document.need("program", "pkg-config", index, "likely", "runs", { by: call });
    }
  }
  if (document.name === "extconf.rb") readLinkFlags(document, code);
}

function readGemspec(document: Document, strength: Strength, testsRun = false): void {
  const listed = [...codeOf(document).matchAll(DEPENDENCY)];
  const namesOf = (type: string) => new Set(listed.flatMap((match) => (match[1] === type ? [match[2]] : [])));
  const [forRunning, forDevelopers] = [namesOf("runtime_"), namesOf("development_")];
  for (const { 0: line, 2: name = "", index } of listed) {
    document.explain(index, index + line.length);
    // For old versions of RubyGems, a generated gemspec repeats both kinds as plain dependencies.
    if (forRunning.has(name) || !forDevelopers.has(name)) gems.need(document, name, index, strength, "dependsOn");
    else if (testsRun) gems.need(document, name, index, "possible", "lists", { stage: "test" });
  }
  for (const { 0: line, index } of document.text.matchAll(DESCRIBES)) document.explain(index, index + line.length);
}

/** The gemspec as YAML, in a `.gem` file. The installed one tells the dependencies. */
function readGemMetadata(document: Document): void {
  if (!document.text.startsWith("--- !ruby/object:Gem::Specification")) return;
  document.explain();
  const { 0: list = "", index = 0 } = document.text.match(/^extensions:\n(?:- .*\n)+/m) ?? { 0: "" };
  for (const name of captures(list, /([\w.-]+)$/gm)) {
    document.names(name, index);
    // lib/rubygems/ext/builder.rb chooses a tool by the file's name.
    if (name === "Cargo.toml") document.need("program", "cargo", index, "likely", "runs");
    if (name === "CMakeLists.txt") document.need("program", "cmake", index, "likely", "runs");
    if (/rakefile|mkrf_conf/i.test(name)) gems.need(document, "rake", index, "likely", "runs");
  }
}

function readGemfile(document: Document): void {
  document.explain();
  for (const { 1: name = "", index } of codeOf(document).matchAll(GEM_CALL))
    gems.need(document, name, index, "possible", "lists", { by: "Bundler" });
}

function offersOfGem(input: InputFiles, folder: string, files: [path: string, file: string][]): Offer[] {
  const name = folder.replace(/-(\d+(\.\w+)+(-[\w-]+)?|\d+|[\da-f]{12})$/, "");
  const [spec] = input
    .matching("lib", /^ruby\/gems\/[^/]+\/specifications\/(?:default\/)?([^/]+)\.gemspec$/)
    .filter(({ groups }) => groups[0] === folder);
  const file = spec?.file ?? files[0]?.[1] ?? input.path;
  const text = spec ? (input.store.readText(file) ?? "") : "";
  const roots = ["lib", ...captures(/\.require_paths = .*/.exec(text)?.[0] ?? "", /"([^"]+)"/g)];
  const loadable = files.flatMap(([path, found]) =>
    [...new Set(roots)].flatMap((root) =>
      path.startsWith(`${root}/`) ? [{ path: path.slice(root.length + 1), found }] : [],
    ),
  );
  const needs = once(() =>
    needsOfText(text, file, (document) => {
      readGemspec(document, "certain");
      features.needPlugins(document, name, 0);
    }),
  );
  const itself = once(() => needsOfText("", file, (document) => gems.need(document, name, 0, "certain", "belongsTo")));
  // A gem extends another by putting files into that one's folder, as `minitest/pride_plugin.rb` does.
  const hosts = new Set(loadable.map(({ path }) => path.replace(/\/.*|_plugin\.rb$/, "")));
  return [
    gems.offer(name, file, { needs, code: () => loadable.map(({ found }) => found) }),
    ...loadable.map(({ path, found }) =>
      features.offer(path.replace(/\.\w+$/, ""), found, { needs: itself, code: NO_CODE }),
    ),
    ...[...hosts].filter((host) => host !== name && !host.includes(".")).map((host) => features.plugin(host, file)),
  ];
}

function offers(input: InputFiles): Offer[] {
  const byGem = new Map<string, [string, string][]>();
  const inGems = input.matching("lib", /^ruby\/gems\/[^/]+\/(?:bundler\/)?gems\/([^/]+)\/(.+\.(?:rb|so|bundle))$/);
  for (const {
    file,
    groups: [folder = "", path = ""],
  } of inGems)
    append(byGem, folder, [path, file]);
  // A gem may be nothing but its dependencies.
  for (const {
    groups: [folder = ""],
  } of input.matching("lib", /^ruby\/gems\/[^/]+\/specifications\/([^/]+)\.gemspec$/))
    byGem.set(folder, byGem.get(folder) ?? []);
  const plain = input.matching(
    "lib",
    /^ruby\/(?:site|vendor)_ruby\/(?:\d[\d.]*\/)?(?:\w+-(?:linux|darwin)[\w-]*\/)?(.+)\.(?:rb|so|bundle)$/,
  );
  return [
    ...[...byGem].flatMap(([folder, files]) => offersOfGem(input, folder, files)),
    ...plain.map(({ file, groups: [name = ""] }) =>
      features.offer(name, file, {
        needs: file.endsWith(".rb") ? needsOfFile(input.store, file, readRuby) : undefined,
      }),
    ),
  ];
}

const isGem = hasAttribute("gemType");

export const ruby: Ecosystem = {
  name: "Ruby",
  builders: [
    {
      // pkgs/development/ruby-modules/gem/default.nix
      name: "buildRubyGem",
      made: isGem,
      adds: ({ name }, { derivation: { attrs } }) =>
        /^(ruby|make-shell-wrapper-hook)$/.test(name) ||
        (attrs.get("gemType") === "git" && /^git(-minimal)?$/.test(name)) ||
        (attrs.get("gemType") !== "gem" && /(^|-)bundler$/.test(name)),
      propagates: true,
      restates: /^(gemPath|propagatedUserEnvPkgs|gemName|groups|platforms)$/,
    },
  ],
  claims: /^lib\/ruby\/(gems|site_ruby|vendor_ruby)\//,
  // pkgs/development/interpreters/ruby/default.nix, and gem-post-build.rb beside the builder
  searchPaths: [{ variable: /^(GEM_PATH|RUBYLIB)$/, isSelfListed: true, gathered: /^\/lib\/ruby\// }],
  listings: [{ file: /^bin\//, after: /^\/lib\/ruby\/gems\/[^/]+"/ }],
  interpreters: ["ruby"],
  offers,
  start(scan) {
    const { derivation, testsRun } = scan;
    if (!scan.has("program", "ruby") && !gems.isOffered(scan) && !features.isOffered(scan)) return {};
    const recipe = [...derivation.attrs].flatMap(([name, text]) =>
      /Phase$|^(pre|post)[A-Z]/.test(name) ? [text] : [],
    );
    const runs = (tool: RegExp) => recipe.some((text) => tool.test(withoutHashComments(text)));
    const onlyInstalls = isGem(derivation) && !testsRun && !runs(/\brake\b/);
    let usesBundler = !isGem(derivation) || runs(/(?<![\w-])bundle\s/);
    const isForDevelopers = new RegExp(INSTALLED_GEM + FOR_DEVELOPERS);

    function readInstalled(document: Document): void {
      if (isForDevelopers.test(document.path) || GEMFILE.test(document.path)) return;
      usesBundler ||= /bundler\/setup|\bBundler\.(require|setup)\b/.test(codeOf(document));
      readRuby(document);
    }

    return {
      dormant: onlyInstalls ? new RegExp(`^${FOR_DEVELOPERS}`) : undefined,
      sources: [
        { ...RUBY_CODE, read: readRuby },
        { path: /\.gemspec$/, read: (document) => readGemspec(document, "likely", testsRun) },
        { path: /^metadata$/, read: readGemMetadata },
        { path: GEMFILE, read: readGemfile },
      ],
      outputs: [
        { ...RUBY_CODE, read: readInstalled },
        { path: isForDevelopers, read: explainAll },
        { path: /\.gemspec$/, read: (document) => readGemspec(document, "certain") },
        { path: GEMFILE, read: readGemfile },
      ],
      finish() {
        for (const [attribute, text] of derivation.attrs) {
          const document = scan.document(attribute, text);
          for (const { 1: name = "", index } of text.matchAll(/\bruby\b.*\s-r ?([\w/-]+)/g))
            features.need(document, name, index, "certain", "requires");
        }
        // RubyGems loads every gem's `rubygems_plugin.rb` when `gem` runs.
        if (runs(/\bgem\s/)) features.needPlugins(scan.document("gem", ""), "rubygems", 0);
      },
      explain({ kind, name, by, place }) {
        if (by === "Bundler") return usesBundler ? undefined : "inert";
        const isUserEnvironment =
          kind === "path" && isGem(derivation) && place.endsWith("/propagated-user-env-packages");
        return isUserEnvironment && derivation.attrs.get("propagatedBuildInputs")?.includes(name) ? "inert" : undefined;
      },
    };
  },
};
