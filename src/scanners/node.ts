import { readLinkFlags } from "../evidence/commands.ts";
import type { Document } from "../evidence/document.ts";
import { type Ecosystem, hasAttribute, isNamedLike } from "../evidence/ecosystem.ts";
import { Language, matchesInCode } from "../evidence/language.ts";
import type { InputFiles, Offer } from "../evidence/model.ts";
import { append } from "../formats/collections.ts";
import { dig, fieldsOf, stringsOf } from "../formats/json.ts";
import { withoutHashComments } from "../formats/text.ts";

/** The packages of other inputs, which `require` finds on `NODE_PATH`. */
const packages = new Language("node");

const PACKAGE_NAME = String.raw`((?:@[\w.-]+/)?\w[\w.-]*)`;
const IMPORT = new RegExp(
  String.raw`\b(?:require(?:\.resolve)?\s*\(|import\s*\(?|from)\s*["']${PACKAGE_NAME}["'/]`,
  "g",
);
const JAVASCRIPT = { path: /\.[cm]?[jt]sx?$/, interpreter: /^node/ };
/** Of a dependency's scripts, package managers run only these (npm's docs/lib/content/using-npm/scripts.md). */
const INSTALL_SCRIPTS = ["preinstall", "install", "postinstall"];
/** Fields of package.json that describe the package. */
const DESCRIBES =
  /"(?:name|description|keywords|author|homepage|license|files)"\s*:\s*(?:"(?:[^"\\]|\\.)*"|\[[^\]]*\])/g;

const hasFetchedPackages = hasAttribute("npmDeps", "pnpmDeps", "offlineCache", "yarnOfflineCache");

function readGyp(document: Document): void {
  document.need("program", "python3", 0, "likely", "runs", { by: "node-gyp" });
  readLinkFlags(document, withoutHashComments(document.text));
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The commands of a package.json that this build may run. */
function scriptsOf(manifest: unknown, { origin, isVendored }: Document): string[] {
  if (origin === "output") return [];
  const scripts = dig(manifest, "scripts");
  const onInstall = stringsOf(INSTALL_SCRIPTS.map((name) => dig(scripts, name)));
  const startsOthers = onInstall.some((command) => /\b(p?npm|yarn|run-[sp]|npm_execpath)\b/.test(command));
  return isVendored && !startsOthers ? onInstall : stringsOf(scripts);
}

function readPackageJson(document: Document): void {
  const { text, isVendored, origin } = document;
  const manifest = parseJson(text);
  if (manifest === undefined) return;
  const commands = scriptsOf(manifest, document);
  for (const command of commands) {
    const here = document.at(Math.max(0, text.indexOf(command)));
    here.needEach("program", /(?:^|[;&|]\s*)([\w.+-]+)/g, "likely", "runs", command);
  }
  for (const { 0: field, index } of text.matchAll(DESCRIBES)) document.explain(index, index + field.length);
  if (isVendored || origin === "output") {
    if (commands.length === 0) document.explain();
    return;
  }
  for (const name of Object.keys(fieldsOf(dig(manifest, "dependencies"))))
    packages.need(document, name, Math.max(0, text.indexOf(`"${name}"`)), "possible", "dependsOn");
}

function readImports(document: Document): void {
  for (const { 1: name = "", index } of matchesInCode(document, IMPORT))
    packages.need(document, name, index, "likely", "imports");
}

function offers(input: InputFiles): Offer[] {
  const byPackage = new Map<string, string[]>();
  for (const {
    file,
    groups: [name = ""],
  } of input.matching("lib", new RegExp(`^node_modules/${PACKAGE_NAME}/`)))
    append(byPackage, name, file);
  return [...byPackage].flatMap(([name, files]) => {
    const [file = input.path] = files;
    // `eslint-plugin-x` and `@scope/plugin-x` are loaded by a part of their name.
    const short = /(?:plugin|preset|config|loader)-(.+)|^(.+)-loader$/.exec(name)?.slice(1).filter(Boolean) ?? [];
    const code = () => files.filter((path) => /\.([cm]?js|node)$/.test(path));
    return [packages.offer(name, file, { spellings: [name, ...short], code })];
  });
}

/** node-gyp's add-ons and the scripts of npm, pnpm and Yarn, in the source and in the packages fetched for it. */
export const node: Ecosystem = {
  name: "Node",
  builders: [
    {
      // pkgs/build-support/node/build-npm-package/default.nix, and `buildNodeModules` of import-npm-lock beside it
      name: "buildNpmPackage",
      made: ({ attrs }) => attrs.has("npmDeps") && (attrs.has("npmBuildScript") || attrs.has("packageLock")),
      adds: isNamedLike(/^(nodejs(-slim)?|npm-\w+-hook(\.sh)?|python3|cctools)$/),
      restates: /^(package|packageLock)$/,
    },
    {
      // corepkgs' pkgs-many/nodejs/build-*.nix
      name: "the Node builder",
      made: ({ attrs }) => attrs.has("dontNpmInstall") || (attrs.has("pnpmDeps") && attrs.get("dontBuild") === ""),
      adds: isNamedLike(/^(nodejs|npm-install-hook|make-shell-wrapper-hook)$/),
    },
  ],
  claims: /^lib\/node_modules\/(@[\w.-]+\/)?\w[\w.-]*\//,
  // pkgs/development/web/nodejs/setup-hook.sh
  searchPaths: [{ variable: /^NODE_PATH$/, gathered: /^\/lib\/node_modules\/?["']?$/ }],
  interpreters: ["node", "pnpm", "yarn"],
  offers,
  start(scan) {
    const runsNode =
      hasFetchedPackages(scan.derivation) || ["node", "pnpm", "yarn"].some((name) => scan.has("program", name));
    const manifests = { path: runsNode ? /(^|\/)package\.json$/ : undefined, read: readPackageJson };
    const imports = packages.isOffered(scan) ? [{ ...JAVASCRIPT, read: readImports }] : [];
    return {
      // Types and source maps are never run.
      inert: runsNode ? /\.d\.[cm]?ts$|\.[cm]?[jt]s\.map$/ : undefined,
      sources: [{ path: /\.gypi?$/, read: readGyp }, manifests, ...imports],
      outputs: [manifests, ...imports],
      finish() {
        // Each package manager's hook patches the `#!` lines in node_modules, which takes a listed Node.
        const about = { kind: "program", name: "node", strength: "likely", stage: "build" } as const;
        if (hasFetchedPackages(scan.derivation)) scan.need({ ...about, place: "node_modules", act: "runs" });
      },
    };
  },
};
