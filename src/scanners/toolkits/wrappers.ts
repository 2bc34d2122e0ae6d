import { posix } from "node:path";
import { labelOfFile } from "../../evidence/document.ts";
import type { Ecosystem, InstalledFile, Scan, SearchPath } from "../../evidence/ecosystem.ts";
import { DEBUG_DATA, MANUALS } from "../../evidence/layout.ts";
import { linkedOf, loadedWith, stringSearch } from "../../evidence/linked.ts";
import { MODULE_KINDS, ownProviders, type Provider } from "../../evidence/model.ts";
import { interpreterOf } from "../../formats/text.ts";
import { anyOf, loadersOf, needsOfLoading } from "./loading.ts";
import { pluginOffers, QT_FOLDER, QT_MODULE_PLUGIN } from "./plugins.ts";

const SEARCH_PATHS = [
  // pkgs/development/libraries/gobject-introspection/setup-hook.sh
  { variable: /^GI_TYPELIB_PATH/, gathered: /^\/lib\/girepository-1\.0/ },
  // The setup hooks of glib, gdk-pixbuf, gstreamer and grilo
  { variable: /^GSETTINGS_SCHEMAS_PATH/, gathered: /^\/share\/gsettings-schemas\// },
  { variable: /^GDK_PIXBUF_MODULE_FILE/, gathered: /^\/lib\/gdk-pixbuf-2\.0\// },
  { variable: /^GST_PLUGIN_SYSTEM_PATH_1_0/, gathered: /^\/lib\/gstreamer-1\.0/ },
  { variable: /^GRL_PLUGIN_PATH/, gathered: /^\/lib\/grilo-[\d.]+/ },
  // pkgs/build-support/setup-hooks/wrap-gapps-hook/wrap-gapps-hook.sh
  { variable: /^gappsWrapperArgs$/, gathered: /^\/lib\/gio\/modules/ },
  // pkgs/development/libraries/qt-6/hooks/wrap-qt-apps-hook.sh
  { variable: /^qtWrapperArgs$/, gathered: new RegExp(`^/${QT_FOLDER}/(plugins|qml)\\b`) },
] satisfies SearchPath[];

const MAX_WRAPPER_BYTES = 2 ** 18;
const WRAPPED = /^makeCWrapper '([^']+)'|^\s*exec (?:-a \S+ )?"?(\/[^\s"]+)/m;
/** Their scripts are read for what they look up. */
const READ_INTERPRETER = /^(python|pypy|gjs|lua)/;
const MAX_WRAPPER_DEPTH = 8;

const toolkitSonames = stringSearch(/lib(?:gtk|gio|gobject|webkit|gstreamer|Qt\d)[\w.+-]{0,40}\.(?:so|dylib)/g);
const isGathered = (path: string) => SEARCH_PATHS.some(({ gathered }) => gathered.test(`/${path}`));
const isPlugin = (path: string) => /\.(so|dylib)$/.test(path) && isGathered(path);

function smallText({ store }: Scan, file: string): string {
  return store.withBytes(file, (bytes) =>
    bytes.read(0, bytes.size <= MAX_WRAPPER_BYTES ? bytes.size : 512).toString("latin1"),
  );
}

/** What a wrapper starts in the end, unless that is one of the package's own programs and we can read it. */
function unreadProgramOf(scan: Scan, wrapper: string, installed: ReadonlySet<string>): string | undefined {
  let file = wrapper;
  for (let depth = 0; depth < MAX_WRAPPER_DEPTH; depth++) {
    const text = smallText(scan, file);
    if (READ_INTERPRETER.test(interpreterOf(text) ?? "")) return undefined;
    const [, compiled, executed] = WRAPPED.exec(text) ?? [];
    const linked = linkedOf(scan.store, file);
    if (linked && !compiled) {
      const isLinked = (soname: string) => linked.links.some(({ name }) => name.startsWith(soname));
      return toolkitSonames(scan.store, linked).find((soname) => !isLinked(soname));
    }
    const target = compiled ?? executed;
    if (target === undefined || /\b(DY)?LD_(LIBRARY_PATH|PRELOAD)\b/.test(text)) break;
    file = scan.store.resolve(target) ?? target;
    if (!installed.has(file)) break;
  }
  return labelOfFile(file);
}

/** An interpreter may import any of them, and so load the libraries that they link. */
function compiledModules(providers: Provider[]): string[] {
  return providers
    .filter(({ offersByKind }) => [...MODULE_KINDS].some((kind) => offersByKind.has(kind)))
    .flatMap(({ matching }) => matching("lib", /\/.*\.(?:so|dylib)$/).map(({ file }) => file));
}

/** A package of nothing but plugins is listed for a toolkit to find, whether or not we see that toolkit. */
function flagPluginPackages(scan: Scan): void {
  const listed = scan.inputs.filter(({ isText }) => !isText).map(ownProviders);
  for (const own of listed.filter((providers) => providers.some(({ unclaimed }) => unclaimed.some(isPlugin)))) {
    const paths = own.flatMap(({ files }) => [...files.keys()]);
    const [provider] = own;
    const place = posix.dirname(paths.find(isPlugin) ?? "");
    if (provider && !paths.some((path) => /^(bin|lib)\/[^/]+$/.test(path)))
      scan.flag(provider, "possible", place, "isLoadedAtRunTime", { stage: "run", subject: "a toolkit" });
  }
}

class Programs {
  hasQmlSource = false;
  private readonly scan: Scan;
  /** The providers whose folders a wrapper may list. */
  private readonly gathered: Provider[];
  private readonly places = new Map<string, string>();
  private readonly wrappers: string[] = [];

  constructor(scan: Scan) {
    this.scan = scan;
    this.gathered = scan.providers.filter(
      ({ path, files }) => scan.references.includes(path) && [...files.keys()].some(isGathered),
    );
  }

  note({ path, place, file, bytes }: InstalledFile): void {
    if (!file || !bytes || MANUALS.test(path) || DEBUG_DATA.test(path)) return;
    this.places.set(file, place);
    if (this.gathered.length === 0 || bytes.size > MAX_WRAPPER_BYTES) return;
    const text = bytes.read(0, bytes.size).toString("latin1");
    const lists = ({ path: root }: Provider) =>
      text.split(root).some((after, index) => index > 0 && isGathered(after.slice(1, 80)));
    if (/-wrapped|makeCWrapper|^exec /m.test(text) && this.gathered.some(lists)) this.wrappers.push(file);
  }

  report(): void {
    const { scan } = this;
    const binaries = [...this.places.keys()].filter((file) => linkedOf(scan.store, file));
    if (this.wrappers.length > 0) {
      this.reportLoading(binaries);
      this.reportDoubts();
      return;
    }
    // Without a wrapper, the user's session may still lead a toolkit to a plugin.
    for (const linked of loadedWith(scan.store, binaries)) {
      const place = this.places.get(linked.file) ?? labelOfFile(linked.file);
      for (const loader of loadersOf(linked)) scan.need({ ...loader, strength: "possible", stage: "run", place });
    }
  }

  private reportLoading(binaries: string[]): void {
    const { scan, places, hasQmlSource } = this;
    const byLabel = new Map(binaries.map((file) => [labelOfFile(file), places.get(file)]));
    for (const need of needsOfLoading(scan.store, binaries, (file) => hasQmlSource && places.has(file)))
      scan.need({ ...need, origin: "output", place: byLabel.get(need.place) ?? need.place });
    for (const need of needsOfLoading(scan.store, compiledModules(scan.providers)))
      scan.need({ ...need, strength: "possible" });
    // A QML engine without any QML of its own is there to run the user's.
    const runsQml = (file: string) =>
      linkedOf(scan.store, file)?.links.some(({ name }) => /Qt\d?Q(ml|uick)/.test(name));
    const engine = hasQmlSource ? undefined : binaries.find(runsQml);
    if (engine) scan.need({ ...anyOf("qmlModule"), stage: "run", place: places.get(engine) ?? "" });
  }

  private reportDoubts(): void {
    const { scan, places } = this;
    const installed = new Set(places.keys());
    const [unread] = this.wrappers.flatMap((wrapper) => {
      const subject = unreadProgramOf(scan, wrapper, installed);
      return subject === undefined ? [] : [{ place: places.get(wrapper) ?? "", subject }];
    });
    for (const provider of this.gathered) {
      const unnamed = provider.unclaimed.find(isGathered);
      const stage = "run";
      if (unread) scan.flag(provider, "possible", unread.place, "wrapsUnread", { stage, subject: unread.subject });
      if (unnamed !== undefined)
        scan.flag(provider, "possible", posix.dirname(unnamed), "isLoadedAtRunTime", { stage, subject: "a toolkit" });
    }
  }
}

/** What `wrapGAppsHook` and `wrapQtAppsHook` gather is judged by what the programs and their libraries load. */
export const toolkitWrappers: Ecosystem = {
  name: "toolkit wrappers",
  claims: QT_MODULE_PLUGIN,
  searchPaths: SEARCH_PATHS,
  offers: pluginOffers,
  start(scan) {
    const hasToolkit = ({ offersByKind, unclaimed }: Provider) =>
      [...(offersByKind.get("plugin")?.keys() ?? [])].some((name) => /^(loader|any):/.test(name)) ||
      unclaimed.some(isGathered);
    if (!scan.providers.some(hasToolkit)) return {};
    const programs = new Programs(scan);
    return {
      sourcePath(path) {
        programs.hasQmlSource ||= path.endsWith(".qml");
      },
      installed: (file) => programs.note(file),
      finish() {
        programs.report();
        flagPluginPackages(scan);
      },
    };
  },
};
