import type { Ecosystem, Scan } from "../../evidence/ecosystem.ts";
import { MODULE_KINDS, type Need, ownProviders, type Provider, type ReceivedInput } from "../../evidence/model.ts";

/** Libraries find these through the environment, without any build file's say. */
const FOUND_BY_LIBRARIES =
  /^share\/(mime|icons|fonts|zoneinfo|dbus-1\/services|thumbnailers|hunspell|xkb|X11\/xkb|terminfo)\/|^lib\/locale\/|^lib\/(?!python|perl)[^/]+\/(?:.*\/)?(?:plugins|modules|loaders|dri)\/.*\.(so|dylib)$|^lib\/gstreamer-/;

/** A language finds these through a variable of its own, which a hook fills. */
const HAS_OWN_PATH = /^share\/(emacs|vim|java|maven-repo|texmf|perl\d?|lua|guile)\//;

const folderOf = (path: string) => path.split("/", 2).join("/");

/** Reports a need once a tool runs that may read a search path. Without `readBy`, that is any but a build system's driver. */
export function needWhenRead(scan: Scan, need: Omit<Need, "origin" | "strength" | "stage">, readBy?: string[]): void {
  const doubt = { ...need, origin: "input", strength: "possible", stage: "build", isImplied: true } as const;
  const drivers = new Set(scan.ecosystems.flatMap((ecosystem) => ecosystem.drivers ?? []));
  scan.implies({
    need: doubt,
    when({ offer: { kind, name, secondary } }) {
      if (readBy) return kind === "program" && readBy.includes(name);
      return MODULE_KINDS.has(kind) || (kind === "program" && !secondary && !drivers.has(name));
    },
  });
  if (scan.testsRun && !readBy) scan.need({ ...doubt, stage: "test" });
}

/** stdenv puts the `share` of every native input on `XDG_DATA_DIRS` (pkgs/stdenv/generic/setup.sh, `activatePackage`). */
function flagSharedData(scan: Scan, provider: Provider): void {
  const shared = provider.unclaimed.find((path) => path.startsWith("share/") && !HAS_OWN_PATH.test(path));
  if (shared === undefined) return;
  needWhenRead(scan, {
    kind: "path",
    name: provider.path,
    place: folderOf(shared),
    act: "isOnSearchPath",
    subject: "$XDG_DATA_DIRS",
  });
}

function flagAmbientData(scan: Scan, input: ReceivedInput, path: string): void {
  const own = ownProviders(input);
  const [unclaimed] = own.flatMap((provider) => provider.unclaimed);
  const isDataOnly = own.every(({ isBare }) => isBare);
  const stage = input.propagated ? "consumer" : "build";
  if (unclaimed !== undefined && isDataOnly) {
    scan.flag(path, "possible", folderOf(unclaimed), "isUnnamedData", { stage });
  }
  if (!scan.testsRun && !input.propagated) return;
  const ambient = own.flatMap(({ files }) => [...files.keys()]).find((file) => FOUND_BY_LIBRARIES.test(file));
  if (ambient === undefined) return;
  const more = { subject: "a library", stage: input.propagated ? "consumer" : "test" } as const;
  scan.flag(path, "possible", folderOf(ambient), "isLoadedAtRunTime", more);
}

/** A tool loads the plugins that others install in a folder of its name, such as `lib/php/extensions`. */
function flagExtensions(scan: Scan, provider: Provider): void {
  // A scanner knows how these are loaded.
  if (provider.offers.some(({ kind }) => MODULE_KINDS.has(kind))) return;
  const places = new Map<string, string>();
  for (const path of provider.files.keys()) {
    if (!path.endsWith(".so")) continue;
    const tool = /^(?:lib|libexec|share)\/([^/]+)\//.exec(path)?.[1];
    if (tool !== undefined && !provider.offersByKind.get("program")?.has(tool)) places.set(tool, folderOf(path));
  }
  for (const [subject, place] of places) {
    if (scan.has("program", subject))
      needWhenRead(scan, { kind: "path", name: provider.path, place, act: "mayBeUsedBy", subject }, [subject]);
  }
}

/** What is picked up without being named, and without a hook: data, loaders and plugins. */
export const pickups: Ecosystem = {
  name: "pickups",
  searchPaths: [{ variable: /^XDG_DATA_DIRS$/ }],
  start: (scan) => ({
    finish() {
      const inputs = scan.inputs.filter(({ isText }) => !isText);
      const native = inputs.flatMap(({ closure }) =>
        closure.flatMap(({ provider, host }) => (host < 0 ? [provider] : [])),
      );
      for (const provider of new Set(native)) flagSharedData(scan, provider);
      for (const provider of new Set(inputs.flatMap(ownProviders))) flagExtensions(scan, provider);
      for (const input of inputs) if (input.path) flagAmbientData(scan, input, input.path);
    },
  }),
};
