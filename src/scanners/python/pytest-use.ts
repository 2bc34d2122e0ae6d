import type { Act } from "../../evidence/acts.ts";
import { type Document, needsOfFile } from "../../evidence/document.ts";
import type { PackageScanner, Scan } from "../../evidence/ecosystem.ts";
import type { Need, Strength } from "../../evidence/model.ts";
import { normalizeName } from "../../formats/pep508.ts";
import { captures, withoutHashComments } from "../../formats/text.ts";
import type { StoreFiles } from "../../tree/store-files.ts";
import { needModule } from "./imports.ts";
import { type Feature, FOR_COROUTINES, featureName, optionOfDestination, UNASKED } from "./pytest-plugin.ts";
import { parametersOf, withoutProse } from "./source.ts";

// What the tests, their settings and the recipe take from pytest's plugins.

const ACT_OF: Record<Feature, Act> = {
  fixture: "takesFixture",
  marker: "marksTest",
  option: "passesOption",
  setting: "configures",
  hook: "implementsHook",
  variable: "setsVariable",
  plugin: "names",
};

const FUNCTION = /\bdef (\w+)\s*(?:\[[^\]]*\]\s*)?\(([\s\S]{0,2000}?)\)\s*(?:->[^:]{0,200})?:/g;
const FIXTURE_DECORATOR = /@[\w.]*fixture\b(?:(?!\bdef )[\s\S])*$/;
const ASKS_FOR_FIXTURE = /(?:usefixtures|getfixturevalue|lazy_fixture|\blf)\(["'\w\s,]*$/;
const FLAG = /(?<![\w-])(--[a-z][\w-]*|-[a-zA-Z])/g;
/** The files and tables that pytest takes its settings from (_pytest/config/findpaths.py). */
const SETTINGS = /^\[(?:pytest|tool(?:[.:]pytest[\w.-]*)?)\].*(?:\n(?!\[[\w[]).*)*/gm;
const FLAG_ATTRIBUTE = /^(pytestFlags(Array)?|PYTEST_ADDOPTS|PYTEST_PLUGINS)$/;
const RUNS_PYTEST = /(?:py\.?test|PYTEST)(?:.*\\\n|.*\([^)]*)*.*/g;
const ASYNC_TEST = /\basync def test|@[\w.]*fixture\b.*\s+async def/;

function take(document: Document, feature: Feature, name: string, offset: number, strength: Strength): void {
  document.need("plugin", featureName(feature, name), offset, strength, ACT_OF[feature], {
    subject: name,
    stage: "test",
  });
}

function takeEach(document: Document, feature: Feature, pattern: RegExp, strength: Strength, text: string): void {
  for (const { 1: name = "", index } of text.matchAll(pattern)) take(document, feature, name, index, strength);
}

/** Strings are read like code, as tests may hand one to pytester. */
function readTests(document: Document, code: string): void {
  const isForTests = document.stage === "test" || document.origin === "input" || /\bpytest\b/.test(code);
  for (const { 1: name = "", 2: list = "", index } of code.matchAll(FUNCTION)) {
    const isFilled = name.startsWith("test") || FIXTURE_DECORATOR.test(code.slice(Math.max(0, index - 300), index));
    if (name.startsWith("pytest_")) take(document, "hook", name, index, "likely");
    for (const parameter of isFilled || isForTests ? parametersOf(list) : [])
      take(document, "fixture", parameter, index, isFilled ? "likely" : "possible");
  }
  takeEach(document, "marker", /\bmark\.(\w+)/g, "likely", code);
  takeEach(document, "fixture", /\bgetfixture\(["'](\w+)/g, "likely", document.text);
  if (!isForTests || document.origin === "input") return;
  for (const { 2: name = "", index } of code.matchAll(/(["'])([\w.-]+)(?=\1|[= ])/g)) {
    const before = code.slice(Math.max(0, index - 100), index);
    const isWhole = /["']/.test(code.charAt(index + name.length + 1));
    if (isWhole) take(document, "fixture", name, index, ASKS_FOR_FIXTURE.test(before) ? "likely" : "possible");
    if (/marker\(\s*$|\bmark,\s*$/.test(before)) take(document, "marker", name, index, "possible");
    if (/getini\(\s*$/.test(before)) take(document, "setting", name, index, "possible");
    if (/(?:has|get)_?plugin\(\s*$/.test(before)) take(document, "plugin", name, index, "possible");
    if (/get(?:option|value)\(\s*$/.test(before))
      take(document, "option", optionOfDestination(name), index, "possible");
  }
  for (const { 1: name = "", index } of code.matchAll(/\.option\.(\w+)/g))
    take(document, "option", optionOfDestination(name), index, "possible");
  // Tests that start pytest again may build its command line anywhere.
  if (/runpytest|inline_run|pytest\.main|["']pytest["' ]/.test(code)) readFlags(document, code, "possible");
}

/** What a library's helpers for tests take, for the packages whose tests build on them. */
export function fixturesTakenBy(store: StoreFiles, files: string[]): Need[] {
  const needs = files.flatMap((file) =>
    needsOfFile(store, file, (document) => {
      if (document.text.includes("pytest")) readTests(document, document.text);
    })(),
  );
  const firsts = new Map(needs.toReversed().map((need) => [need.name, need]));
  return [...firsts.values()].map((need) => ({ ...need, strength: "mention" }));
}

function readFlags(document: Document, text: string, strength: Strength): void {
  takeEach(document, "option", FLAG, strength, text);
  takeEach(document, "setting", /(?:-o|--override-ini)["',\s=]*(\w+)=/g, strength, text);
  for (const { 1: name = "", index } of text.matchAll(/(?<![\w-])-p["',\s]*(?!no:)(\w[\w.-]*)/g)) {
    take(document, "plugin", name, index, strength);
    needModule(document, name, index, strength, { stage: "test" });
  }
  // A filter imports the class of its warning.
  for (const { 1: name = "", index } of text.matchAll(/:(\w+(?:\.\w+)*)\.[A-Z]\w*/g))
    needModule(document, name, index, strength, { stage: "test" });
}

function readSettings(document: Document): void {
  const text = withoutHashComments(document.text);
  for (const { 0: section, index } of text.matchAll(SETTINGS)) {
    const settings = document.slice(index, index + section.length);
    takeEach(settings, "setting", /(?:^|[.{,])[ \t]*"?([\w-]+)"?[ \t]*[=:]/gm, "likely", section);
    for (const { 1: list = "", index: start } of section.matchAll(/\busefixtures"?\s*[=:](.*(?:\n[ \t].*)*)/g))
      for (const name of captures(list, /(\w+)/g)) take(settings, "fixture", name, start, "likely");
    readFlags(settings, section, "likely");
    // To keep a plugin out needs no plugin.
    for (const { 0: block, index: start } of section.matchAll(/\bno:[\w.-]+/g))
      settings.explain(start, start + block.length);
  }
  for (const { 1: name = "", index } of text.matchAll(/^\[+(?:tool[.:])?(pytest[_-][\w-]+)/gm))
    document.need("pythonDistribution", normalizeName(name), index, "likely", "configures", { stage: "test" });
}

function readCommandLines(document: Document, strength: Strength): void {
  for (const { 0: line, index } of withoutHashComments(document.text).matchAll(RUNS_PYTEST))
    readFlags(document.slice(index, index + line.length), line, strength);
}

export function startPytest(scan: Scan): PackageScanner {
  if (!scan.testsRun) return {};
  let hasCoroutines = false;
  return {
    sources: [
      {
        path: /\.py$/,
        read(document) {
          const { code } = withoutProse(document.text);
          readTests(document, code);
          const offset = code.search(document.stage === "test" ? /\basync def\b/ : ASYNC_TEST);
          if (offset === -1 || hasCoroutines) return;
          hasCoroutines = document.stage === "test";
          document.need("plugin", FOR_COROUTINES, offset, "possible", "hasCoroutine", { stage: "test" });
        },
      },
      { path: /\.(toml|ini|cfg)$/, read: readSettings },
      {
        path: /\.(sh|bash|mk)$|(^|\/)(\w*[Mm]akefile|meson\.build|CMakeLists\.txt)$/,
        read: (document) => readCommandLines(document, "possible"),
      },
    ],
    finish() {
      const about = { kind: "plugin", strength: "possible", stage: "test", place: "pytest" } as const;
      scan.need({ ...about, name: UNASKED, act: "loadsPlugins" });
      for (const [attribute, text] of scan.derivation.attrs) {
        const document = scan.document(attribute, text, "test");
        take(document, "variable", attribute, 0, "likely");
        if (FLAG_ATTRIBUTE.test(attribute)) readFlags(document, text, "likely");
        else if (/^(pre|post)[A-Z]|Phase$/.test(attribute) && !/[pP]atch/.test(attribute))
          readCommandLines(document, "likely");
      }
    },
  };
}
