import { platformNamed } from "../formats/platform.ts";

// What the usual names of files and folders say about their part in a build.

export const TESTS =
  /(^|\/)(tests?|testing|testsuite|unit_?tests?|regress|specs?|t|__tests__)\/|(^|\/)(test[_-][^/]*|conftest\.py)$|[_-]tests?\.\w+$/i;

export const VENDORED =
  /(^|\/)(third[_-]?party|3rd[_-]?party|vendor(ed)?|bundled?|extern(al)?s?|ext|deps|contrib|subprojects)\//i;

export const MANUALS = /^share\/(doc|man|info|locale|gtk-doc|devhelp|help)(\/|$)/;

/** Run by services and other distributions, never by a Nix build. */
export const FOREIGN_AUTOMATION = /(^|\/)(\.git|\.github|\.gitlab(-ci)?|\.circleci|\.travis|\.builds|\.?ci|debian)\//;

/** Copied in by Autotools. They name many tools, and need none of them. */
export const BOILERPLATE =
  /(^|\/)(ltmain\.sh|config\.(guess|sub|rpath)|install-sh|missing|depcomp|compile|ylwrap|test-driver|mkinstalldirs|ar-lib|mdate-sh|libtool\.m4|lt(options|sugar|version|~obsolete)\.m4)$/;

/** `win32` for `src/win32/io.c` or `io_win32.c`. */
export function platformInPath(path: string): string | undefined {
  if (!/win|mac|osx|bsd|linux|apple|solaris|android|haiku|msvc|mingw|ios|\.mm?$/i.test(path)) return undefined;
  if (/\.mm?$/.test(path)) return "darwin";
  return path.split(/[/_.-]/).findLast(platformNamed);
}
