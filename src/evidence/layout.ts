import { platformNamed } from "../formats/platform.ts";
import type { Document } from "./document.ts";

// What the usual names of files and folders say about their part in a build.

export const TESTS =
  /(^|\/)(tests?|testing|testsuite|unit_?tests?|regress|specs?|t|__tests__)\/|(^|\/)(test[_-][^/]*|conftest\.py)$|[_-]tests?\.\w+$/i;

export const SHOWCASE = /(^|\/)(examples?|demos?|samples?|bench(marks?)?|fuzz(ers?|ing)?)\//i;

export const VENDORED =
  /(^|\/)(third[_-]?party|3rd[_-]?party|vendor(ed)?|bundled?|extern(al)?s?|ext|deps|contrib|subprojects)\//i;

export const MANUALS = /^share\/(doc|man|info|locale|gtk-doc|devhelp|help)(\/|$)/;

/** What `separateDebugInfo` keeps for a debugger (pkgs/build-support/setup-hooks/separate-debug-info.sh). */
export const DEBUG_DATA = /^(lib\/debug|src\/overlay)\//;

export const MAKEFILE =
  /(^|\/)((GNU|BSD)?[Mm]akefile[^/]*|[Mm]ake(vars|defs|\.\w+)|Kbuild|[Jj]ustfile|Imakefile)$|\.(mk|mak|make|am|ninja)(\.in)?$/;

/** Files that a build system reads by their fixed name, wherever it is sent. */
export const ENTRY_FILE = /(^|\/)((GNU)?[Mm]akefile(\.am|\.in)?|CMakeLists\.txt|meson\.build|configure(\.ac|\.in)?)$/;

export const isBuildFile = (path: string) =>
  MAKEFILE.test(path) ||
  ENTRY_FILE.test(path) ||
  /\.(m4|ac|cmake|pr[oif]|gypi?|cabal)$|(^|\/)meson[._]options/.test(path);

/** For services, editors and other distributions. A Nix build runs them only if it names them. */
export const FOREIGN_AUTOMATION =
  /(^|\/)(\.git(hub|lab|lab-ci)?|\.circleci|\.travis|\.builds|\.?ci|\.devcontainer|\.vscode|\.tx|debian|rpm)\//;

/** Files that only another system can run. To name one is not to run it. */
export const FOREIGN_RECIPE = new RegExp(
  [
    String.raw`(^|\/)(\.[\w.-]+\.ya?ml|\.[\w-]*(ignore|attributes|modules|config|mailmap|format|tidy)|appveyor\.yml|azure-pipelines\.yml)$`,
    String.raw`(^|\/)([\w.-]*(Docker|Container|Vagrant|Brew|Jenkins)file[\w.-]*|PKGBUILD|APKBUILD|Android\.(mk|bp)|snapcraft\.yaml)$`,
    String.raw`\.(spec|spec\.in|ebuild|nix|bat|cmd|ps1|sln|vcx?proj|filters|dsp|dsw|pbxproj|nsi|wxs|doap)$`,
  ].join("|"),
);

/** Text for people. A converter may read it, but runs nothing of it. */
export const PROSE = new RegExp(
  [
    String.raw`(^|\/)(README|NEWS|CHANGE(S|LOG)|Change[Ll]og|Changes|HISTORY|COPYING|L?GPL|COPYRIGHT|LICEN[CS]ES?|NOTICE|AUTHORS|CONTRIBUT\w+|CREDITS|THANKS|TODO|INSTALL|HACKING|FAQ|BUGS|MAINTAINERS|ABOUT-NLS|RELEASE[-_]?NOTES|WHATSNEW|whatsnew)([._-][^/]*)?$(?<!\.(sh|py|pl|c|h|mk|cmake))`,
    String.raw`\.(md|markdown|rst|adoc|asciidoc|org|tex|texi|texinfo|info(-\d+)?|pod|scd|man|mdoc|nro|[1-9][a-z]{0,2}|html?|rtf|pot?|dox)(\.in)?$`,
    String.raw`(^|\/)(docs?|Documentation|man)\/.*\.(txt|xml|sgml|css|svg|ya?ml)(\.in)?$(?<!CMakeLists\.txt|requirements\.txt)`,
  ].join("|"),
);

/** They record what a package manager chose, and run nothing. */
export const LOCK_FILE =
  /\.lock$|(^|\/)((package-lock|npm-shrinkwrap|\.cargo-checksum)\.json|pnpm-lock\.yaml|go\.sum)$/;

/** `win32` for `src/win32/io.c` or `io_win32.c`. */
export function platformInPath(path: string): string | undefined {
  if (!/win|mac|osx|bsd|linux|apple|solaris|android|haiku|msvc|mingw|ios|\.mm?$/i.test(path)) return undefined;
  if (/\.mm?$/.test(path)) return "darwin";
  return path.split(/[/_.-]/).findLast(platformNamed);
}

export const isGeneratedByAutomake = (text: string) => /^# \S+ generated (automatically )?by automake/.test(text);
export const isGeneratedByAutoconf = (text: string) =>
  /Generated (by GNU Autoconf|automatically using autoconf|by Autoconf)/.test(text.slice(0, 600));

/** Marks the needs of a script, which count in full only if something names the script. */
export function asScript(document: Document): Document {
  const runsUnnamed =
    document.isVendored || document.stage === "test" || /^(configure|setup\.py|\w+\.PL)$/.test(document.path);
  return runsUnnamed ? document : document.with({ script: document.name.replace(/\.in$/, "") });
}
