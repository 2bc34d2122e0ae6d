import type { Document } from "../../evidence/document.ts";
import type { PackageScanner, Scan } from "../../evidence/ecosystem.ts";
import { asScript } from "../../evidence/layout.ts";
import type { Need } from "../../evidence/model.ts";
import { AT_STARTUP, startupVariable } from "./entry-points.ts";
import { needModule, readImports } from "./imports.ts";
import { Outlines } from "./outline.ts";
import type { Interpreter } from "./requirements.ts";

const PYTHON_FILE = { path: /\.(py|pyx|pyi|pxd|pxi)(\.in)?$/, interpreter: /^(python|pypy)/ };
const BUILD_SCRIPT = /(^|\/)(setup\w*|\w*_?build\w*|\w*_setup|conf)\.py$/;
const C_IMPORT = /(?:PyImport_\w+|\bimport(?:_bound)?)\((?:py, )?"([\w.]+)/g;
/** These follow imports that only a type checker takes. */
const TYPE_READERS = ["mypy", "pyright", "sphinx", "griffe", "Cython"];
/** Files that only one tool reads, with the modules that are such a tool. */
const FILES_OF_TOOLS: [RegExp, string[]][] = [
  [/(^|\/)(docs?|man|documentation)\/(.*\/)?conf\.py$/i, ["sphinx"]],
  [/(^|\/)mkdocs\.ya?ml$/, ["mkdocs"]],
  [/(^|\/)noxfile\.py$/, ["nox"]],
];
/** The wheel is kept in an output of its own (python-output-dist-hook.sh). */
const isCopyOfWheel = (document: Document) => document.placeAt(0).startsWith("$dist/");
const isCopyOfTests = (document: Document) => document.placeAt(0).startsWith("$test_src/");
/** A tool's bundled copy of the package is made from the package, and not the other way round. */
const isBundledByInput = ({ act, subject = "" }: Need) =>
  act === "isCopyOf" && /site-packages\/.*\/_vendor\//.test(subject);

/** Inputs that the interpreter loads by itself. */
function flagLoadedByPython(scan: Scan): void {
  const about = { kind: "plugin", strength: "possible", stage: "build" } as const;
  for (const { offer, provider } of scan.offers("plugin", AT_STARTUP))
    scan.flag(provider, "possible", offer.file.replace(/.*\//, ""), "runsAtStartOf", { subject: "Python" });
  for (const name of scan.derivation.attrs.keys())
    scan.need({ ...about, name: startupVariable(name), place: name, act: "setsVariable", subject: name });
  for (const provider of scan.providers) {
    // The interpreter's own modules matter only when it runs.
    if (provider.offersByKind.get("program")?.has("python3")) continue;
    const modules = [...(provider.offersByKind.get("pythonModule")?.keys() ?? [])];
    // A module that is private, or has a name that Python looks for, is there for the interpreter to load.
    const isLookedFor = modules.some((name) => /^(site|user)customize$/.test(name));
    if (isLookedFor || (modules.length > 0 && modules.every((name) => name.startsWith("_"))))
      scan.flag(provider, "possible", modules[0] ?? "", "isLoadedAtRunTime", { subject: "Python", stage: "run" });
  }
}

/** What the Python code of the source, the outputs and the recipe loads. */
export function startCode(scan: Scan, interpreter: Interpreter): PackageScanner {
  const { testsRun, derivation } = scan;
  const hasModules = scan.has("pythonModule");
  const hasModule = (name: string) => scan.has("pythonModule", name);
  const outlines = new Outlines(interpreter.minor);
  const context = { ...interpreter, testsRun, checksTypes: TYPE_READERS.some(hasModule), outlines };
  const idleFiles = FILES_OF_TOOLS.filter(([, tools]) => !tools.some(hasModule)).map(([files]) => files);
  const recipe = [...derivation.attrs.values()].join("\n");
  let importsEveryFile = testsRun && recipe.includes("--doctest-modules");

  function readSource(document: Document): void {
    document.needEach("header", /^cdef extern from ["']<?([^"'>]+)/gm, "likely", "includes");
    if (hasModules || scan.has("library"))
      readImports(BUILD_SCRIPT.test(document.path) ? document : asScript(document), "likely", context);
    // _pytest/pytester.py
    for (const { index } of document.text.matchAll(/\b(?:pytester|testdir)\.spawn/g))
      needModule(document, "pexpect", index, "likely", { by: "pytester" });
  }

  function readInstalled(document: Document): void {
    const isIdleTest = !testsRun && (/(^|\/)(tests?|testing)\//.test(document.path) || isCopyOfTests(document));
    if (isCopyOfWheel(document)) document.explain();
    else readImports(document, isIdleTest ? "possible" : "likely", context);
  }

  function isOfIdleTool({ file }: Need): boolean {
    if (file === undefined || importsEveryFile || !idleFiles.some((files) => files.test(file))) return false;
    return !recipe.includes(file.replace(/.*\//, ""));
  }

  return {
    dormant: testsRun ? undefined : /(^|\/)(tox|pytest)\.ini$/,
    sources: [
      { ...PYTHON_FILE, read: readSource },
      {
        path: hasModules ? /\.(c|cc|cpp|rs)$/ : undefined,
        read(document) {
          for (const { 1: name = "", index } of document.text.matchAll(C_IMPORT))
            needModule(document, name, index, "likely");
        },
      },
      {
        path: testsRun && hasModules ? /\.(toml|ini|cfg)$/ : undefined,
        read({ text }) {
          importsEveryFile ||= text.includes("--doctest-modules");
        },
      },
    ],
    outputs: [{ ...PYTHON_FILE, read: readInstalled }],
    installed({ path, place }) {
      // The package may itself be what loads an input's plugins.
      const name = /site-packages\/([\w/]+?)(?:\/__init__)?\.py$/.exec(path)?.[1]?.replaceAll("/", ".");
      if (name) scan.need({ kind: "plugin", name, strength: "possible", stage: "run", place, act: "mayLoadAsPlugin" });
    },
    finish() {
      const checked = scan.document("pythonImportsCheck", derivation.attrs.get("pythonImportsCheck") ?? "");
      for (const { 0: name, index } of checked.text.matchAll(/[\w.]+/g)) needModule(checked, name, index, "certain");
      flagLoadedByPython(scan);
    },
    explain: (need) => (isOfIdleTool(need) || isBundledByInput(need) ? "inert" : undefined),
  };
}
