import { needsOfFile } from "../../evidence/document.ts";
import type { InputFiles, Need, Offer } from "../../evidence/model.ts";
import { once, wordSet } from "../../evidence/tables.ts";
import { append } from "../../formats/collections.ts";
import { normalizeName } from "../../formats/pep508.ts";
import { captures } from "../../formats/text.ts";
import { deadBlocks } from "./branches.ts";
import { pluginOffers, startupOffers } from "./entry-points.ts";
import { fixturesTakenBy } from "./pytest-use.ts";
import { FOR_DEVELOPERS, headersOf, isOfExtra, minorOf, readEggRequires, readMetadata } from "./requirements.ts";

const SITE_PACKAGES = "(?:python|pypy)[^/]*/site-packages/";
const MODULE_FILE = new RegExp(String.raw`^(${SITE_PACKAGES})(.+?)(?:\.[\w-]+)?\.(?:pyi?|so|pxd)$`);
const METADATA_FILE = new RegExp(
  String.raw`^(${SITE_PACKAGES}([^/-]+)[^/]*\.(?:dist|egg)-info)(/METADATA|/PKG-INFO)?$`,
);
const STRAY_MODULE = /^(tests?|docs?|examples?)\b/;
const TEST_FOLDER = /^.*?\/tests?(?=\/)/;
const VENDORED = /\/(_vendor|vendored)\//;

/** What these take beyond their requirements is read from the project that they build or test. */
const UNDERSTOOD = wordSet("setuptools wheel flit-core hatchling poetry-core pytest pluggy");

const noCode = () => [];

/** The files of each module, and of each folder of tests in one, which loads only when it is imported itself. */
function modulesOf(input: InputFiles): Map<string, string[]> {
  const modules = new Map<string, string[]>();
  for (const { file, groups } of input.matching("lib", MODULE_FILE)) {
    const [site, path = ""] = groups;
    if (STRAY_MODULE.test(path) || VENDORED.test(path)) continue;
    const parts = path.split("/");
    // A namespace such as `google` is shared, so a module is known by the first folder that is a package.
    let depth = 1;
    while (depth < parts.length && !input.files.has(`lib/${site}${parts.slice(0, depth).join("/")}/__init__.py`))
      depth++;
    const name = parts.slice(0, depth).join(".");
    const tests = TEST_FOLDER.exec(path)?.[0].replaceAll("/", ".");
    append(modules, tests && tests.length > name.length ? tests : name.replace(/^_distutils_hack$/, "distutils"), file);
  }
  return modules;
}

export interface Distribution {
  name: string;
  /** Its metadata. */
  file: string;
  entryPoints: string | undefined;
  requirements(): Need[];
}

function distributionsOf(input: InputFiles): Distribution[] {
  return input.matching("lib", METADATA_FILE).map(({ file, groups: [folder = "", name = ""] }) => {
    const egg = input.files.get(`lib/${folder}/requires.txt`);
    const read = egg ? readEggRequires : readMetadata;
    const interpreter = { minor: minorOf(`lib/${folder}`), platform: undefined };
    return {
      name: normalizeName(name),
      file,
      entryPoints: input.files.get(`lib/${folder}/entry_points.txt`),
      requirements: needsOfFile(input.store, egg ?? file, (document) => read(document, interpreter)),
    };
  });
}

/** An extra that nothing asks for is no more than a word in the library's code. */
function unaskedRequirements({ name, requirements }: Distribution): Need[] {
  return requirements().flatMap((need): Need[] => {
    if (!need.group) return [need];
    const isIdle = FOR_DEVELOPERS.test(need.group) || UNDERSTOOD.has(name) || need.name.startsWith(`${name}[`);
    return isIdle ? [] : [{ ...need, strength: "mention" }];
  });
}

function extraOffers(input: InputFiles, { name, file, requirements }: Distribution): Offer[] {
  const extras = captures(headersOf(input.store.readText(file) ?? ""), /^Provides-Extra:\s*(\S+)/gm);
  return extras.map(normalizeName).map((extra) => ({
    kind: "pythonDistribution",
    name: `${name}[${extra}]`,
    file,
    spellings: [],
    code: noCode,
    needs: once(() =>
      requirements().flatMap((need): Need[] => (isOfExtra(need, extra) ? [{ ...need, strength: "certain" }] : [])),
    ),
  }));
}

/** Stubs and Cython's declarations never run. */
const runnable = (files: string[]) => files.filter((file) => /\.(py|so)$/.test(file));
const deadCode: Offer["deadCode"] = (file, text) => (file.endsWith(".py") ? deadBlocks(text, minorOf(file)) : []);

/** How others may find a module without its name: in its namespace, or by a prefix such as `flask_`. */
function discoveries(module: string, file: string): Offer[] {
  const parts = module.split(".");
  const namespaces = parts.slice(0, -1).map((_, last) => parts.slice(0, last + 1).join("."));
  const prefix = /^(?!pytest_)[a-z][a-z\d]+_(?=\w)/.exec(module) ?? [];
  const about = { kind: "plugin", file, code: noCode } as const;
  return [
    ...namespaces.flatMap((name) => [name, `${name}.*`]).map((name) => ({ ...about, name, spellings: [] })),
    // A type checker takes the stubs of whatever it follows (PEP 561).
    ...(/^\w+-stubs\b/.test(module) ? ["mypy", "pyright"] : []).map((name) => ({ ...about, name, spellings: [] })),
    ...Array.from(prefix, (name) => ({ ...about, name })),
  ];
}

/**
 * An input's modules, distributions, extras and plugins. Whichever is needed leads to one offer for the whole input,
 * as a module may import any other that is installed with it.
 */
export function offersOf(input: InputFiles): Offer[] {
  const modules = modulesOf(input);
  const distributions = distributionsOf(input);
  if (modules.size + distributions.length === 0) return startupOffers(input);
  const libraries = [...modules].filter(([name]) => !/\.tests?$/.test(name));
  const files = libraries.flatMap(([, parts]) => runnable(parts));
  const isUnderstood = distributions.length > 0 && distributions.every(({ name }) => UNDERSTOOD.has(name));
  const about = { stage: "build", origin: "input", act: "mayLoadAsPlugin" } as const;
  const whole: Offer = {
    kind: "pythonDistribution",
    name: input.path,
    file: distributions[0]?.file ?? files[0] ?? input.path,
    spellings: [],
    code: isUnderstood ? noCode : () => files,
    deadCode,
    needs: once(() => [
      ...distributions.flatMap(unaskedRequirements),
      ...libraries.map(([name]): Need => ({ ...about, kind: "plugin", name, place: name, strength: "possible" })),
      ...(isUnderstood ? [] : fixturesTakenBy(input.store, files.filter(helpsTests))),
    ]),
  };
  const toWhole: Need = { ...about, kind: whole.kind, name: whole.name, place: whole.name, strength: "certain" };
  const part = { code: noCode, needs: () => [toWhole] };

  return [
    whole,
    ...[...modules].flatMap(([name, parts]): Offer[] => {
      const offer = { kind: "pythonModule", name, file: parts[0] ?? "" } as const;
      if (!/\.tests?$/.test(name)) return [{ ...offer, ...part }, ...discoveries(name, offer.file)];
      const needs = once(() => [toWhole, ...fixturesTakenBy(input.store, parts)]);
      return [{ ...offer, code: () => runnable(parts), deadCode, needs }];
    }),
    ...distributions.flatMap((distribution): Offer[] => [
      { kind: "pythonDistribution", name: distribution.name, file: distribution.file, ...part },
      ...extraOffers(input, distribution),
      ...pluginOffers(input, distribution, files).map((offer) => ({ ...offer, ...part })),
    ]),
    ...startupOffers(input),
  ];
}

const helpsTests = (file: string) => /site-packages\/.*(test|fixture)(?<!conftest).*\.py$/.test(file);
