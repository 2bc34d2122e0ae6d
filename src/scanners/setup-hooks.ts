import { readCommands } from "../evidence/commands.ts";
import { needsOfText, once } from "../evidence/document.ts";
import type { InputFiles, Need, Offer, Provider, Scan, Scanner, Strength } from "../evidence/model.ts";
import { withoutHashComments } from "../formats/text.ts";
import { nameOf, withoutVersion } from "../nix/store-path.ts";
import { analyseHook, type Effect, type Hook } from "./hook-effects.ts";

/** Search paths whose contents another scanner judges. */
const FOLLOWED =
  /^(PKG_CONFIG|ACLOCAL|PYTHON|GSETTINGS_SCHEMAS|GI_TYPELIB|\w*CMAKE_\w+|QT_\w+|QMAKE|QTTOOLS)_?PATH|^(PERL5LIB|XDG_DATA_DIRS|GETTEXTDATADIRS|XML_CATALOG_FILES|GDK_PIXBUF_MODULE_FILE|QMAKEMODULES)$/;
/** The toolchain, the C library or stdenv reads these, whatever the source says. */
const AMBIENT = /^(NIX_|LD_|LC_|XDG_|SSL_|TZ)|FLAGS$|Flags|^(CC|CXX|LD|AR|PATH|HOME|LANG|CI)$|^do(nt)?[A-Z]/;
/** Settings that only the hook's own tool reads, though they do not bear its name. */
const PRIVATE = /^(DETERMINISTIC_BUILD|(http|ftp)_proxy|setOutputFlags)$|^NIX_\w+_WRAPPER_TARGET_/;

const hooks = new WeakMap<InputFiles["files"], Hook & { file: string }>();

function hookText(input: InputFiles): { file: string; text: string } | undefined {
  const file = input.files.get("nix-support/setup-hook") ?? input.files.get("");
  if (file === undefined) return undefined;
  const sourced = /^[ \t]*(?:source|\.)[ \t]+"?(\/[^\s"$]+)"?[ \t]*$/gm;
  const text = input.store.readText(file) ?? "";
  return { file, text: text.replace(sourced, (line, path: string) => input.store.readText(path) ?? line) };
}

function offers(input: InputFiles): Offer[] {
  const found = hookText(input);
  if (!found) return [];
  const { file, text } = found;
  const hook = analyseHook(text);
  hooks.set(input.files, { ...hook, file });
  const { commands, functions } = hook.script;
  const variables = new Set(hook.effects.flatMap((effect) => ("variable" in effect ? [effect.variable] : [])));
  const runs = (some: typeof commands) =>
    needsOfText(text, file, (document) => {
      for (const { name, offset } of some.filter((command) => !functions.has(command.name))) {
        document.need("program", name, offset, "certain", `runs ${name}`);
        document.need("function", name, offset, "certain", `calls ${name}`);
      }
    });
  const reads = (code: string): Need[] =>
    [...new Set(withoutHashComments(code).match(/\b[A-Z][A-Z\d]*_[A-Z\d_]+\b/g))]
      .filter((name) => !variables.has(name))
      .map((name) => ({
        kind: "variable",
        name,
        strength: "possible",
        stage: "build",
        place: nameOf(input.path),
        detail: `reads $${name}`,
      }));
  return [
    { kind: "hook", name: input.path, file, needs: once(() => [...runs(commands), ...reads(text)]) },
    ...[...functions.keys()].map((name): Offer => {
      const needs = once(() => runs(commands.filter((command) => command.within === name)));
      // A plain word such as `die` in a source is that source's own.
      const spellings = /[A-Z_-]/.test(name) ? [name] : undefined;
      return { kind: "function", name, file, spellings, usedWhenNamed: true, needs };
    }),
    ...[...variables]
      .filter((name) => !AMBIENT.test(name))
      .map((name): Offer => ({ kind: "variable", name, file, spellings: [name], usedWhenNamed: !FOLLOWED.test(name) })),
  ];
}

function isActive(scan: Scan, { slot, guard, type }: Effect): boolean {
  const { attrs } = scan.derivation;
  if (/-n\s+""/.test(guard)) return false;
  const switches = Array.from(guard.matchAll(/-z\s+"?\$\{?(\w+)[-:}]*(?:\$\{?(\w+))?/g)).flatMap((it) => it.slice(1));
  if (!/\|\||\s-o\s/.test(guard) && switches.some((name) => name && attrs.get(name))) return false;
  if (/^((pre|post)I|i)nstallCheck/.test(slot) && !attrs.get("doInstallCheck")) return false;
  if (/^((pre|post)C|c)heck/.test(slot) && !scan.testsRun) return false;
  if (type !== "replacesPhase") return true;
  return (
    !attrs.get(`dont${slot.charAt(0).toUpperCase()}${slot.slice(1, -"Phase".length)}`) && !attrs.get("buildCommand")
  );
}

/** Whether a variable bears the name of the input or of one of its programs, and so is for that input alone. */
function isOwnVariable(provider: Provider, variable: string): boolean {
  const squeeze = (name: string) => name.toUpperCase().replace(/[^A-Z]/g, "");
  const named = provider.offers.filter((offer) => /^(program|python|library|pkgConfig)/.test(offer.kind));
  const names = [withoutVersion(nameOf(provider.path)), ...named.map((offer) => offer.name)].map(squeeze);
  return names.some((name) => name.length >= 3 && squeeze(variable).startsWith(name));
}

const hasFolder = (paths: Iterable<string>, folder: string) => [...paths].some((path) => path.startsWith(folder));

/** How much an effect matters to this package, and what to say about it. Undefined when it does not. */
function weigh(
  scan: Scan,
  provider: Provider,
  effect: Effect,
  outputFolders: Set<string>,
): [Strength, string] | undefined {
  const isHookOnly = [...provider.files.keys()].every((path) => path === "" || path.startsWith("nix-support/"));
  // A package that is nothing but a hook is there for its effects. A library's may be beside the point.
  const unfollowed: Strength = isHookOnly ? "certain" : "opaque";
  switch (effect.type) {
    case "replacesPhase":
      return [scan.derivation.attrs.get(effect.slot) ? "possible" : "certain", `sets ${effect.slot}`];
    case "runs":
      return [unfollowed, `adds a step to ${effect.slot}`];
    case "tidies": {
      const folder = effect.folders.find((it) => hasFolder(outputFolders, it));
      return folder ? [isHookOnly ? "certain" : "possible", `tidies ${folder} in the outputs`] : undefined;
    }
    case "unpacks": {
      const sources =
        `${scan.derivation.attrs.get("src") ?? ""} ${scan.derivation.attrs.get("srcs") ?? ""} `.toLowerCase();
      const suffix = effect.suffixes.find((it) => sources.includes(`.${it.toLowerCase()} `));
      if (suffix) return ["certain", `unpacks the .${suffix} source`];
      const unpacksMore = [...scan.derivation.attrs.values()].some((text) => text.includes("unpackFile"));
      return effect.suffixes.length === 0 || unpacksMore ? ["opaque", "can unpack sources"] : undefined;
    }
    case "links":
      return ["possible", `adds -l${effect.libraries.join(" -l")} to every link`];
    case "collects": {
      if (FOLLOWED.test(effect.variable) || /^NIX_(CFLAGS|LDFLAGS)/.test(effect.variable)) return undefined;
      const gathered = scan.providers.filter(
        (other) => other !== provider && effect.folders.some((folder) => hasFolder(other.files.keys(), folder)),
      );
      for (const other of gathered) {
        scan.flag(other, "opaque", nameOf(provider.path), `puts it on $${effect.variable}, which no scanner follows`);
      }
      return gathered.length > 0 || effect.folders.length === 0 ? ["opaque", `fills $${effect.variable}`] : undefined;
    }
    case "sets":
      if (FOLLOWED.test(effect.variable) || PRIVATE.test(effect.variable)) return undefined;
      // stdenv passes a lower-case name to make, where only a Makefile that names it is affected.
      if (/^[a-z]+$/.test(effect.variable)) return undefined;
      if (!AMBIENT.test(effect.variable) && isOwnVariable(provider, effect.variable) && !isHookOnly) return undefined;
      return [AMBIENT.test(effect.variable) ? unfollowed : "opaque", `sets $${effect.variable}`];
    case "opaque":
      return ["opaque", effect.reason];
  }
}

export const setupHooks: Scanner = {
  offers,
  start(scan) {
    const outputFolders = new Set<string>();
    return {
      installed({ path }) {
        outputFolders.add(path.split("/", 2).join("/"));
      },
      outputs: [
        {
          path: /^nix-support\/setup-hook$/,
          read: (document) => readCommands(document.with({ stage: "consumer" })),
        },
      ],
      finish() {
        const received = new Set(
          scan.inputs.flatMap((input) => (input.isText ? [] : input.closure.map((it) => it.provider))),
        );
        for (const provider of received) {
          for (const effect of hooks.get(provider.files)?.effects ?? []) {
            const [strength, what] = (isActive(scan, effect) && weigh(scan, provider, effect, outputFolders)) || [];
            if (!strength) continue;
            const isCheck =
              /check/i.test(effect.slot) || (effect.slot === "preDistPhases" && /check/.test(provider.path));
            const stage = isCheck && scan.testsRun ? "test" : "build";
            scan.need({
              kind: "hook",
              name: provider.path,
              strength,
              stage,
              place: "its setup hook",
              detail: what ?? "",
            });
          }
        }
      },
    };
  },
};
