import type { InputFiles, Offer } from "../../evidence/model.ts";
import { append } from "../../formats/collections.ts";
import { captures } from "../../formats/text.ts";
import { blockEnd, closeOf, literalsOf, skeletonOf, withoutProse } from "./source.ts";

// What a pytest plugin offers, from its own code. What is not understood counts as acting on every run.

export type Feature = "fixture" | "marker" | "option" | "setting" | "hook" | "variable" | "plugin";

export const featureName = (feature: Feature, name: string) => `pytest ${feature} ${name}`;
/** The plugin that pytest loads and that then acts by itself. */
export const UNASKED = "pytest";
/** Like that, but only on coroutines. */
export const FOR_COROUTINES = "pytest coroutines";

/** The hooks of pytest that can change what runs or how it ends (_pytest/hookspec.py). The others report or clean up. */
const CHANGES_RUN =
  /^pytest_(cmdline_\w+|load_initial_conftests|configure|sessionstart|plugin_registered|collection(_modifyitems)?|collectstart|itemcollected|make_collect_report|generate_tests|runtestloop|runtest_(protocol|setup|call|makereport))$/;
/** These change which tests there are, or what they are given, whatever they look at first. */
const CHANGES_TESTS = /^pytest_(ignore_collect|collect_(file|directory)|pycollect_\w+|pyfunc_call|fixture_setup)$/;
const OF_PYTEST_ITSELF =
  /^pytest_(add\w+|unconfigure|session\w+|report\w*|runtest\w*|terminal_summary|collect\w+|deselected|make_\w+|assert\w+|fixture_\w+|warning_\w+|markeval_namespace|internalerror|keyboard_interrupt|exception_interact|(enter|leave)_pdb)$/;
/** How a hook finds out whether it is asked for. */
const CONSULTS =
  /\b(?:get_closest_marker|iter_markers|getoption|getini|getvalue|has_?plugin|known_args_namespace|fixturenames|funcargs|pytestmark)\b|\.option\./;
const OVERRIDES_SETTING = /\.option\.\w+ = |\binicfg\b|environ\[.*\] = /;
const DEFINITION = /^([ \t]*)(?:async def|def|class) (\w+)/gm;
const FIXTURE = /^(?:[ \t]*@|(\w+) *= *)[\w.]*fixture\w*(?=[(\s])/gm;
const ASYNC_MARKERS = ["asyncio", "anyio", "trio"];
const MAX_FILES = 200;

interface Source {
  code: string;
  skeleton: string;
}

interface Definition {
  name: string;
  body: string;
  isMethod: boolean;
}

/** The entry module and those of the same input that it imports. Undefined where one of them cannot be read. */
function sourcesOf(input: InputFiles, modules: string[]): Source[] | undefined {
  const found = input.matching("lib", /site-packages\/(.+?)(\/__init__)?\.py$/);
  const files = new Map(found.map(({ file, groups: [path = ""] }) => [path.replaceAll("/", "."), file]));
  if (!modules.every((module) => files.has(module))) return undefined;
  const reached = new Set(modules);
  const sources: Source[] = [];
  for (const module of reached) {
    const file = files.get(module) ?? "";
    const text = input.store.readText(file);
    if (text === undefined || reached.size > MAX_FILES) return undefined;
    const { code } = withoutProse(text);
    sources.push({ code, skeleton: skeletonOf(code) });
    const folder = file.endsWith("/__init__.py") ? module.split(".") : module.split(".").slice(0, -1);
    const listed = captures(code, /^pytest_plugins\b(\s*=\s*(?:[[(][^\])]*|.*))/gm).flatMap(literalsOf);
    if (!listed.every((name) => files.has(name))) return undefined;
    const imported = Array.from(code.matchAll(/^[ \t]*from (\.*)([\w.]*) import (\([^)]*|.*)/gm)).flatMap(
      ([, dots = "", name = "", members = ""]) => {
        const base = dots ? folder.slice(0, folder.length - dots.length + 1) : [];
        const parent = [...base, name].filter(Boolean).join(".");
        return [parent, ...captures(members, /(\w+)/g).map((member) => `${parent}.${member}`)];
      },
    );
    for (const name of [...listed, ...imported]) if (files.has(name)) reached.add(name);
  }
  return sources;
}

/** The text between the brackets of every call. */
function callsOf(sources: Source[], callee: RegExp): string[] {
  return sources.flatMap(({ code, skeleton }) =>
    Array.from(skeleton.matchAll(callee), ({ 0: head, index }) => {
      const open = index + head.length - 1;
      return code.slice(open + 1, (closeOf(skeleton, open) ?? open + 2) - 1).trim();
    }),
  );
}

/** The name that an argument starts with, be it a literal or a constant. */
function nameIn(argument: string, sources: Source[]): string | undefined {
  const literal = /^[(\s]*["']([\w-]+)(?=["':( ])/.exec(argument)?.[1];
  const constant = /^\w+(?=\s*(,|$))/.exec(argument)?.[0];
  if (literal || !constant) return literal;
  const assignment = new RegExp(String.raw`^[ \t]*${constant}(?:: \w+)? = [(\s]*["']([\w-]+)(?=["':( ])`, "m");
  return sources.map(({ code }) => assignment.exec(code)?.[1]).find(Boolean);
}

function fixturesOf(sources: Source[]): (string | undefined)[] {
  return sources.flatMap(({ code, skeleton }) =>
    Array.from(skeleton.matchAll(FIXTURE)).flatMap(({ 0: head, 1: assigned, index }) => {
      const open = index + head.length;
      const settings = skeleton[open] === "(" ? code.slice(open, closeOf(skeleton, open)) : "";
      // `_fixture = pytest.fixture` only renames the decorator.
      if (assigned && !settings) return [];
      const renamed = /\bname\s*=\s*([^,)]+)/.exec(settings)?.[1];
      if (renamed) return [nameIn(renamed, sources)];
      return [assigned ?? /\bdef (\w+)/.exec(skeleton.slice(open, open + 2000))?.[1]];
    }),
  );
}

function definitionsOf(sources: Source[]): Definition[] {
  return sources.flatMap(({ code, skeleton }) =>
    Array.from(skeleton.matchAll(DEFINITION), ({ 1: indent = "", 2: name = "", index }) => {
      const body = code.slice(index, blockEnd(skeleton, index, indent.length));
      return { name, body, isMethod: /^[^(]*\(\s*self\b/.test(body) };
    }),
  );
}

/** Whether a hook, or anything of the plugin that it calls, looks at a marker, an option or a setting. */
function consults(hook: Definition, bodies: Map<string, string[]>): boolean {
  const reached = new Set([hook.body]);
  for (const body of reached) {
    if (CONSULTS.test(body)) return true;
    for (const name of captures(body, /(?<!def )\b(\w+)\(/g))
      for (const next of bodies.get(name) ?? []) reached.add(next);
  }
  return false;
}

const onlyDeclaresMarkers = ({ body }: Definition) =>
  body.includes("addinivalue_line") &&
  !/\b(?!addinivalue_line|format|pytest_configure)\w+\(|\.\w+ = |\] = /.test(skeletonOf(body));

function hasEagerHook(sources: Source[], definitions: Definition[]): boolean {
  const bodies = new Map<string, string[]>();
  for (const { name, body } of definitions) append(bodies, name, body);
  // The hooks of an object count only once it is registered.
  const indents = sources.flatMap(({ skeleton }) => captures(skeleton, /^( *)\S.*\.register\(/gm));
  const registersOnRequest = indents.length > 0 && indents.every((indent) => indent.length > 4);
  return definitions.some((hook) => {
    if (hook.isMethod && registersOnRequest) return false;
    if (CHANGES_TESTS.test(hook.name)) return true;
    if (hook.name === "pytest_configure" && OVERRIDES_SETTING.test(hook.body)) return true;
    return CHANGES_RUN.test(hook.name) && !onlyDeclaresMarkers(hook) && !consults(hook, bodies);
  });
}

/** Whether its options show that it works unless it is told not to. */
function isOnByDefault(declarations: string[], options: string[], definitions: Definition[]): boolean {
  const hasOptIn = (option: string) => options.some((other) => option.replace("--no-", "--").startsWith(other));
  if (options.some((option) => option.startsWith("--no-") && !hasOptIn(option))) return true;
  const actsLater = definitions.some(({ name }) => CHANGES_RUN.test(name) && name !== "pytest_configure");
  return actsLater && declarations.some((text) => /store_false|\bdefault\s*=\s*(True|\[\s*["'])/.test(text));
}

function featuresOf(sources: Source[]): { names: Record<Feature, (string | undefined)[]>; actsUnasked: boolean } {
  const definitions = definitionsOf(sources);
  const optionCalls = callsOf(sources, /\b_?addoption\(/g);
  const settingCalls = callsOf(sources, /\baddini\(/g);
  const flags = optionCalls.map((text) =>
    literalsOf(text.split(/\w+\s*=/, 1)[0] ?? "").filter((flag) => /^-/.test(flag)),
  );
  const asked = callsOf(sources, /\b(?:get_closest_marker|iter_markers)\(/g).flatMap(
    (text) => nameIn(text.replace(/^name\s*=\s*/, ""), sources) ?? [],
  );
  const declared = callsOf(sources, /\baddinivalue_line\(/g).map((text) =>
    nameIn(text.replace(/^[^,]*,\s*/, ""), sources),
  );
  const names = {
    fixture: fixturesOf(sources),
    marker: [
      ...declared,
      ...asked.filter((name) => !/^(skip|skipif|xfail|parametrize|usefixtures|filterwarnings)$/.test(name)),
    ],
    option: [
      ...flags.flatMap((some): (string | undefined)[] => (some.length > 0 ? some : [undefined])),
      ...optionCalls.flatMap((text) => captures(text, /\bdest\s*=\s*["'](\w+)/g)).map(optionOfDestination),
    ],
    setting: settingCalls.map((text) => nameIn(text.replace(/^name\s*=\s*/, ""), sources)),
    hook: (definitions.some(({ name }) => name === "pytest_addhooks") ? definitions : [])
      .map(({ name }) => name)
      .filter(
        (name) =>
          /^pytest_/.test(name) && ![CHANGES_RUN, CHANGES_TESTS, OF_PYTEST_ITSELF].some((own) => own.test(name)),
      ),
    variable: sources.flatMap(({ code }) => captures(code, /(?:environ(?:\.get\(|\[)|getenv\()\s*["'](\w+_\w+)/g)),
    plugin: [],
  };
  const all = Object.values(names).flat();
  const actsUnasked =
    all.length === 0 ||
    all.includes(undefined) ||
    sources.some(({ skeleton }) =>
      /\bautouse\s*=(?!\s*False)|\bpytest_(?!plugins)\w+ = |\bglobals\(\)/.test(skeleton),
    ) ||
    isOnByDefault([...optionCalls, ...settingCalls], flags.flat(), definitions) ||
    hasEagerHook(sources, definitions);
  return { names, actsUnasked };
}

/** `--cov-report` for `cov_report`, under which code reads it. */
export const optionOfDestination = (name: string) => (name.startsWith("-") ? name : `--${name.replaceAll("_", "-")}`);

/** The search finds these wherever they stand. Other names are everyday words, which count only in their place. */
function spellingsOf(feature: string, name: string): string[] {
  return feature === "variable" || (feature === "option" && name.startsWith(`--`) && /\w-\w/.test(name)) ? [name] : [];
}

/** `entries` are the lines of the group `pytest11` in `file`. */
export function pytestOffers(input: InputFiles, entries: string, file: string): Offer[] {
  const offer = (name: string, spellings: string[] = []): Offer => ({ kind: "plugin", name, file, spellings });
  const own = captures(entries, /^([\w.-]+)\s*=/gm).map((name) => offer(featureName("plugin", name)));
  const sources = sourcesOf(input, captures(entries, /=\s*([\w.:]+)/g));
  if (!sources) return [...own, offer(UNASKED)];
  const { names, actsUnasked } = featuresOf(sources);
  const features = Object.entries(names).flatMap(([feature, some]) =>
    [...new Set(some)].flatMap((name) =>
      name ? [offer(featureName(feature as Feature, name), spellingsOf(feature, name))] : [],
    ),
  );
  const runsCoroutines =
    ASYNC_MARKERS.some((marker) => names.marker.includes(marker)) &&
    sources.some(({ code }) => /\biscoroutinefunction\b/.test(code));
  return [...own, ...features, ...(actsUnasked ? [offer(runsCoroutines ? FOR_COROUTINES : UNASKED)] : [])];
}
