import { type Document, needsOfFile } from "../evidence/document.ts";
import { type Ecosystem, hasAttribute, isNamedLike } from "../evidence/ecosystem.ts";
import { explainAll, Language, matchesInCode } from "../evidence/language.ts";
import type { InputFiles, Kind, Offer, Strength } from "../evidence/model.ts";
import { table } from "../evidence/tables.ts";
import { captures } from "../formats/text.ts";

const modules = new Language("lua");
const rocks = new Language("rock");

const LUA_CODE = { path: /\.lua(\.in)?$/, interpreter: /^lua/ };
const MODULE_FILE = /^lua\/[\d.]+\/(.+?)(?:\/init)?\.(?:lua|so)$/;
/** A tree of rocks keeps each rock's rockspec, manifest and documents in a folder of this shape. */
const ROCK_FOLDER = "^(?:[^/]+-rocks|lib/luarocks/rocks[^/]*)/";
const INSTALLED_ROCKSPEC = new RegExp(String.raw`${ROCK_FOLDER}([^/]+)/[^/]+/[^/]+\.rockspec$`);
const ROCK_PROSE = new RegExp(
  `${ROCK_FOLDER}(?:manifest$|[^/]+/[^/]+/(?:rock_manifest$|(?:docs?|tests?|spec|examples?|samples?)/))`,
);
const ON_LUA_PATH = /^\/(share|lib)\/lua\/[\d.]+\/\?/;
const REQUIRE = /\brequire\b(\s*,)?[\s(]*(?:["']|\[\[)([\w./-]+)(["']\s*\.\.|%s)?/g;

// The fields of a rockspec are those of LuaRocks' docs/rockspec_format.md.
const DEPENDENCIES = /(?<![\w.])(build_|test_)?dependencies\s*=\s*\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}/g;
const DESCRIBES = /(?<![\w.])(?:(?:description|source)\s*=\s*\{[^{}]*(?:\{[^{}]*\}[^{}]*)*\}|package\s*=.*)/g;
const NATIVE_NAMES: [Kind, RegExp][] = [
  ["header", /\bheader\s*=\s*(["'][^"'\n]*["'])/g],
  ["library", /\blibrar(?:y|ies)\s*=\s*(\{[^{}]*\}|["'][^"'\n]*["'])/g],
];
const TOOLS_OF_TYPE = table({
  cmake: "cmake",
  busted: "busted",
  "rust-mlua": "cargo",
  "treesitter-parser": "tree-sitter",
});

function readLua(document: Document, ifProtected: Strength = "likely"): void {
  for (const { 1: isProtected, 2: written = "", 3: isComputed, index } of matchesInCode(document, REQUIRE)) {
    const name = written.replaceAll("/", ".");
    const [root = name] = name.split(".");
    if (isComputed) modules.needPlugins(document, root, index);
    else modules.need(document, name, index, isProtected ? ifProtected : "likely", "requires");
    // One C library may hold the modules below its name too.
    if (root !== name) modules.need(document, `${root}.*`, index, "possible", "requires", { subject: name });
  }
  for (const { 1: name = "", index } of matchesInCode(document, /\bffi\.load[\s(]*["']([\w+-]+)/g))
    document.need("library", name, index, "possible", "loads");
}

/** What a module only tries to load is a mere mention. */
const readLuaOfInput = (document: Document) => readLua(document, "mention");

function readRockspec(document: Document, testsRun: boolean): void {
  for (const { 0: prose, index } of matchesInCode(document, DESCRIBES)) document.explain(index, index + prose.length);
  const isBuilt = document.origin === "output" || document.origin === "input";
  for (const { 0: whole, 1: purpose, 2: list = "", index } of matchesInCode(document, DEPENDENCIES)) {
    document.explain(index, index + whole.length);
    if ((purpose && isBuilt) || (purpose === "test_" && !testsRun)) continue;
    const more = purpose === "test_" ? ({ stage: "test" } as const) : undefined;
    for (const name of captures(list.replace(/--.*/g, ""), /["']\s*(?:[\w.-]+\/)?([\w.-]+)[^"'\n]*["']/g))
      rocks.need(document, name.toLowerCase(), index, "likely", "dependsOn", more);
  }
  if (isBuilt) document.explain();
  else readBuildOfRockspec(document, testsRun);
}

function readBuildOfRockspec(document: Document, testsRun: boolean): void {
  for (const [kind, pattern] of NATIVE_NAMES) {
    for (const { 1: list = "", index } of matchesInCode(document, pattern))
      for (const name of captures(list, /["']([\w./+-]+)["']/g)) document.need(kind, name, index, "likely", "requires");
  }
  for (const { 0: whole, 1: type = "", index } of matchesInCode(document, /\btype\s*=\s*["']([\w-]+)/g)) {
    document.explain(index, index + whole.length);
    if (type === "busted" && !testsRun) continue;
    const more = type === "busted" ? ({ stage: "test" } as const) : undefined;
    modules.need(document, `luarocks.build.${type}`, index, "likely", "buildsWith");
    for (const tool of TOOLS_OF_TYPE.get(type) ?? []) document.need("program", tool, index, "likely", "runs", more);
  }
}

function offers(input: InputFiles): Offer[] {
  const found = ["share", "lib"].flatMap((top) => input.matching(top, MODULE_FILE));
  const byName = found.map(({ file, groups: [path = ""] }) => ({ file, path, name: path.replaceAll("/", ".") }));
  const roots = new Map(byName.map(({ name, file }) => [name.replace(/\..*/, ""), file]));
  const moduleOffers = byName.flatMap(({ name, path, file }) => {
    const offer = modules.offer(name, file, { spellings: [...new Set([name, path])] });
    if (!file.endsWith(".lua")) return [offer, modules.offer(`${name}.*`, file, { spellings: [] })];
    return [{ ...offer, needs: needsOfFile(input.store, file, readLuaOfInput) }];
  });
  const rockOffers: Offer[] = [];
  input.files.forEach((file, path) => {
    const name = path.endsWith(".rockspec") ? INSTALLED_ROCKSPEC.exec(path)?.[1] : undefined;
    if (!name) return;
    const needs = needsOfFile(input.store, file, (document) => readRockspec(document, false));
    rockOffers.push(rocks.offer(name, file, { needs, code: () => [] }));
  });
  return [...moduleOffers, ...rockOffers, ...[...roots].map(([root, file]) => modules.plugin(root, file))];
}

export const lua: Ecosystem = {
  name: "Lua",
  builders: [
    {
      // pkgs/development/interpreters/lua-5/build-luarocks-package.nix
      name: "buildLuarocksPackage",
      made: hasAttribute("rocksSubdir"),
      adds: isNamedLike(/^(lua|luajit|wrap-lua-hook|luarocks(_bootstrap|-check-hook)?)$/),
      propagates: true,
      restates: /^(luarocks_content|luarocksConfig|externalDeps|rocksSubdir|generatedRockspecFilename)$/,
    },
    {
      // pkgs/development/lua-modules/generic/default.nix
      name: "buildLuaPackage",
      made: ({ name }) => /^lua(jit)?\d[\d.]*-/.test(name),
      adds: isNamedLike(/^lua(jit)?$/),
      propagates: true,
    },
  ],
  claims: new RegExp(String.raw`^(share|lib)/lua/[\d.]+/.*\.(lua|so)$|${ROCK_FOLDER}`),
  // pkgs/development/interpreters/lua-5/utils.sh
  searchPaths: [
    { variable: /^LUA_C?PATH$/, folders: ["share/lua", "lib/lua"], gathered: ON_LUA_PATH },
    { variable: /^program_PATH$/, folders: [] },
  ],
  // LuaRocks starts each program with the path of every tree that it was told of.
  listings: [{ file: /^bin\//, after: ON_LUA_PATH }],
  interpreters: ["lua", "luajit", "luarocks"],
  offers,
  start(scan) {
    if (!scan.has("program", "lua") && !scan.has("program", "luajit") && !modules.isOffered(scan)) return {};
    const { derivation, testsRun } = scan;
    const rockspec = { path: /\.rockspec$/, read: (document: Document) => readRockspec(document, testsRun) };
    return {
      inert: /(^|\/)(\.luacheckrc|\.luacov|config\.ld)$/,
      // The rockspecs of earlier releases.
      dormant: derivation.attrs.has("knownRockspec") ? /^rockspecs?\// : undefined,
      sourcePath(path) {
        // `luarocks test` takes this file as a call for busted.
        const about = { kind: "program", name: "busted", strength: "possible", stage: "test" } as const;
        if (path === ".busted" && testsRun) scan.need({ ...about, origin: "source", place: path, act: "configures" });
      },
      sources: [{ ...LUA_CODE, read: readLua }, rockspec],
      outputs: [
        { ...LUA_CODE, read: (document) => ROCK_PROSE.test(document.path) || readLua(document) },
        { path: ROCK_PROSE, read: explainAll },
        rockspec,
      ],
      finish() {
        for (const [attribute, text] of derivation.attrs) {
          const document = scan.document(attribute, text);
          readLua(document);
          for (const { 1: name = "", index } of text.matchAll(/\blua(?:jit)?\b.*\s-l ?([\w.-]+)/g))
            modules.need(document, name, index, "certain", "requires");
        }
      },
    };
  },
};
