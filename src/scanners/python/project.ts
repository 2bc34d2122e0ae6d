import { parse as parseToml } from "smol-toml";
import type { Document } from "../../evidence/document.ts";
import type { Scan } from "../../evidence/ecosystem.ts";
import type { Need, Strength } from "../../evidence/model.ts";
import { table } from "../../evidence/tables.ts";
import { messageOf } from "../../formats/errors.ts";
import { dig, fieldsOf, isFields, stringsOf } from "../../formats/json.ts";
import { normalizeName } from "../../formats/pep508.ts";
import { hatchPlugin } from "./entry-points.ts";
import { needModule } from "./imports.ts";
import { type Interpreter, needRequirement } from "./requirements.ts";

/** Tables that are read in full, or that configure a developer's tool. */
const EXPLAINED_SECTION =
  /^\[+(?:build-system|project(?!\.(?:entry-points|scripts|gui-scripts))|dependency-groups|metadata|options\.extras|(?:bdist_)?wheel|aliases|flake8|isort|mypy|pycodestyle|coverage|tox|testenv|gh-actions|tool[.:](?:poetry(?!\.(?:plugins|scripts|build))|flit\.(?:sdist|metadata)|mypy|ruff|isort|black|tox|coverage|pyright|pylint|towncrier|uv|pixi|deptry|pdm\.(?:dev|scripts)|poe|hatch\.envs|cibuildwheel|codespell))\b.*(?:\n(?!\[).*)*/gm;
/** Inside a table that is otherwise explained, these name modules to load. */
const LOADING_KEY = /^(?:\w+\.)?(?:plugins|(?:gui-)?scripts|entry-points)\b[^=\n]*=.*(?:\n[ \t\]}].*)*/gm;
const VERSIONING_TABLE = /^\[tool\.(setuptools[_-][\w-]+|[\w-]*(?:version|git)[\w-]*)/gm;

/** The programs that a back end runs. */
const PROGRAMS_OF_BACKEND = table({ mesonpy: "meson", scikit_build_core: "cmake ninja" });

export function explainSections(document: Document): void {
  for (const { 0: section, index } of document.text.matchAll(EXPLAINED_SECTION)) {
    let start = 0;
    for (const { 0: entry, index: at } of section.matchAll(LOADING_KEY)) {
      document.explain(index + start, index + at);
      start = at + entry.length;
    }
    if (start < section.length) document.explain(index + start, index + section.length);
  }
}

/** Every key of a table, at any depth. */
const keysOf = (value: unknown): string[] =>
  typeof value === "object" && value !== null
    ? Object.entries(value).flatMap(([key, inner]) => [key, ...keysOf(inner)])
    : [];

/** The lists called `dependencies`, at any depth. */
const dependenciesIn = (value: unknown): string[] =>
  Object.entries(fieldsOf(value)).flatMap(([key, inner]) =>
    key === "dependencies" ? stringsOf(inner) : dependenciesIn(inner),
  );

class Project {
  private readonly document: Document;
  private readonly tables: unknown;
  private readonly interpreter: Interpreter;
  private readonly strength: Strength;

  constructor(document: Document, tables: unknown, interpreter: Interpreter) {
    this.document = document;
    this.tables = tables;
    this.interpreter = interpreter;
    this.strength = document.isTopLevel ? "certain" : "possible";
  }

  readDependencies(): void {
    const { tables } = this;
    this.need(stringsOf(dig(tables, "project", "dependencies")));
    this.need(stringsOf(dig(tables, "tool", "flit", "metadata", "requires")));
    for (const [name, spec] of Object.entries(fieldsOf(dig(tables, "tool", "poetry", "dependencies")))) {
      const isConditional = ["optional", "python", "markers", "platform"].some((key) => dig(spec, key));
      this.need([name], isConditional ? "a condition" : undefined);
    }
    for (const [extra, lines] of Object.entries(fieldsOf(dig(tables, "project", "optional-dependencies"))))
      this.need(stringsOf(lines), extra);
  }

  /** It returns the top module of the back end. */
  readBuildSystem(): string {
    const { document, tables, strength } = this;
    for (const line of stringsOf(dig(tables, "build-system", "requires")))
      this.need([line], undefined, { tag: /^setuptools(?![\w-])/.test(line) ? "buildTool" : undefined });
    for (const { 1: tool = "", index } of document.text.matchAll(VERSIONING_TABLE))
      document.need("pythonDistribution", normalizeName(tool), index, "likely", "configures", { subject: tool });

    const [backend = "setuptools"] = stringsOf(dig(tables, "build-system", "build-backend"));
    const [top = ""] = backend.split(/[.:]/, 1);
    const offset = Math.max(0, document.text.indexOf("build-backend"));
    const about = { act: "buildsWith", subject: backend } as const;
    if (top !== "setuptools") needModule(document, backend.replace(/:.*/, ""), offset, strength, about);
    for (const name of PROGRAMS_OF_BACKEND.get(top) ?? [])
      document.need("program", name, offset, strength, about.act, about);
    return top;
  }

  readHatch(hatch: unknown): void {
    const { document } = this;
    this.need(dependenciesIn(dig(hatch, "build")), "a build hook", { tag: undefined });
    const settings = [dig(hatch, "build"), dig(hatch, "metadata"), dig(hatch, "version")];
    const chosen = ["source", "scheme"].flatMap((key) => stringsOf(dig(hatch, "version", key)));
    for (const name of new Set([...settings.flatMap(keysOf), ...chosen])) {
      const offset = Math.max(0, document.text.indexOf(`.${name}]`), document.text.indexOf(`"${name}"`));
      document.need("plugin", hatchPlugin(name), offset, this.strength, "configures", { subject: name });
    }
  }

  private need(lines: string[], group?: string, more: Partial<Need> = {}): void {
    const { document, strength } = this;
    for (const line of lines) {
      const offset = Math.max(0, document.text.indexOf(`"${line}"`), document.text.indexOf(`\n${line} =`) + 1);
      needRequirement(document, { line, offset, strength, group, more }, this.interpreter);
    }
  }
}

/** Reads a `pyproject.toml`, and returns the top module of its back end. */
export function readPyproject(scan: Scan, document: Document, interpreter: Interpreter): string | undefined {
  let tables: unknown;
  try {
    tables = parseToml(document.text, { integersAsBigInt: "asNeeded" });
  } catch (error) {
    if (document.isTopLevel) scan.blindSpot(document.path, `it is not valid TOML: ${messageOf(error).split("\n")[0]}`);
    return undefined;
  }
  explainSections(document);
  const project = new Project(document, tables, interpreter);
  const hatch = dig(tables, "tool", "hatch") ?? (document.name === "hatch.toml" ? tables : undefined);
  if (isFields(hatch)) project.readHatch(hatch);
  if (document.name === "hatch.toml") return undefined;
  project.readDependencies();
  return project.readBuildSystem();
}
