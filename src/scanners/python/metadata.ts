import { parse as parseToml } from "smol-toml";
import { type Document, needsOfFile } from "../../evidence/document.ts";
import type { PackageScanner, Scan } from "../../evidence/ecosystem.ts";
import type { InputFiles, Need, Offer, Provider, Strength } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import { messageOf } from "../../formats/errors.ts";
import { dig, fieldsOf, stringsOf } from "../../formats/json.ts";
import { evaluateMarker, type MarkerEnvironment, normalizeName, parseRequirement } from "../../formats/pep508.ts";
import { captures, withoutHashComments, words } from "../../formats/text.ts";

export const SITE_PACKAGES = "(?:python|pypy)[^/]*/site-packages/";

/** Extras and groups that serve a project's developers. */
const FOR_DEVELOPERS =
  /(?<![a-z])((py|doc)?test(s|ing)?|dev(el(op(ment)?)?)?|doc(s|umentation)?|lint(ing|ers?)?|typ(es?|ing|echeck\w*)|checks?|checking|cov(er(age)?)?|bench\w*|release|style|ci|qa|mypy)(?![a-z])/i;
const REQUIRES_DIST = /^Requires-Dist:[ \t]*(.*)/gm;
/** setuptools' plugins take effect only when a project names their command, keyword or table. */
const NAMED_PLUGINS = /^(distutils|setuptools|egg_info)\b/;

interface Context {
  environment: MarkerEnvironment;
  testsRun: boolean;
}

function needRequirement(
  document: Document,
  line: string,
  offset: number,
  strength: Strength,
  context: Context,
  group = "",
): void {
  const requirement = parseRequirement(line);
  if (!requirement) return;
  const { name, extras, marker = "" } = requirement;
  const extra = group || (/\bextra\s*==\s*["']([^"']+)/.exec(marker)?.[1] ?? "");
  const more: Partial<Need> = { tag: "metadata" };
  // An input's extras count once something asks for them, whatever they are called.
  const isForDevelopers = FOR_DEVELOPERS.test(extra);
  if (isForDevelopers && !context.testsRun && document.origin !== "input") return;
  if (isForDevelopers) more.stage = "test";
  if (marker && evaluateMarker(marker, { ...context.environment, extra }) === false) more.onlyOn = marker;
  const detail = extra ? "lists" : "requires";
  if (extra) more.group = extra;
  document.need("pythonDistribution", name, offset, extra ? "possible" : strength, detail, more);
  for (const it of extras)
    document.need("pythonDistribution", `${name}[${it}]`, offset, extra ? "possible" : strength, detail, more);
}

function readMetadata(document: Document, context: Context): void {
  document.explain();
  const [headers = ""] = document.text.split("\n\n", 1);
  for (const { 1: line = "", index } of headers.matchAll(REQUIRES_DIST))
    needRequirement(document, line, index, "certain", context);
}

/** An egg's `requires.txt`, in which `[extra:marker]` starts a section. */
function readEggRequires(document: Document, context: Context): void {
  document.explain();
  let [extra, marker] = ["", ""];
  for (const { 0: line, index } of document.text.matchAll(/^.+/gm)) {
    if (line.startsWith("[")) [extra = "", marker = ""] = line.slice(1, -1).split(":");
    else needRequirement(document, marker ? `${line}; ${marker}` : line, index, "certain", context, extra);
  }
}

function entryPointOffers(text: string, file: string, name: string): Offer[] {
  return text.split(/^\[/m).flatMap((section): Offer[] => {
    const group = /^[^\]]+(?=\])/.exec(section)?.[0];
    if (!group || /^(console|gui)_scripts$/.test(group)) return [];
    if (NAMED_PLUGINS.test(group)) {
      const keywords = captures(section, /^(\w+_\w+)\s*=/gm).filter(
        (it) => name !== "setuptools" && !/^(build|install)_/.test(it),
      );
      return [{ kind: "plugin", name: group, file, spellings: keywords, code: () => [] }];
    }
    // `pytest11` and `flake8.extension` are loaded by pytest and flake8.
    const host = (/^[a-z\d]+/i.exec(group)?.[0] ?? "").replace(/^pytest11$/, "pytest").replace(/^hatch$/, "hatchling");
    return [...new Set([host, group.split(".")[0] ?? ""])].flatMap((it) =>
      normalizeName(it) === name ? [] : [{ kind: "plugin", name: it, file, spellings: [], code: () => [] }],
    );
  });
}

/** The distributions that an input installs, their extras, and their plugins. */
export function distributionsOf(input: InputFiles): Offer[] {
  const pattern = new RegExp(`^(${SITE_PACKAGES}([^/-]+)[^/]*\\.(?:dist|egg)-info)(/METADATA|/PKG-INFO)?$`);
  return input.matching("lib", pattern).flatMap(({ file, groups: [folder, rawName = ""] }) => {
    const name = normalizeName(rawName);
    const context = { environment: environmentOf([`lib/${folder}`], undefined), testsRun: false };
    const egg = input.files.get(`lib/${folder}/requires.txt`);
    const needs = needsOfFile(input.store, egg ?? file, (document) =>
      (egg ? readEggRequires : readMetadata)(document, context),
    );
    const extras = captures((input.store.readText(file) ?? "").split("\n\n", 1)[0] ?? "", /^Provides-Extra:\s*(\S+)/gm);
    const entryPoints = input.files.get(`lib/${folder}/entry_points.txt`);
    return [
      {
        kind: "pythonDistribution",
        name,
        file,
        needs: once(() => needs().filter(({ group }) => !FOR_DEVELOPERS.test(group ?? ""))),
        code: () => [],
      } satisfies Offer,
      ...extras.map((extra): Offer => {
        const ofExtra = () =>
          needs().flatMap((it): Need[] => (it.group === extra ? [{ ...it, strength: "certain" }] : []));
        return {
          kind: "pythonDistribution",
          name: `${name}[${normalizeName(extra)}]`,
          file,
          needs: once(ofExtra),
          spellings: [],
          code: () => [],
        };
      }),
      ...(entryPoints ? entryPointOffers(input.store.readText(entryPoints) ?? "", entryPoints, name) : []),
    ];
  });
}

function environmentOf(paths: string[], platform: string | undefined): MarkerEnvironment {
  const version = paths.map((path) => /lib\/python(\d+\.\d+)/.exec(path)?.[1]).find(Boolean);
  const system = platform === "macOS" ? "Darwin" : platform === "Linux" ? "Linux" : undefined;
  return {
    python_version: version,
    os_name: system && "posix",
    platform_system: system,
    sys_platform: system?.toLowerCase(),
    implementation_name: version && "cpython",
    platform_python_implementation: version && "CPython",
  };
}

/** Tables that are read here in full, or that configure a developer's tool. */
const EXPLAINED_SECTION =
  /^\[+(?:build-system|project(?!\.(?:entry-points|scripts))|dependency-groups|metadata|options\.extras|flake8|isort|mypy|pycodestyle|coverage|tox|testenv|tool[.:](?:poetry(?!\.(?:plugins|scripts|build))|mypy|ruff|isort|black|tox|coverage|pyright|pylint|towncrier|uv|pdm\.dev|hatch\.envs|cibuildwheel|codespell))\b.*(?:\n(?!\[).*)*/gm;

function explainSections(document: Document): void {
  for (const { 0: section, index } of document.text.matchAll(EXPLAINED_SECTION))
    document.explain(index, index + section.length);
}

function readPyproject(scan: Scan, document: Document, context: Context): void {
  let project: unknown;
  try {
    project = parseToml(document.text, { integersAsBigInt: "asNeeded" });
  } catch (error) {
    if (document.isTopLevel) scan.blindSpot(document.path, `it is not valid TOML: ${messageOf(error).split("\n")[0]}`);
    return;
  }
  explainSections(document);
  const strength = document.isTopLevel ? "certain" : "possible";
  const need = (lines: string[], group?: string) => {
    for (const line of lines) {
      const offset = Math.max(0, document.text.indexOf(`"${line}"`), document.text.indexOf(`\n${line} =`) + 1);
      needRequirement(document, line, offset, strength, context, group);
    }
  };
  const removed = new Set(words(scan.derivation.attrs.get("pythonRemoveDeps")).map(normalizeName));
  const kept = (lines: string[]) => lines.filter((line) => !removed.has(parseRequirement(line)?.name ?? ""));
  const poetry = dig(project, "tool", "poetry");

  need(stringsOf(dig(project, "build-system", "requires")));
  need(kept(stringsOf(dig(project, "project", "dependencies"))));
  for (const [name, spec] of Object.entries(fieldsOf(dig(poetry, "dependencies")))) {
    const isConditional = ["optional", "python", "markers", "platform"].some((key) => dig(spec, key));
    need(kept([name]), isConditional ? "a condition" : undefined);
  }
  need(Object.keys(fieldsOf(dig(poetry, "dev-dependencies"))), "dev");
  for (const group of Object.values(fieldsOf(dig(poetry, "group"))))
    need(Object.keys(fieldsOf(dig(group, "dependencies"))), "dev");
  need(stringsOf(dig(project, "dependency-groups")), "dev");
  for (const [extra, lines] of Object.entries(fieldsOf(dig(project, "project", "optional-dependencies"))))
    need(stringsOf(lines), extra);
  need(
    stringsOf(dig(project, "tool", "hatch", "build")).filter((line) => /^[\w-]+(\W|$)/.test(line)),
    "a build hook",
  );

  for (const [, tool = ""] of document.text.matchAll(
    /^\[tool\.(setuptools[_-]\w+|versioneer|[\w-]*(?:version|git)[\w-]*)/gm,
  )) {
    document.need(
      "pythonDistribution",
      normalizeName(tool),
      document.text.indexOf(`[tool.${tool}`),
      "likely",
      "configures",
      { subject: tool },
    );
  }
  const [backend = ""] = stringsOf(dig(project, "build-system", "build-backend"));
  const offset = Math.max(0, document.text.indexOf("build-backend"));
  const parts = backend.replace(/:.*/, "").split(".");
  for (const name of parts.map((_, i) => parts.slice(0, i + 1).join("."))) {
    document.need("pythonModule", name, offset, strength, "buildsWith", { subject: backend });
  }
  if (backend === "" || parts[0] === "setuptools") needSetuptools(document, offset);
  if (parts[0] === "mesonpy") document.need("program", "meson", offset, strength, "buildsWith", { subject: backend });
  if (parts[0] === "scikit_build_core") {
    for (const name of ["cmake", "ninja"])
      document.need("program", name, offset, strength, "buildsWith", { subject: backend });
  }
}

/** Before version 70.1, setuptools takes `bdist_wheel` from the wheel package. */
function needSetuptools(document: Document, offset: number): void {
  const strength = document.isTopLevel ? "likely" : "possible";
  for (const name of ["setuptools", "wheel"])
    document.need("pythonModule", name, offset, strength, "buildsWith", {
      subject: "setuptools",
      isImplied: name === "wheel",
    });
}

function readSetupCfg(document: Document, context: Context): void {
  explainSections(document);
  let section = "";
  for (const match of withoutHashComments(document.text).matchAll(
    /^\[(.+)\]|^([\w.-]+)[ \t]*[=:](.*(?:\n(?:[ \t].*)?)*)/gm,
  )) {
    const [, header, key = "", value = ""] = match;
    section = header ?? section;
    const isExtra = /extras/.test(section);
    if (!isExtra && !/requires?(.dist)?$/.test(key)) continue;
    const group = isExtra || key.startsWith("test") ? key : undefined;
    for (const line of value.split("\n")) needRequirement(document, line, match.index, "likely", context, group);
  }
}

const pluginsOf = (provider: Provider) =>
  [...(provider.offersByKind.get("plugin")?.values() ?? [])].flat().map((offer) => ({ offer }));

export function startMetadata(scan: Scan): PackageScanner {
  const sitePaths = scan.providers.flatMap(
    (it) => it.offers.find((offer) => offer.kind === "pythonModule")?.file ?? [],
  );
  if (sitePaths.length === 0) return {};
  const context = { environment: environmentOf(sitePaths, scan.platform), testsRun: scan.testsRun };
  const outsideTests = (read: (document: Document) => void) => (document: Document) => {
    if (document.stage !== "test" || scan.testsRun) read(document);
  };
  return {
    inert: /(^|\/)(PKG-INFO|MANIFEST\.in)$|\.egg-info\//,
    sources: [
      { path: /(^|\/)pyproject\.toml$/, read: outsideTests((document) => readPyproject(scan, document, context)) },
      { path: /(^|\/)setup\.cfg$/, read: outsideTests((document) => readSetupCfg(document, context)) },
      {
        path: /(^|\/)setup\.py$/,
        read: outsideTests((document) => {
          needSetuptools(document, 0);
          const code = withoutHashComments(document.text);
          for (const { 2: line = "", index } of code.matchAll(/(["'])([\w.-]+(?:(?!\1).){0,200})\1/g)) {
            needRequirement(document, line, index, "possible", context);
          }
          for (const { 0: keyword, index } of code.matchAll(/\b[a-z]+_\w+(?=\s*=)/g)) {
            for (const { offer } of scan.providers
              .flatMap(pluginsOf)
              .filter(({ offer }) => offer.spellings?.includes(keyword))) {
              document.need("plugin", offer.name, index, "possible", "names", { subject: keyword });
            }
          }
        }),
      },
      {
        path: /(^|\/)([\w-]*requirements[\w-]*|requirements\/[\w-]+)\.(txt|in)$/,
        read(document) {
          document.explain();
          const group = FOR_DEVELOPERS.test(document.path) ? "dev" : undefined;
          for (const { 0: line, index } of withoutHashComments(document.text).matchAll(/^\w.*/gm)) {
            needRequirement(document, line.trim(), index, "possible", context, group);
          }
        },
      },
    ],
    outputs: [
      { path: /\.dist-info\/METADATA$/, read: (document) => readMetadata(document, context) },
      { path: /\.egg-info\/requires\.txt$/, read: (document) => readEggRequires(document, context) },
    ],
    installed({ path, place }) {
      // The package may itself be what loads an input's plugins.
      const name = /site-packages\/(\w+)(?:\/__init__)?\.py$/.exec(path)?.[1];
      if (name)
        scan.need({
          kind: "plugin",
          name,
          strength: "possible",
          stage: "run",
          place,
          act: "mayLoadAsPlugin",
        });
    },
    finish() {
      if (!scan.testsRun) return;
      scan.need({
        kind: "plugin",
        name: "pytest",
        strength: "possible",
        stage: "test",
        place: "pytest",
        act: "loadsPlugins",
      });
      for (const name of words(scan.derivation.attrs.get("pythonImportsCheck"))) {
        scan.need({
          kind: "pythonModule",
          name,
          strength: "certain",
          stage: "test",
          place: "pythonImportsCheck",
          act: "imports",
        });
      }
    },
  };
}
