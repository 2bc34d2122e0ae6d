import type { Document } from "../../evidence/document.ts";
import type { Ecosystem } from "../../evidence/ecosystem.ts";
import { isNamedLike } from "../../evidence/ecosystem.ts";
import { asScript } from "../../evidence/layout.ts";
import type { InputFiles, Need, Offer, Strength } from "../../evidence/model.ts";
import { once, table } from "../../evidence/tables.ts";
import { withoutHashComments } from "../../formats/text.ts";
import { distributionsOf, SITE_PACKAGES, startMetadata } from "./metadata.ts";

const IMPORT =
  /(?:^|[;:]|>>>)[ \t]*(?:from[ \t]+([\w.]+)[ \t]+c?import[ \t]*(\([^)]{0,2000}\)|[^\n;]+)|c?import[ \t]+([^\n;]+))/gm;
const DYNAMIC_IMPORT = /\b(?:import_module|__import__|find_spec|importorskip|lazy_import|run_module)\(\s*["']([\w.]+)/g;
const FOREIGN_LIBRARY = /\b(?:find_library|dlopen|LoadLibrary|CDLL)\(\s*["'](?:lib)?([\w+-]+)/g;
const BUILD_SCRIPT = /(^|\/)(setup\w*|\w*_?build\w*|\w*_setup)\.py$/;

/** What modules of the standard library import from outside it (Lib/ of CPython). Nixpkgs splits some of these off. */
const LOADED_BY_STANDARD_LIBRARY = table({
  zoneinfo: "tzdata",
  "dbm shelve": "_gdbm _dbm",
  "tkinter turtle idlelib": "_tkinter",
  "pdb cmd code rlcompleter": "readline",
});

function offers(input: InputFiles): Offer[] {
  const modules = input.matching("lib", new RegExp(`^(${SITE_PACKAGES})(.+?)(?:\\.[\\w-]+)?\\.(?:pyi?|so|pxd)$`));
  const found = new Map<string, Offer>();
  const distributions = distributionsOf(input);
  const needsOfAny = () =>
    distributions.flatMap((offer) => (offer.kind === "pythonDistribution" && offer.needs?.()) || []);
  for (const { file, groups } of modules) {
    const [site, path = ""] = groups;
    const parts = path.split("/");
    // A namespace such as `google` is shared, so a module is known by the first folder that is a package.
    let depth = 1;
    while (depth < parts.length && !input.files.has(`lib/${site}${parts.slice(0, depth).join("/")}/__init__.py`))
      depth++;
    const name = parts
      .slice(0, depth)
      .join(".")
      .replace(/^_distutils_hack$/, "distutils");
    if (found.has(name) || /^(tests?|docs?|examples?)\b/.test(name)) continue;
    const plugins: Need = {
      kind: "plugin",
      name,
      strength: "possible",
      stage: "build",
      place: name,
      origin: "input",
      act: "mayLoadAsPlugin",
    };
    const isPart = (other: string) =>
      other.startsWith(`${parts.slice(0, depth).join("/")}/`) && !/\/(tests?|_vendor|vendored)\//.test(other);
    const code = () => [
      file,
      ...modules.flatMap((module) =>
        isPart(module.groups[1] ?? "") && module.file !== file && /\.(py|so)$/.test(module.file) ? [module.file] : [],
      ),
    ];
    found.set(name, { kind: "pythonModule", name, file, code, needs: once(() => [...needsOfAny(), plugins]) });
  }
  return [...found.values(), ...distributions];
}

/** `a.b.c` can be met by `a`, `a.b` or `a.b.c`. */
function needModule(document: Document, module: string, offset: number, strength: Strength, subject = module): void {
  const parts = module.split(".");
  for (let depth = 1; depth <= Math.min(parts.length, 5); depth++) {
    document.need("pythonModule", parts.slice(0, depth).join("."), offset, strength, "imports", { subject });
  }
  for (const name of LOADED_BY_STANDARD_LIBRARY.get(parts[0] ?? "") ?? []) {
    document.need("pythonModule", name, offset, "possible", "mayLoad", { by: parts[0] });
  }
}

function readPython(document: Document, strength: Strength): void {
  const code = withoutHashComments(document.text.replaceAll("\\\n", "  "));
  for (const { 1: from, 2: members, 3: modules, index } of code.matchAll(IMPORT)) {
    const names = (members ?? modules ?? "").split(",").flatMap((item) => /[\w.]+/.exec(item) ?? []);
    for (const name of from ? [from, ...names.map((member) => `${from}.${member}`)] : names) {
      needModule(document, name, index, strength, from ?? name);
    }
  }
  for (const { 1: name = "", index } of code.matchAll(DYNAMIC_IMPORT)) needModule(document, name, index, strength);
  document.needEach("library", FOREIGN_LIBRARY, strength, "loads", code);
}

export const python: Ecosystem = {
  name: "Python",
  builders: [
    {
      // pkgs/development/interpreters/python/mk-python-derivation.nix
      name: "buildPythonPackage",
      made: ({ name, attrs }) =>
        /^(python|pypy)\d[\d.]*-/.test(name) || /-wrap-python-hook\b/.test(attrs.get("nativeBuildInputs") ?? ""),
      adds: isNamedLike(
        /^((python|pypy)\d?|(wrap-python|ensure-newer-sources|(pypa|pip|egg|wheel|setuptools)-(build|install|unpack)|python-(remove-tests-dir|catch-conflicts|relax-deps|remove-bin-bytecode|runtime-deps-check|imports-check|namespaces|output-\w+(-src)?))-hook(\.sh)?)$/,
      ),
      propagates: true,
      checksAfterInstall: true,
    },
    {
      // pkgs/development/interpreters/python/wrapper.nix
      name: "withPackages",
      made: ({ name }) => /^(python|pypy)\d.*-env$/.test(name),
      adds: ({ name, list }) => list !== "paths" || name === "bin",
    },
  ],
  claims: /^lib\/(python|pypy)[^/]*\//,
  searchPaths: [{ variable: /^PYTHONPATH/ }],
  interpreters: ["python3", "python"],
  offers,
  start(scan) {
    const rule = { path: /\.(py|pyx|pyi|pxd|pxi)(\.in)?$/, interpreter: /^(python|pypy)/ };
    const buildsDocs = ["sphinx", "mkdocs"].some((name) => scan.has("pythonModule", name));
    const hasModules = scan.has("pythonModule");
    const metadata = startMetadata(scan);
    return {
      ...metadata,
      dormant:
        buildsDocs || scan.testsRun
          ? undefined
          : /(^|\/)(docs?|man|documentation)\/(.*\/)?conf\.py$|(^|\/)(mkdocs\.ya?ml|(tox|pytest)\.ini|noxfile\.py)$/i,
      sources: [
        ...(metadata.sources ?? []),
        {
          ...rule,
          read(document) {
            const { path } = document;
            document.needEach("header", /^cdef extern from ["']<?([^"'>]+)/gm, "likely", "includes");
            if (hasModules || scan.has("library"))
              readPython(BUILD_SCRIPT.test(path) || path.endsWith("conf.py") ? document : asScript(document), "likely");
          },
        },
        {
          path: hasModules ? /\.(c|cc|cpp|rs)$/ : undefined,
          read: (document) =>
            document.needEach(
              "pythonModule",
              /(?:PyImport_\w+|\bimport(?:_bound)?)\((?:py, )?"(\w+)/g,
              "likely",
              "imports",
            ),
        },
      ],
      outputs: [
        ...(metadata.outputs ?? []),
        {
          ...rule,
          read(document) {
            const isTest = /(^|\/)(tests?|testing)\//.test(document.path);
            readPython(document, isTest && !scan.testsRun ? "possible" : "likely");
          },
        },
      ],
      finish() {
        metadata.finish?.();
        for (const provider of scan.providers) {
          const [startup] = provider.matching("lib", /site-packages\/(?!distutils-precedence|.*-nspkg)([^/]+\.pth)$/);
          if (startup) scan.flag(provider, "possible", startup.groups[0] ?? "", "runsAtStartOf", { subject: "Python" });
          const modules = [...(provider.offersByKind.get("pythonModule")?.keys() ?? [])];
          // A module that is private, or has a name that Python looks for, is there for the interpreter to load.
          if (modules.length > 0 && modules.every((name) => /^_|^(site|user)customize$/.test(name))) {
            scan.flag(provider, "possible", modules[0] ?? "", "isLoadedAtRunTime", { subject: "Python", stage: "run" });
          }
        }
      },
    };
  },
};
