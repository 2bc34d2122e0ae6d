import { needsOfFile } from "../../evidence/document.ts";
import type { InputFiles, Need, Offer } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import { ancestorsOf, codeOf, computesModule, inCore, pluginOf, readLoads } from "./loads.ts";

const ARCHITECTURE = String.raw`(?:\w+-[\w.-]+\/)?`;
export const MODULE_FILE = new RegExp(
  String.raw`perl5\/(?:site|vendor)_perl\/(?:\d[\d.]*\/)?${ARCHITECTURE}([\w/]+)\.pm$`,
);
const CORE_FILE = new RegExp(String.raw`^perl5\/\d[\d.]*\/${ARCHITECTURE}([\w/]+)\.pm$`);
/** These hold tables of modules, and load none. */
const LISTS_MODULES = /^(Module::CoreList|Test2::API::Breakage)/;

function modulesOf(input: InputFiles, pattern: RegExp): Map<string, string> {
  const found = input.matching("lib", pattern);
  return new Map(found.map(({ file, groups: [path = ""] }) => [path.replaceAll("/", "::"), file]));
}

/** What a module loads by name, and the plugins under `namespaces`. One that computes a name adds `ifComputed`. */
function needsOf(input: InputFiles, file: string, namespaces: string[], ifComputed: string[]): () => Need[] {
  return needsOfFile(input.store, file, (document) => {
    const code = codeOf(document.text);
    readLoads(document, code, "likely");
    for (const name of computesModule(code) ? [...namespaces, ...ifComputed] : namespaces)
      document.need("plugin", pluginOf(name), 0, "possible", "mayLoadAny", { subject: `module under ${name}` });
  });
}

/**
 * Perl's own modules are followed, as they load some from outside and a newer copy takes their place. What they load
 * is mostly optional.
 */
function coreOffers(input: InputFiles): Offer[] {
  return Array.from(modulesOf(input, CORE_FILE), ([name, file]): Offer => {
    const needs = once(() =>
      needsOf(input, file, [], [name])().map((need): Need => ({ ...need, strength: "possible" })),
    );
    return {
      kind: "module",
      name: inCore(name),
      file,
      spellings: [],
      needs,
      ...(LISTS_MODULES.test(name) && { code: () => [] }),
    };
  });
}

export function offersOf(input: InputFiles): Offer[] {
  const modules = modulesOf(input, MODULE_FILE);
  const hosts = new Map<string, string>();
  const offers = Array.from(modules, ([name, file]): Offer => {
    const ancestors = ancestorsOf(name);
    // A module in another distribution's namespace may be its back end or plugin.
    for (const host of ancestors.filter((ancestor) => !modules.has(ancestor)))
      hosts.set(host === "DBD" ? "DBI" : host, file);
    return {
      kind: "perlModule",
      name,
      file,
      spellings: [name, `-M${name}`, `${name.replaceAll("::", "/")}.pm`],
      needs: once(() =>
        needsOf(
          input,
          file,
          [name],
          ancestors.filter((ancestor) => modules.has(ancestor)),
        )(),
      ),
    };
  });
  const plugins = Array.from(
    hosts,
    ([name, file]): Offer => ({ kind: "plugin", name: pluginOf(name), file, spellings: [] }),
  );
  return [...offers, ...plugins, ...coreOffers(input)];
}
