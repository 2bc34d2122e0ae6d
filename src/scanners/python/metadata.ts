import type { Document } from "../../evidence/document.ts";
import type { PackageScanner, Scan, TextRule } from "../../evidence/ecosystem.ts";
import type { Need } from "../../evidence/model.ts";
import { withoutHashComments } from "../../formats/text.ts";
import { explainSections, readPyproject } from "./project.ts";
import { FOR_DEVELOPERS, type Interpreter, needRequirement, readEggRequires, readMetadata } from "./requirements.ts";
import type { Setuptools } from "./setuptools.ts";

const REQUIREMENTS_FILE = /(^|\/)([\w.-]*(requirements|constraints)[\w.-]*|requirements\/[\w./-]+)\.(txt|in|pip)$/;
/** Directly in `site-packages`, so not that of a bundled copy or of a test's sample. */
const OWN_METADATA = /site-packages\/[^/]+-info\/(METADATA|PKG-INFO|requires\.txt)$/;

/** What a project says that it needs. Where the build made metadata, that alone says what it needs at run time. */
export function startMetadata(scan: Scan, interpreter: Interpreter, setuptools: Setuptools): PackageScanner {
  let built: Set<string> | undefined;

  const outsideIdleTests = (path: RegExp, read: TextRule["read"]): TextRule => ({
    path,
    read: (document) => (document.stage !== "test" || scan.testsRun) && read(document),
  });

  function readRequirementsFile(document: Document): void {
    document.explain();
    for (const { 0: line, index: offset } of withoutHashComments(document.text).matchAll(/^\w[^\\\n]*/gm))
      needRequirement(document, { line: line.trim(), offset, strength: "possible" }, interpreter);
  }

  function readBuilt(document: Document): void {
    const names = (document.name === "requires.txt" ? readEggRequires : readMetadata)(document, interpreter);
    if (OWN_METADATA.test(document.path)) built = new Set([...(built ?? []), ...names]);
  }

  function isStale({ tag, origin, name, stage, file = "" }: Need): boolean {
    // Tests may install a sample project that they keep.
    const isSample = stage === "test" && file.split("/").length > 2;
    if (tag !== "metadata" || origin === "output" || isSample) return false;
    if (REQUIREMENTS_FILE.test(file)) {
      if (setuptools.computesBuildRequirements) return false;
      if (FOR_DEVELOPERS.test(file)) return true;
    }
    return built !== undefined && !built.has(name.replace(/\[.*/, ""));
  }

  return {
    inert: /(^|\/)(PKG-INFO|MANIFEST\.in)$|\.egg-info\//,
    sourcePath: (path) => setuptools.sourcePath(path),
    sources: [
      outsideIdleTests(/(^|\/)(pyproject|hatch)\.toml$/, (document) => {
        const backend = readPyproject(scan, document, interpreter);
        if (backend !== undefined) setuptools.readBackend(document, backend);
      }),
      outsideIdleTests(/(^|\/)setup\.cfg$/, (document) => setuptools.readSetupCfg(document)),
      outsideIdleTests(/(^|\/)setup\.py$/, (document) => setuptools.readSetupPy(document)),
      { path: REQUIREMENTS_FILE, read: readRequirementsFile },
      { path: scan.has("program", "tox") ? undefined : /(^|\/)tox\.ini$/, read: explainSections },
    ],
    outputs: [
      { path: /\.dist-info\/METADATA$|\.egg-info\/(PKG-INFO|requires\.txt)$/, read: readBuilt },
      { path: /\.dist-info\/(WHEEL|INSTALLER)$/, read: (document) => document.explain() },
    ],
    installed: ({ path }) => setuptools.installed(path),
    finish: () => setuptools.finish(),
    explain: (need) => (isStale(need) ? "inert" : undefined),
  };
}
