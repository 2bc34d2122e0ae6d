import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import type { Need } from "../../evidence/model.ts";
import { table } from "../../evidence/tables.ts";
import { compareVersions } from "../../formats/pep508.ts";
import { withoutHashComments } from "../../formats/text.ts";
import { setuptoolsPlugin } from "./entry-points.ts";
import { explainSections } from "./project.ts";
import { type Interpreter, needRequirement } from "./requirements.ts";
import { closeOf, type Span, skeletonOf, withoutProse } from "./source.ts";

/** The first version that builds wheels without the wheel package (NEWS.rst of setuptools). */
const BUILDS_WHEELS_ALONE = [70, 1];
/** What `build_ext` turns a kind of source into C with (setuptools/command/build_ext.py). */
const TRANSLATORS = table({ pyx: "pythonModule Cython", i: "program swig" });
/** The arguments of `setup()` that only go into the metadata, and variables that are named like them. */
const METADATA_LIST = /\b(?:install_requires|tests?_requires?|extras_require|classifiers|keywords)\s*=\s*[[({]/gi;
const COMPUTED_BUILD_REQUIREMENTS = /\bsetup_requires\b(?!\s*=\s*\[[\s_,]*\])/;
const PYTHON_CODE = /\.(pyc?|so|dylib)$/;

function needsWheel(scan: Scan): boolean {
  const versions = scan.offers("pythonDistribution", "setuptools").map(({ offer }) => {
    const version = /setuptools-(\d+(?:\.\d+)*)[^/]*-info/.exec(offer.file)?.[1] ?? "0";
    return version.split(".").map(Number);
  });
  return versions.length === 0 || versions.some((version) => compareVersions(version, "<", BUILDS_WHEELS_ALONE));
}

function needPluginOf(document: Document, subject: string, offset: number): void {
  document.need("plugin", setuptoolsPlugin(subject), offset, "possible", "configures", { subject });
}

/** What setuptools reads of a project, and what it takes from other inputs by itself. */
export class Setuptools {
  /** Any list of requirements may be one that the build needs. */
  computesBuildRequirements = false;
  private readonly scan: Scan;
  private readonly interpreter: Interpreter;
  private hasOtherBackend = false;
  private includesPackageData = false;
  private installsMoreThanModules = false;
  private readonly translated = new Map<string, string>();

  constructor(scan: Scan, interpreter: Interpreter) {
    this.scan = scan;
    this.interpreter = interpreter;
  }

  sourcePath(path: string): void {
    const suffix = path.slice(path.lastIndexOf(".") + 1);
    if (TRANSLATORS.has(suffix) && !this.translated.has(suffix)) this.translated.set(suffix, path);
  }

  readBackend(document: Document, backend: string): void {
    for (const { 1: tool = "", index } of document.text.matchAll(/^\[+tool\.([\w-]+)/gm))
      needPluginOf(document, tool, index);
    if (backend === "setuptools") this.needItself(document, Math.max(0, document.text.indexOf("build-backend")));
    else
      this.hasOtherBackend ||=
        document.isTopLevel && /^(flit_core|hatchling|poetry|pdm|mesonpy|maturin)$/.test(backend);
    // It is the default of a project that this file describes.
    this.includesPackageData ||= /^\[(project|tool\.setuptools)\b/m.test(document.text);
  }

  readSetupPy(document: Document): void {
    this.needItself(document, 0);
    const { code } = withoutProse(document.text);
    const skeleton = skeletonOf(code);
    this.includesPackageData ||= code.includes("include_package_data");
    this.computesBuildRequirements ||=
      code.includes("setup_requires") &&
      (COMPUTED_BUILD_REQUIREMENTS.test(skeleton) || !skeleton.includes("setup_requires"));
    const lists = Array.from(skeleton.matchAll(METADATA_LIST), ({ 0: head, index }): Span => {
      const start = index + head.length - 1;
      return { start, end: closeOf(skeleton, start) ?? start + 1 };
    }).filter(() => !this.computesBuildRequirements);
    for (const { start, end } of lists) document.branch(start, end, { tag: "metadata" });
    for (const { 2: line = "", index: offset } of code.matchAll(/(["'])([\w.-]+(?:(?!\1).){0,200})\1/g)) {
      const isMetadata = lists.some(({ start, end }) => start <= offset && offset < end);
      const more = isMetadata ? {} : { tag: undefined };
      needRequirement(document, { line, offset, strength: "possible", more }, this.interpreter);
    }
    for (const { 0: subject, index } of skeleton.matchAll(/\b[a-z]\w+(?=\s*=(?!=))/g))
      document.need("plugin", setuptoolsPlugin(subject), index, "possible", "names", { subject });
  }

  readSetupCfg(document: Document): void {
    explainSections(document);
    this.includesPackageData ||= /include.package.data/.test(document.text);
    let section = "";
    const entries = /^\[(.+)\]|^([\w.-]+)[ \t]*[=:](.*(?:\n(?:[ \t].*)?)*)/gm;
    for (const match of withoutHashComments(document.text).matchAll(entries)) {
      const { 0: entry, 1: header, 2: key = "", 3: value = "", index: offset } = match;
      section = header ?? section;
      if (header) needPluginOf(document, header.replace(/^tool:/, ""), offset);
      const isExtra = /extras/.test(section);
      if (!isExtra && !(/^(options|metadata)$/.test(section) && /requires?(.dist)?$/.test(key))) continue;
      const isForBuild = /^setup.requires$/.test(key);
      this.computesBuildRequirements ||= isForBuild && value.includes("file:");
      const group = isExtra || key.startsWith("test") ? key : undefined;
      const more = isForBuild ? { tag: undefined } : {};
      // A list on one line is split at semicolons (setuptools/config/setupcfg.py).
      for (const line of value.split(value.trim().includes("\n") ? "\n" : /;(?=\s*[\w.-]+\s*(?:[<>=~!]=?\s*\d|;|$))/))
        needRequirement(document, { line, offset, strength: "likely", group, more }, this.interpreter);
      if (!value.includes("file:")) document.explain(offset, offset + entry.length);
    }
  }

  installed(path: string): void {
    const inside = /site-packages\/(?![^/]+-info\/)(.*)/.exec(path)?.[1]?.replace("__pycache__/", "");
    // A folder in a package is data too, if the project does not list it.
    if (inside) this.installsMoreThanModules ||= !PYTHON_CODE.test(inside) || inside.split("/").length > 2;
  }

  finish(): void {
    for (const [suffix, place] of this.translated) {
      const [kind, name = ""] = TRANSLATORS.get(suffix) ?? [];
      const need: Need = {
        kind: kind === "program" ? kind : "pythonModule",
        name,
        strength: "possible",
        stage: "build",
        origin: "source",
        place,
        act: "isFileOfType",
        subject: suffix,
      };
      this.scan.implies({ need, when: ({ offer }) => offer.kind === "pythonModule" && offer.name === "setuptools" });
    }
  }

  /** Whether a longer `MANIFEST.in` could have put more files into the outputs. */
  get mayInstallByManifest(): boolean {
    return !this.hasOtherBackend && this.includesPackageData && this.installsMoreThanModules;
  }

  private needItself(document: Document, offset: number): void {
    const strength = document.isTopLevel ? "likely" : "possible";
    const about = { subject: "setuptools", tag: "buildTool" } as const;
    document.need("pythonModule", "setuptools", offset, strength, "buildsWith", about);
    if (needsWheel(this.scan))
      document.need("pythonModule", "wheel", offset, strength, "buildsWith", { ...about, isImplied: true });
  }
}
