import type { Act } from "../../evidence/acts.ts";
import { readCommands } from "../../evidence/commands.ts";
import type { Ecosystem, Scan } from "../../evidence/ecosystem.ts";
import { ownProviders, type Provider, type Strength } from "../../evidence/model.ts";
import { recipeHolds } from "../../nix/derivation.ts";
import { nameOf, withoutVersion } from "../../nix/store-path.ts";
import type { Effect } from "./hook-effects.ts";
import { isActive } from "./hook-guards.ts";
import { AMBIENT, hookOf, hookOffers } from "./hook-offers.ts";
import { needWhenRead } from "./pickups.ts";
import { TOOLCHAIN } from "./programs.ts";
import { programNames } from "./run-time.ts";

/** Settings that only the hook's own tool reads, though they do not bear its name. */
const PRIVATE = /^(DETERMINISTIC_BUILD|(http|ftp)_proxy|setOutputFlags)$|^NIX_\w+_WRAPPER_TARGET_/;
const PLACE = "its setup hook";

interface Context {
  scan: Scan;
  provider: Provider;
  outputFolders: Set<string>;
}

/** How much an effect matters to this package. Undefined when it does not. */
type Weighing = [Strength, Act, subject?: string] | undefined;

const isHookOnly = ({ files }: Provider) =>
  [...files.keys()].every((path) => path === "" || path.startsWith("nix-support/"));
/** A package that is nothing but a hook is there for its effects. A library's may be beside the point. */
const strengthOfUnfollowed = (provider: Provider): Strength => (isHookOnly(provider) ? "certain" : "opaque");
const searchPathOf = ({ ecosystems }: Scan, variable: string, hook = "") =>
  ecosystems
    .flatMap(({ searchPaths = [] }) => searchPaths)
    .find((path) => path.variable.test(variable) || path.filledBy?.test(hook));

/** Whether a variable bears the name of the input or of one of its programs, and so is for that input alone. */
function isOwnVariable(provider: Provider, variable: string): boolean {
  const squeeze = (name: string) => name.toUpperCase().replace(/[^A-Z]/g, "");
  const named = provider.offers.filter(({ kind }) => /^(program|python|library|pkgConfig)/.test(kind));
  const names = [withoutVersion(nameOf(provider.path)), ...named.map(({ name }) => name)].map(squeeze);
  return names.some((name) => name.length >= 3 && squeeze(variable).startsWith(name));
}

/** A hook that fills a path is needed when something on the path is. What no name leads to is in doubt once it is read. */
function weighCollection(effect: Effect & { type: "collects" }, { scan, provider }: Context): Weighing {
  const { variable } = effect;
  if (/^NIX_(CFLAGS|LDFLAGS)/.test(variable)) return undefined;
  const declared = searchPathOf(scan, variable, provider.path);
  const folders = declared?.folders ?? effect.folders;
  const subject = variable ? `$${variable}` : "a hook's own search path";
  const fills = { kind: "hook", name: provider.path, place: PLACE, act: "fills", subject } as const;
  const isOnPath = (path: string) =>
    folders.length > 0 ? folders.some((folder) => `${path}/`.startsWith(`${folder}/`)) : !declared;
  for (const other of scan.providers.filter((candidate) => candidate !== provider)) {
    const file = other.unclaimed.find(isOnPath);
    if (file !== undefined) {
      const place = file.split("/", 2).join("/");
      needWhenRead(scan, { kind: "path", name: other.path, place, act: "isOnSearchPath", subject }, declared?.readBy);
      needWhenRead(scan, fills, declared?.readBy);
    }
    // A hook that we do not follow gathers the libraries themselves.
    if (!declared && folders.includes("lib") && isHookOnly(provider) && other.offersByKind.has("sharedObject"))
      scan.flag(other, "possible", "lib", "isOnSearchPath", { subject });
    const isInWrapper =
      declared?.gathered && scan.references.includes(other.path) && [...other.files.keys()].some(isOnPath);
    if (isInWrapper) scan.need({ ...fills, strength: "possible", stage: "build", origin: "input", isImplied: true });
  }
  // Where only the hook's own tool reads the path, running that tool is what counts.
  if (declared?.readBy?.some((name) => provider.offersByKind.get("program")?.has(name))) return undefined;
  scan.implies({
    need: { ...fills, strength: declared ? "certain" : "possible", stage: "build", origin: "input" },
    when: ({ offer, provider: owner }) =>
      owner !== provider && folders.some((folder) => offer.file.includes(`/${folder}/`)),
  });
  return folders.length === 0 && !declared ? ["opaque", "fills", subject] : undefined;
}

function weighSetting({ variable }: Effect & { type: "sets" }, { scan, provider }: Context): Weighing {
  // stdenv passes a lower-case name to make, where only a Makefile that names it is affected.
  if (searchPathOf(scan, variable) || PRIVATE.test(variable) || /^[a-z]+$/.test(variable)) return undefined;
  // A compiler's settings are for that compiler, which is judged as a program.
  if (programNames([provider]).some((name) => TOOLCHAIN.test(name))) return undefined;
  if (AMBIENT.test(variable)) return [strengthOfUnfollowed(provider), "setsVariable", variable];
  return isOwnVariable(provider, variable) && !isHookOnly(provider) ? undefined : ["opaque", "setsVariable", variable];
}

function weighUnpacking({ suffixes }: Effect & { type: "unpacks" }, { scan: { derivation } }: Context): Weighing {
  const { attrs } = derivation;
  const sources = `${attrs.get("src") ?? ""} ${attrs.get("srcs") ?? ""} `.toLowerCase();
  const suffix = suffixes.find((known) => sources.includes(`.${known.toLowerCase()} `));
  if (suffix) return ["certain", "unpacks", suffix];
  const unpacksMore = recipeHolds(derivation, "unpackFile");
  return suffixes.length === 0 || unpacksMore ? ["opaque", "canUnpack"] : undefined;
}

const WEIGHERS: { [Type in Effect["type"]]: (effect: Effect & { type: Type }, context: Context) => Weighing } = {
  replacesPhase: ({ slot }, { scan }) => [scan.derivation.attrs.get(slot) ? "possible" : "certain", "setsPhase", slot],
  runs: ({ slot }, { provider }) => [strengthOfUnfollowed(provider), "addsStep", slot],
  tidies({ folders }, { provider, outputFolders }) {
    const folder = folders.find((tidied) => [...outputFolders].some((path) => path.startsWith(tidied)));
    return folder ? [isHookOnly(provider) ? "certain" : "possible", "tidies", folder] : undefined;
  },
  unpacks: weighUnpacking,
  links: ({ libraries }) => ["possible", "addsLinkFlags", libraries.map((name) => `-l${name}`).join(" ")],
  collects: weighCollection,
  sets: weighSetting,
  actsWhenLoaded: ({ programs }) => ["opaque", "runsWhenLoaded", programs.join(", ")],
  isInvalid: () => ["opaque", "isInvalidShell"],
};

function reportEffects(scan: Scan, outputFolders: Set<string>): void {
  const received = new Set(
    scan.inputs.flatMap(({ isText, closure }) => (isText ? [] : closure.map(({ provider }) => provider))),
  );
  const hooks = [...received].flatMap((provider) => {
    const hook = hookOf(provider);
    return hook ? [{ provider, ...hook }] : [];
  });
  const texts = hooks.map(({ text }) => text);
  for (const text of texts) scan.runs(PLACE, text);
  let configurer: Provider | undefined;
  for (const { provider, effects, text } of hooks) {
    for (const effect of effects.filter((candidate) => isActive(scan, candidate, texts))) {
      if (effect.slot === "configurePhase") {
        // Build systems' hooks take the phase only while it is free, so the first in the list wins.
        configurer ??= provider;
        if (configurer !== provider && /-z[^\n]*configurePhase|configurePhase:=/.test(text)) continue;
      }
      const weigh = WEIGHERS[effect.type] as (effect: Effect, context: Context) => Weighing;
      const [strength, act, subject] = weigh(effect, { scan, provider, outputFolders }) ?? [];
      if (!strength || !act) continue;
      const isCheck = /check/i.test(effect.slot) || (effect.slot === "preDistPhases" && /check/.test(provider.path));
      const stage = isCheck && scan.testsRun ? "test" : "build";
      scan.need({ kind: "hook", name: provider.path, strength, stage, origin: "input", place: PLACE, act, subject });
    }
  }
}

/** A propagated hook is sourced in every consumer's build, where it may do what it does not here. */
function reportPropagatedHooks(scan: Scan): void {
  for (const provider of scan.inputs.filter(({ propagated }) => propagated).flatMap(ownProviders)) {
    const hook = hookOf(provider);
    const listsItself = (effect: Effect) => effect.type === "sets" && searchPathOf(scan, effect.variable)?.isSelfListed;
    if (!hook || (hook.effects.every(listsItself) && !isHookOnly(provider))) continue;
    scan.flag(provider, isHookOnly(provider) ? "certain" : "possible", PLACE, "actsForConsumers", {
      stage: "consumer",
    });
  }
}

/** What each input's setup hook does to this build. */
export const setupHooks: Ecosystem = {
  name: "setup hooks",
  offers: hookOffers,
  start(scan) {
    const outputFolders = new Set<string>();
    return {
      installed({ path }) {
        outputFolders.add(path.split("/", 2).join("/"));
      },
      outputs: [
        {
          path: /^nix-support\/setup-hook$/,
          read(document) {
            document.branch(0, document.text.length, { stage: "consumer" });
            readCommands(document);
          },
        },
      ],
      finish() {
        reportEffects(scan, outputFolders);
        reportPropagatedHooks(scan);
      },
    };
  },
};
