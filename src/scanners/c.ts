import { posix } from "node:path";
import { type Document, needsOfFile } from "../evidence/document.ts";
import type { Ecosystem, Scan } from "../evidence/ecosystem.ts";
import { readIncludes } from "../evidence/includes.ts";
import { platformInPath, TESTS, VENDORED } from "../evidence/layout.ts";
import type { InputFiles, Need, Offer } from "../evidence/model.ts";
import { ownProviders } from "../evidence/model.ts";
import { C_FAMILY } from "../evidence/syntax.ts";
import { parseIncludes } from "../formats/c-includes.ts";
import { append } from "../formats/collections.ts";
import { parsePkgConfig } from "../formats/pkg-config.ts";
import { captures, words } from "../formats/text.ts";
import type { Derivation } from "../nix/derivation.ts";
import { OTHER_LIBC } from "./stdenv/libraries.ts";

const HEADER = /\.(h|hh|hpp|hxx|h\+\+|H|inl|inc|ipp|tcc|tpp|cuh|qh|qhpp|def)$/;
const HOLDS_C = new RegExp(`${C_FAMILY.source}|\\.(inc|def|i|hsc|chs|F|F90|pyx|pxd)(\\.in)?$`);
const TEMPLATE_SUFFIX = /\.(in|cmake|meson|cmakein)$/;

/** A sub-folder that overlays these takes effect only through its own `.pc` file. */
const LIBC_HEADER =
  /^(sys|bits|net|netinet|arpa)\/|^(assert|ctype|dirent|err|errno|error|fcntl|getopt|grp|inttypes|limits|locale|math|memory|pwd|regex|signal|std\w+|strings?|time|types|unistd|utils?|wchar|config|version)\.h$/;
/** An input's header of such a name stands in a sub-folder, and the bare name means the C library's. */
const POSIX_HEADER = /^(dlfcn|endian|fnmatch|glob|netdb|paths|poll|pthread|search|syslog|termios)\.h$/;
const NO_CODE = () => [];
/** A build file may delete a bundled copy, so that the system's is taken. */
const MAY_REMOVE = /(^|\/)((GNU)?[Mm]akefile(\.am)?|configure\.ac|CMakeLists\.txt)$/;
const REMOVAL = /(?:\brm |\$\(RM\) |\(REMOVE\w* )([^\n;&|]*)/g;

/** The folders that an input's headers are found through: `include`, and those that its `.pc` files add. */
function includeFolders(input: InputFiles): string[] {
  const folders = new Set<string>();
  for (const { file } of ["lib", "share"].flatMap((top) => input.matching(top, /^pkgconfig\/[^/]+\.pc$/))) {
    const flags = parsePkgConfig(input.store.readText(file) ?? "", posix.dirname(file)).get("cflags")?.value ?? "";
    for (const folder of captures(flags, /(?:-I|-isystem)\s*"?([^\s"]+)/g)) {
      const normal = posix.resolve("/", folder);
      folders.add(normal.slice((input.store.ownerOf(normal)?.length ?? normal.length) + 1));
    }
  }
  return [...folders].filter((folder) => folder !== "" && folder !== "include");
}

function offers(input: InputFiles): Offer[] {
  const found: Offer[] = [];
  const subFolders = includeFolders(input).map((folder) => `${folder}/`);
  const topFolders = new Set<string>();
  for (const [path, file] of input.files) {
    const isStandard = path.startsWith("include/");
    const framework =
      path.includes(".framework/") && /([^/]+)\.framework\/(?:Versions\/\w+\/)?Headers\/(.+)/.exec(path);
    const through = subFolders.filter((folder) => path.startsWith(folder));
    if (!isStandard && !framework && through.length === 0) continue;

    const needs = needsOfFile(input.store, file, (document) => readHeaderOfInput(document, input, path));
    const name = framework ? `${framework[1]}/${framework[2]}` : path.replace(/^include\//, "");
    const base = name.slice(name.lastIndexOf("/") + 1);
    const isGeneric = LIBC_HEADER.test(base) || POSIX_HEADER.test(base);
    const header = (as: string, spellings?: string[]): Offer => ({
      kind: "header",
      name: as,
      file,
      spellings,
      needs,
      code: NO_CODE,
    });
    const stem = /^(\w{3,})\.\w+$/.exec(name)?.[1];
    const spellings = stem ? [name, stem] : [name];
    found.push(header(name, LIBC_HEADER.test(name) ? [] : spellings));
    if (!isGeneric)
      found.push({
        kind: "headerName",
        name: base,
        file,
        spellings: name === base || !base.includes(".") ? [] : undefined,
        code: NO_CODE,
      });
    // Qt's build tools add each module's folder.
    if (/^Qt\w+\/[^/]+$/.test(name)) found.push(header(base));
    for (const folder of through) {
      const short = path.slice(folder.length);
      if (!LIBC_HEADER.test(short)) found.push(header(short));
    }
    const top = name.slice(0, Math.max(0, name.indexOf("/")));
    if (top && !topFolders.has(top)) {
      topFolders.add(top);
      found.push({ kind: "headerName", name: top.toLowerCase(), file, spellings: [`include/${top}`], code: NO_CODE });
    }
  }
  return [...found, ...offersElsewhere(input)];
}

/** Where the C library has no libintl, gettext builds it (pkgs/development/libraries/gettext/default.nix). */
function offersElsewhere({ files }: InputFiles): Offer[] {
  const file = files.get("bin/msgfmt");
  if (file === undefined || files.has("include/libintl.h")) return [];
  const about = { file, onlyOn: OTHER_LIBC, code: NO_CODE };
  return [
    { kind: "header", name: "libintl.h", ...about },
    { kind: "library", name: "intl", spellings: ["-lintl", "libintl"], ...about },
  ];
}

function readHeaderOfInput(document: Document, input: InputFiles, path: string): void {
  for (const { header, quoted, optional, offset, conditions } of parseIncludes(document.text)) {
    const beside = quoted ? posix.join(posix.dirname(path), header) : "";
    const name = input.files.has(beside) ? beside.replace(/^include\//, "") : header;
    const isUnconditional = !optional && conditions.every((condition) => condition.startsWith("!"));
    document.need("header", name, offset, isUnconditional ? "certain" : "possible", "includes", {
      subject: header,
      conditions,
    });
  }
}

/** Names that a project gives to headers of its own, often to ones that it generates. */
const OWN_BY_NAME = /^(config|version)\.h$/;

/** Whether a phase may delete or move a file, judging by the words of its path. */
function mayBeRemoved(path: string, { attrs }: Derivation): boolean {
  const commands = [...attrs.values()].flatMap(
    (text) => text.match(/\b(?:rm|mv|unlink|ln|find)\s(?:.*\\\n)*.*/g) ?? [],
  );
  const parts = new Set(path.split("/"));
  return commands.some(
    (command) =>
      !command.includes("$out") &&
      (command.includes("*") || command.split(/[\s/"'{},]+/).some((word) => parts.has(word))),
  );
}

/** Whether a header in the package's own tree is taken instead of an input's. */
function isTaken(ownPath: string, { name, tag, file = "", kind }: Need, scan: Scan): boolean {
  if (OWN_BY_NAME.test(name) || kind === "headerName") return true;
  const folder = ownPath.replace(TEMPLATE_SUFFIX, "").slice(0, -name.length);
  if (mayBeRemoved(ownPath, scan.derivation)) return false;
  const isQuoted = tag !== "angledInclude";
  if (isQuoted && folder === file.slice(0, file.lastIndexOf("/") + 1)) return true;
  if (VENDORED.test(folder) || TESTS.test(folder) || /compat|missing|fallback/i.test(folder) || platformInPath(folder))
    return false;
  // Had the input's header been taken, its shared library would show in the outputs.
  const wouldShow = scan
    .offers("header", name)
    .every(({ provider }) =>
      scan.inputs.some(
        (input) =>
          input.siblings.has(provider.path) &&
          ownProviders(input).some(({ offersByKind }) => offersByKind.has("sharedObject")),
      ),
    );
  const isOnUsualPath = /^(include\/|src\/)?$/.test(folder);
  return wouldShow ? isOnUsualPath || isQuoted : isOnUsualPath && isQuoted;
}

/** Headers: those that sources include, those that these include, and those that the outputs pass on. */
export const c: Ecosystem = {
  name: "C headers",
  claims: /^include\/|\.framework\//,
  offers,
  start(scan) {
    const ownCopies = new Map<string, string[]>();
    const removed = new Set<string>();
    const noteRemovals = ({ text }: Document) => {
      for (const list of captures(text, REMOVAL))
        for (const word of words(list.replace(/[")]/g, " "))) removed.add(posix.basename(word));
    };
    const stays = (path: string) => !path.split("/").some((part) => removed.has(part));
    return {
      sourcePath(path) {
        const generated = path.replace(TEMPLATE_SUFFIX, "");
        if (!HEADER.test(generated)) return;
        for (let header = generated; ; header = header.slice(header.indexOf("/") + 1)) {
          if (scan.has("header", header) || scan.has("headerName", header)) append(ownCopies, header, path);
          if (!header.includes("/")) break;
        }
      },
      sources: [
        { path: HOLDS_C, read: readIncludes },
        { path: MAY_REMOVE, read: noteRemovals },
      ],
      outputs: [
        {
          path: /(^|\/)include\/|\.(h|hh|hpp|hxx)$/,
          read(document) {
            document.branch(0, document.text.length, { stage: "consumer" });
            readIncludes(document);
          },
        },
      ],
      explain(need) {
        const { kind, name, tag, strength } = need;
        const isInclude = tag === "quotedInclude" || tag === "angledInclude";
        if (!isInclude && !(strength === "mention" && (kind === "header" || kind === "headerName"))) return undefined;
        const copies = ownCopies.get(name) ?? [];
        // Build systems write a config.h from no template at all.
        if (
          (tag === "quotedInclude" && name === "config.h") ||
          copies.some((path) => stays(path) && isTaken(path, need, scan))
        )
          return "inert";
        return copies[0] ? { caveat: { kind: "ownCopy", subject: copies[0] } } : undefined;
      },
    };
  },
};
