import { labelOfFile } from "../evidence/document.ts";
import type { Ecosystem, Scan } from "../evidence/ecosystem.ts";
import { DEBUG_DATA } from "../evidence/layout.ts";
import { C_RUNTIME, firstPresent, type Linked, linkedOf, loadedWith, stringSearch } from "../evidence/linked.ts";
import { ownProviders, type Provider } from "../evidence/model.ts";

/** pkgs/build-support/setup-hooks/auto-patchelf.sh gathers the `lib` of every input into this array. */
const GATHERED = "autoPatchelfLibs";
const HOOK = /-auto-patchelf-hook\b/;
/** What a distribution's package carries for people and for its own checks. */
const DISTRIBUTION_PAPERS = /(^|\/)(usr\/)?share\/(doc|man|lintian|licenses|metainfo)\//;

const sonames = stringSearch(/(?<![\w+.-])lib[\w+.-]{1,80}?\.so(?:\.\d+)*(?![\w.])/g);

const librariesOf = ({ matching }: Provider) => matching("lib", /^[^/]*\.so[^/]*$/).map(({ file }) => file);

/** The hook also looks wherever the run path of an input's library leads, and so on (`populate_cache` in auto-patchelf.py). */
function foldersBehind({ store }: Scan, provider: Provider): Set<string> {
  const folders = new Set<string>();
  const enter = (files: string[]) => {
    for (const folder of files.flatMap((file) => linkedOf(store, file)?.runPath ?? [])) folders.add(folder);
  };
  enter(librariesOf(provider));
  for (const folder of folders) {
    if (store.ownerOf(folder) === undefined || store.resolve(folder) === undefined) continue;
    const entries = [...store.list(folder, { followLinks: true, skip: /^/ })];
    enter(entries.flatMap(({ path, file }) => (file !== undefined && path.includes(".so") ? [file] : [])));
  }
  return folders;
}

/** Reports the inputs that lead the hook to a library which no input holds. */
function reportRunPaths(scan: Scan, binaries: Map<Linked, string>): void {
  const { store, providers } = scan;
  const installed = new Set([...binaries.keys()].map(({ file }) => file));
  const indirect = new Map<string, string>();
  for (const [{ links }, place] of binaries) {
    for (const { name, file } of links) {
      const isBundled = file !== undefined && installed.has(file);
      if (
        !providers.some(({ files }) => files.has(`lib/${name}`)) &&
        file !== undefined &&
        !isBundled &&
        !/^(lib(c|m|dl|rt|pthread)\.|ld-)/.test(name)
      )
        indirect.set(name, place);
    }
  }
  if (indirect.size === 0) return;
  const isLinked = (provider: Provider) =>
    [...binaries.keys()].some(({ links }) => links.some(({ name }) => provider.files.has(`lib/${name}`)));
  const leadsTo = (provider: Provider) => {
    const folders = [...foldersBehind(scan, provider)];
    return [...indirect.keys()].filter((name) =>
      firstPresent(
        store,
        folders.map((folder) => `${folder}/${name}`),
      ),
    );
  };
  // What lies behind a library that stays anyway holds no other.
  for (const name of providers.filter(isLinked).flatMap(leadsTo)) indirect.delete(name);
  for (const provider of indirect.size > 0 ? providers : []) {
    for (const subject of leadsTo(provider))
      scan.flag(provider, "certain", indirect.get(subject) ?? "", "suppliesByRunPath", { stage: "run", subject });
  }
}

/** A library that is needed may lack a run path of its own, or open another by name. */
function reportNeedsOfLibraries(scan: Scan, binaries: Map<Linked, string>): void {
  const { store } = scan;
  const listed = scan.inputs.filter(({ isText }) => !isText).flatMap(ownProviders);
  const files = [...binaries.keys()].map(({ file }) => file);
  for (const linked of loadedWith(store, files).filter((other) => !binaries.has(other))) {
    const place = labelOfFile(linked.file);
    const owner = store.ownerOf(linked.file);
    for (const soname of sonames(store, linked).filter((name) => !C_RUNTIME.test(name))) {
      const isLink = linked.links.some(({ name }) => name === soname);
      const more = { stage: "run", subject: soname, by: isLink ? "DT_NEEDED" : undefined } as const;
      for (const provider of listed.filter(({ path, files }) => path !== owner && files.has(`lib/${soname}`)))
        scan.flag(provider, "possible", place, isLink ? "linksTo" : "dlopens", more);
    }
  }
}

/** A vendor's binaries, whose run paths `autoPatchelfHook` makes from the inputs' libraries. */
export const prebuilt: Ecosystem = {
  name: "prebuilt software",
  searchPaths: [{ variable: new RegExp(`^${GATHERED}$`), filledBy: HOOK, readBy: [] }],
  drivers: ["auto-patchelf"],
  start(scan) {
    if (!scan.has("variable", GATHERED) && !scan.providers.some(({ path }) => HOOK.test(path))) return {};
    const binaries = new Map<Linked, string>();
    return {
      dormant: DISTRIBUTION_PAPERS,
      installed({ path, place, file, bytes }) {
        const linked = file && bytes && !DEBUG_DATA.test(path) ? linkedOf(scan.store, file) : undefined;
        if (linked) binaries.set(linked, place);
      },
      finish() {
        reportRunPaths(scan, binaries);
        reportNeedsOfLibraries(scan, binaries);
      },
    };
  },
};
