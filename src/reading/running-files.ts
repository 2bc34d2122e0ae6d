import { posix } from "node:path";
import { MAKEFILE, PROSE, TESTS } from "../evidence/layout.ts";
import { MODULE_KINDS, type Provider } from "../evidence/model.ts";
import { captures, withoutHashComments } from "../formats/text.ts";
import type { StoreFiles } from "../tree/store-files.ts";

// Which files of another package take part when the build uses it. Each choice errs towards too many.

const MOST_DATA_FILES = 200;
const SCRIPT = /\.(sh|bash|py|pl|pm|rb|lua|js|tcl|awk|m4|cmake|in)$|\/libexec\//;
const MAX_SCRIPT_BYTES = 256 * 1024;
const MAX_FOLLOWED = 50;
/** Up to this many, all of a tool's own data is searched, as it may hold templates. Past it, only the scripts are. */
const MAX_TEMPLATES = 100;

const isFragment = (path: string) => MAKEFILE.test(path) && !TESTS.test(path);

/** A program, what it wraps or sources, and the programs beside it that it names. */
export function programFiles(store: StoreFiles, file: string): string[] {
  const files = new Set([file]);
  for (const script of files) {
    const folder = posix.dirname(script);
    const bytes = store.withBytes(script, ({ read, size }) => read(0, size <= MAX_SCRIPT_BYTES ? size : 0));
    const text = bytes.includes(0) ? "" : withoutHashComments(bytes.toString("latin1"));
    const named = [
      `${folder}/.${posix.basename(script)}-wrapped`,
      ...captures(text, /(?:^|[;&|])\s*(?:exec [^\n/]*|source\s+"?|\.\s+"?)(\/[\w/.+-]+)/gm),
      ...captures(text, /(\/[\w/.+-]+\.(?:sh|bash|py|pl))\b/g),
      ...[...new Set(captures(text, /(?:^|[;&|`(/"']|\bexec)[ \t]*([a-z][\w.+-]{2,})(?=[\s"']|$)/gm))].flatMap(
        (word) => (/\/s?bin$/.test(folder) ? [`${folder}/${word}`] : []),
      ),
    ];
    for (const path of named) {
      const found = files.size < MAX_FOLLOWED ? store.resolve(path) : undefined;
      if (found !== undefined && store.stat(found)?.isFile()) files.add(found);
    }
  }
  return [...files];
}

/** What any of a package's programs may load: its helpers, its settings, its templates and its modules. */
export function toolFiles({ privateFiles, offers, files }: Provider): string[] {
  const own = privateFiles.filter(
    (file) => !PROSE.test(file) && (privateFiles.length <= MAX_TEMPLATES || SCRIPT.test(file)),
  );
  const settings = [...files].flatMap(([path, file]) => (/^etc\/[^/]+$/.test(path) ? [file] : []));
  const modules = offers.flatMap((offer) => (MODULE_KINDS.has(offer.kind) ? (offer.code?.() ?? [offer.file]) : []));
  return [...new Set([...own, ...settings, ...modules])];
}

/** The Makefiles that a package installs for others to include. */
export function makeFragments({ files }: Provider): string[] {
  return [...files].flatMap(([path, file]) => (isFragment(path) ? [file] : []));
}

/** A file is run or read as it is, and a small tree of sources whole. Of a package, a build runs Makefiles and scripts. */
export function foreignFiles(store: StoreFiles, path: string): string[] {
  const root = store.resolve(path);
  if (root === undefined) return [];
  if (!store.stat(root)?.isDirectory()) return programFiles(store, root);
  // An interpreter's tree holds the Makefiles of its own build.
  const skip = /^(include|share\/(doc|man|locale)|lib\/(python|perl)[^/]*)$/;
  const entries = [...store.list(root, { followLinks: true, skip })];
  const isSource =
    entries.length <= MAX_TEMPLATES &&
    !/\/s?(bin|lib)$/.test(root) &&
    !entries.some(({ path: name }) => /^(s?bin|lib)\//.test(name));
  return entries.flatMap(({ path: name, file }) =>
    file !== undefined && (isSource || isFragment(name) || /\.(sh|cmake|zig)$/.test(name)) && !PROSE.test(name)
      ? [file]
      : [],
  );
}

/** A package that no scanner knows may be a library of some language. Errs to a miss of large ones, such as themes. */
export const dataFiles = ({ isBare, unclaimed, path }: Provider): string[] =>
  isBare && unclaimed.length <= MOST_DATA_FILES ? unclaimed.map((file) => `${path}/${file}`) : [];
