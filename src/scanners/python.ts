import type { Document } from "../evidence/document.ts";
import type { InputFiles, Need, Offer, Scanner, Strength } from "../evidence/model.ts";
import { withoutHashComments } from "../formats/text.ts";
import { distributionsOf, SITE_PACKAGES } from "./python-metadata.ts";
import { asScript } from "./scripts.ts";

const IMPORT =
  /(?:^|[;:]|>>>)[ \t]*(?:from[ \t]+([\w.]+)[ \t]+c?import[ \t]*(\([^)]{0,2000}\)|[^\n;]+)|c?import[ \t]+([^\n;]+))/gm;
const DYNAMIC_IMPORT = /\b(?:import_module|__import__|find_spec|importorskip|lazy_import|run_module)\(\s*["']([\w.]+)/g;
const DOTTED_STRING = /["']([A-Za-z_][\w-]*(?:\.\w+)*)[.:"']/g;
const FOREIGN_LIBRARY = /\b(?:find_library|dlopen|LoadLibrary|CDLL)\(\s*["'](?:lib)?([\w+-]+)/g;
const DOCUMENTATION = /(^|\/)(docs?|man|documentation)\//i;
const SHOWCASE = /(^|\/)(examples?|demos?|samples?|bench(marks?)?)\//i;
const BUILD_SCRIPT = /(^|\/)(setup\w*|\w*_?build\w*|\w*_setup)\.py$/;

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
      detail: "loads plugins",
    };
    found.set(name, { kind: "pythonModule", name, file, spellings: [name], needs: () => [...needsOfAny(), plugins] });
  }
  return [...found.values(), ...distributions];
}

/** `a.b.c` can be met by `a`, `a.b` or `a.b.c`. */
function needModule(document: Document, module: string, offset: number, strength: Strength, detail: string): void {
  const parts = module.split(".");
  for (let depth = 1; depth <= Math.min(parts.length, 5); depth++) {
    document.need("pythonModule", parts.slice(0, depth).join("."), offset, strength, detail);
  }
}

function readPython(document: Document, strength: Strength): void {
  const code = withoutHashComments(document.text.replaceAll("\\\n", "  "));
  for (const { 1: from, 2: members, 3: modules, index } of code.matchAll(IMPORT)) {
    const names = (members ?? modules ?? "").split(",").flatMap((item) => /[\w.]+/.exec(item) ?? []);
    for (const name of from ? [from, ...names.map((member) => `${from}.${member}`)] : names) {
      needModule(document, name, index, strength, `imports ${from ?? name}`);
    }
  }
  for (const { 1: name = "", index } of code.matchAll(DYNAMIC_IMPORT))
    needModule(document, name, index, strength, `imports ${name}`);
  for (const { 1: name = "", index } of code.matchAll(DOTTED_STRING)) {
    needModule(document, name, index, "possible", `has the string "${name}"`);
    document.need("pythonDistribution", name, index, "possible", `has the string "${name}"`);
  }
  document.needEach("library", FOREIGN_LIBRARY, strength, "loads the library", code);
}

/** A build script names libraries, headers and tools in strings of any shape. */
function readBuildScript(document: Document): void {
  for (const { 2: value = "", index } of withoutHashComments(document.text).matchAll(/(["'])([^"'\n]{1,200})\1/g)) {
    if (/^[A-Z][a-z]+ [a-zA-Z:]/.test(value)) continue;
    document.mentions(value, index);
    document.need("library", value, index, "possible", `names ${value}`);
    document.need("header", value, index, "possible", `names ${value}`);
  }
}

export const python: Scanner = {
  offers,
  start(scan) {
    const rule = { path: /\.(py|pyx|pyi|pxd|pxi)(\.in)?$/, interpreter: /^(python|pypy)/ };
    const buildsDocs = ["sphinx", "mkdocs"].some((name) => scan.offers("pythonModule", name).length > 0);
    const hasModules = scan.providers.some((provider) =>
      provider.offers.some((offer) => offer.kind === "pythonModule"),
    );
    return {
      sources: [
        {
          ...rule,
          read(document) {
            const { path, stage } = document;
            if (stage === "test" && !scan.testsRun) return;
            if (
              !scan.testsRun &&
              (SHOWCASE.test(path) || (DOCUMENTATION.test(path) && /conf\.py/.test(path) && !buildsDocs))
            )
              return;
            const isBuildScript = BUILD_SCRIPT.test(path);
            if (isBuildScript) readBuildScript(document);
            document.needEach("header", /^cdef extern from ["']<?([^"'>]+)/gm, "likely", "declares from");
            readPython(isBuildScript || path.endsWith("conf.py") ? document : asScript(document), "likely");
          },
        },
        {
          // Themes and extensions are named in configuration.
          path: buildsDocs || scan.testsRun ? /(^|\/)(mkdocs\.ya?ml|pytest\.ini|tox\.ini)$/ : undefined,
          read: (document) => document.mentions(),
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
        {
          ...rule,
          read(document) {
            const isTest = /(^|\/)(tests?|testing)\//.test(document.path);
            readPython(document, isTest && !scan.testsRun ? "possible" : "likely");
          },
        },
      ],
      finish() {
        for (const provider of scan.providers) {
          const [startup] = provider.matching("lib", /site-packages\/(?!distutils-precedence|.*-nspkg)([^/]+\.pth)$/);
          if (startup) scan.flag(provider, "possible", startup.groups[0] ?? "", "runs whenever Python starts");
        }
      },
    };
  },
};
