import type { InputFiles, Offer } from "../../evidence/model.ts";
import { normalizeName } from "../../formats/pep508.ts";
import { captures } from "../../formats/text.ts";
import { pytestOffers } from "./pytest-plugin.ts";

/** setuptools' plugins take effect only when a project names their command, keyword or table. */
const SETUPTOOLS_GROUP = /^(distutils|setuptools|egg_info)\b/;
/** setuptools has these commands itself. */
const BUILT_IN_COMMAND = /^((build|install)_|bdist_wheel$)/;
const HARMLESS_STARTUP = /^(distutils-precedence|.*-nspkg)\.pth$/;
const READS_VARIABLE = /\\?["']([A-Z][A-Z\d]*_[A-Z\d_]+)\\?["']/g;

export const hatchPlugin = (name: string) => `hatch plugin ${name}`;
export const setuptoolsPlugin = (name: string) => `setuptools plugin ${normalizeName(name)}`;
export const startupVariable = (name: string) => `startup variable ${name}`;
export const AT_STARTUP = "startup";

interface Plugin {
  name: string;
  spellings: string[];
}

/** hatchling starts a plugin only where a table or a `source` names it (hatchling/plugin/manager.py). */
function hatchPlugins(input: InputFiles, files: string[]): Plugin[] {
  const names = files.flatMap((file) => captures(input.store.readText(file) ?? "", /\bPLUGIN_NAME\b.*= *(.+)/g));
  const literals = names.flatMap((value) => /^["']([\w.-]+)["']/.exec(value)?.[1] ?? []);
  const isUnderstood = literals.length > 0 && literals.length === names.length;
  return (isUnderstood ? literals.map(hatchPlugin) : ["hatchling"]).map((name) => ({ name, spellings: [] }));
}

function pluginsOf(group: string, entries: string, owner: string): Plugin[] {
  if (SETUPTOOLS_GROUP.test(group)) {
    const keywords = owner === "setuptools" ? [] : [...captures(entries, /^(\w+)\s*=/gm), owner];
    return keywords
      .filter((name) => !BUILT_IN_COMMAND.test(name))
      .map((name) => ({ name: setuptoolsPlugin(name), spellings: name.includes("_") ? [name] : [] }));
  }
  if (normalizeName(group.split(".")[0] ?? "") === owner) return [];
  // `flake8.extension` is loaded by flake8, and by whoever else names the group.
  const hosts = new Set([/^[a-z\d]+/i.exec(group)?.[0] ?? "", group.split(".")[0] ?? ""]);
  return [
    ...[...hosts].filter((host) => normalizeName(host) !== owner).map((name) => ({ name, spellings: [] })),
    ...(/[._]/.test(group) ? [{ name: `entry point ${group}`, spellings: [group] }] : []),
  ];
}

/** What a distribution's `entry_points.txt` lets others load. `files` are the input's code. */
export function pluginOffers(
  input: InputFiles,
  { name, entryPoints: file }: { name: string; entryPoints: string | undefined },
  files: string[],
): Offer[] {
  if (file === undefined) return [];
  return (input.store.readText(file) ?? "").split(/^\[/m).flatMap((section): Offer[] => {
    const group = /^[^\]]+(?=\])/.exec(section)?.[0];
    if (!group || /^(console|gui)_scripts$/.test(group)) return [];
    if (group === "pytest11") return pytestOffers(input, section, file);
    const plugins = group === "hatch" ? hatchPlugins(input, files) : pluginsOf(group, section, name);
    return plugins.map((plugin) => ({ kind: "plugin", file, ...plugin }));
  });
}

/** A `.pth` file runs whenever Python starts (Lib/site.py), unless all that it does waits for a variable. */
export function startupOffers(input: InputFiles): Offer[] {
  return input.matching("lib", /site-packages\/([^/]+\.pth)$/).flatMap(({ file, groups: [name = ""] }): Offer[] => {
    if (HARMLESS_STARTUP.test(name)) return [];
    const text = input.store.readText(file) ?? "";
    const condition = /^import [\w, ]+; *exec\(['"](?:import os\\n+)?if ((?:(?!\bnot\b)[^:])+):[^\n]*\s*$/.exec(text);
    const variables = captures(condition?.[1] ?? "", READS_VARIABLE);
    if (variables.length === 0) return [{ kind: "plugin", name: AT_STARTUP, file, spellings: [] }];
    return variables.map((variable) => ({
      kind: "plugin",
      name: startupVariable(variable),
      file,
      spellings: [variable],
    }));
  });
}
