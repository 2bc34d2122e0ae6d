import { posix } from "node:path";
import { type Document, needsOfFile, wordSet } from "../evidence/document.ts";
import { platformInPath, TESTS, VENDORED } from "../evidence/layout.ts";
import type { InputFiles, Need, Offer, Scanner } from "../evidence/model.ts";
import { parseIncludes } from "../formats/c-includes.ts";
import { parsePkgConfig } from "../formats/pkg-config.ts";
import { captures } from "../formats/text.ts";

const HEADER = /\.(h|hh|hpp|hxx|h\+\+|H|inl|inc|ipp|tcc|tpp|cuh|qh|qhpp|def)$/;
const C_FAMILY =
  /\.(c|cc|cpp|cxx|c\+\+|C|cppm|ixx|m|mm|cu|h|hh|hpp|hxx|h\+\+|H|inl|inc|ipp|tcc|tpp|cuh|qh|qhpp|def|S|y|yy|ypp|l|ll|lpp|lex|gperf|rl|re|xs|i|hsc|chs|F|F90|pyx|pxd)(\.in|\.cmake|\.meson)?$/;
const TEMPLATE_SUFFIX = /\.(in|cmake|meson|cmakein)$/;

/** A sub-folder that overlays these takes effect only through its own `.pc` file. */
const LIBC_HEADER =
  /^(sys|bits|net|netinet|arpa)\/|^(assert|ctype|dirent|err|errno|error|fcntl|getopt|grp|inttypes|limits|locale|math|memory|pwd|regex|signal|std\w+|strings?|time|types|unistd|utils?|wchar|config|version)\.h$/;
/** glibc has these; musl, macOS or the BSDs take them from a package. */
const SUPPLIED_BY_LIBC_HERE = wordSet("iconv.h libintl.h argp.h fts.h obstack.h execinfo.h");

export function readIncludes(document: Document, more?: Partial<Need>, text = document.text): void {
  for (const { header, quoted, optional, offset, conditions } of parseIncludes(text)) {
    // A header that includes its own name wraps another one.
    const tag = document.name === header ? undefined : quoted ? "quotedInclude" : "angledInclude";
    const detail = `${optional ? "may include" : "includes"} ${quoted ? `"${header}"` : `<${header}>`}`;
    document.need("header", header, offset, optional ? "possible" : "likely", detail, { conditions, tag, ...more });
  }
}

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
    const name = framework ? `${framework[1]}/${framework[2]}` : isStandard ? path.slice("include/".length) : path;
    const base = name.slice(name.lastIndexOf("/") + 1);
    const isGeneric = LIBC_HEADER.test(base);
    found.push({ kind: "header", name, file, needs, spellings: name === base && !isGeneric ? [base] : undefined });
    if (!isGeneric) found.push({ kind: "headerName", name: base, file });
    // Qt's build tools add each module's folder.
    if (/^Qt\w+\/[^/]+$/.test(name)) found.push({ kind: "header", name: base, file, needs });
    for (const folder of through) {
      const short = path.slice(folder.length);
      if (!LIBC_HEADER.test(short)) found.push({ kind: "header", name: short, file, needs });
    }
    const top = name.slice(0, Math.max(0, name.indexOf("/")));
    if (top && !topFolders.has(top)) {
      topFolders.add(top);
      found.push({ kind: "headerName", name: top.toLowerCase(), file });
    }
  }
  return found;
}

function readHeaderOfInput(document: Document, input: InputFiles, path: string): void {
  for (const { header, quoted, optional, offset, conditions } of parseIncludes(document.text)) {
    const beside = quoted ? posix.join(posix.dirname(path), header) : "";
    const name = input.files.has(beside) ? beside.replace(/^include\//, "") : header;
    const isUnconditional = !optional && conditions.every((condition) => condition.startsWith("!"));
    document.need("header", name, offset, isUnconditional ? "certain" : "possible", `includes ${header}`, {
      conditions,
    });
  }
}

/** How surely a header in the package's own tree is taken instead of an input's. */
type Shadow = "always" | "whenQuoted" | "perhaps";

function shadowOf(ownPath: string, header: string): Shadow {
  const folder = ownPath.slice(0, -header.length);
  if (VENDORED.test(folder) || TESTS.test(folder) || /compat|missing|fallback/i.test(folder)) return "perhaps";
  if (platformInPath(folder)) return "perhaps";
  return /^(include\/|src\/)?$/.test(folder) || /^(config|version)\.h$/.test(header) ? "always" : "whenQuoted";
}

export const headers: Scanner = {
  offers,
  start(scan) {
    const ownCopies = new Map<string, { path: string; shadow: Shadow }[]>();
    return {
      sourcePath(path) {
        const generated = path.replace(TEMPLATE_SUFFIX, "");
        if (!HEADER.test(generated)) return;
        for (let header = generated; ; header = header.slice(header.indexOf("/") + 1)) {
          if (scan.offers("header", header).length > 0) {
            ownCopies.set(header, [
              ...(ownCopies.get(header) ?? []).slice(-20),
              { path, shadow: shadowOf(generated, header) },
            ]);
          }
          if (!header.includes("/")) break;
        }
      },
      sources: [{ path: C_FAMILY, read: readIncludes }],
      outputs: [{ path: /(^|\/)include\/|\.(h|hh|hpp|hxx)$/, read: (it) => readIncludes(it, { stage: "consumer" }) }],
      finish() {
        scan.revise((need) => {
          const isQuoted = need.tag === "quotedInclude";
          if (!isQuoted && need.tag !== "angledInclude") return need;
          const copies = ownCopies.get(need.name) ?? [];
          const isOwn = copies.some(({ shadow }) => shadow === "always" || (isQuoted && shadow === "whenQuoted"));
          // Build systems write a config.h from no template at all.
          if (isOwn || (isQuoted && need.name === "config.h")) return undefined;
          if (!copies[0]) return need;
          return {
            ...need,
            strength: "possible",
            detail: `${need.detail}, but the source has its own ${copies[0].path}`,
          };
        });
        for (const header of SUPPLIED_BY_LIBC_HERE) {
          for (const { provider } of scan.offers("header", header)) {
            const declared = scan.inputs.find((input) => input.path === provider.path);
            const isShim = provider.offers.filter((offer) => offer.kind === "header").length <= 3;
            if (declared?.host !== 0 || !isShim) continue;
            const onlyOn = "platforms whose C library lacks it";
            scan.flag(provider, "possible", `include/${header}`, "stands in for a part of the C library", { onlyOn });
          }
        }
      },
    };
  },
};
