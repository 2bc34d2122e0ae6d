import type { Document } from "../../evidence/document.ts";
import type { Explanation, Scan } from "../../evidence/ecosystem.ts";
import { isGeneratedByAutoconf, isGeneratedByAutomake } from "../../evidence/layout.ts";
import type { Need } from "../../evidence/model.ts";
import { once } from "../../evidence/tables.ts";
import { moduleNames } from "../../formats/pkg-config.ts";
import { detached } from "../../formats/text.ts";
import { hookOf } from "../stdenv/hook-offers.ts";

// The patterns are what the macros of pkg-config's pkg.m4 expand to. The shipped script is read, not the macros: it is
// what runs, and some versions of `PKG_PROG_PKG_CONFIG` stop when the tool is missing.

const USE = /(?<!\\)\$[({]?(?:ac_\w+_)?PKG_CONFIG(?:_set)?\b|\bpkg-config[ \t]+-|\bPKG_CONFIG_(?:PATH|LIBDIR)=/g;
/** From a use on, the code that comes to the same end whether pkg-config is missing or finds nothing. */
const HARMLESS = [
  // PKG_PROG_PKG_CONFIG
  /\$ac_cv_env_PKG_CONFIG_set" != "xset"; then\n[\s\S]{0,5000}?--atleast-pkgconfig-version \$_pkg_min_version; then\n/y,
  /(?<=if test -z ")\$PKG_CONFIG"; then\s+:\s+fi\b/y,
  // PKG_CHECK_EXISTS, and _PKG_CONFIG around it
  /(?<=test -n ")(?:\$PKG_CONFIG"; then\s+if test -n ")?\$PKG_CONFIG" && \\\n.*\\\$PKG_CONFIG --exists/y,
  // _PKG_SHORT_ERRORS_SUPPORTED, and the message for which it asks
  /\$PKG_CONFIG --atleast-pkgconfig-version 0\.20; then\s+_pkg_short_errors_supported=/y,
  /(?<=_PKG_ERRORS=`)\$PKG_CONFIG /y,
];
/** A question about modules that are spelled out. */
const QUERY =
  /\$PKG_CONFIG(?: +--(?:exists|(?:print|short|silence)-errors|cflags|libs|modversion|static|(?:variable|atleast-version)=[\w.]+))+ +("[\w .+<>=,-]+"|\w[\w.+-]*) *(?:2> ?\/dev\/null *)?[`);]/y;

function endOfMatch(pattern: RegExp, script: string, offset: number): number | undefined {
  pattern.lastIndex = offset;
  return pattern.test(script) ? pattern.lastIndex : undefined;
}

/** `PKG_CHECK_MODULES` leaves other values in these when it could not ask. It reads `pkg_failed` twice itself. */
function readsFailure(script: string): boolean {
  const count = (pattern: RegExp) => script.match(pattern)?.length ?? 0;
  return (
    count(/\$\{?pkg_failed\b/g) !== 2 * count(/elif test \$pkg_failed = untried/g) ||
    /\b(?:test|case) .*\$\{?\w+_PKG_ERRORS/.test(script)
  );
}

/** The modules that a script asks for. Undefined if it may find one, or does anything else with pkg-config. */
function modulesSoughtInVain(script: string, mayBeFound: (module: string) => boolean): string[] | undefined {
  const modules: string[] = [];
  let end = 0;
  for (const { index } of script.matchAll(USE)) {
    if (index < end) continue;
    end = HARMLESS.map((pattern) => endOfMatch(pattern, script, index)).find(Boolean) ?? index;
    if (end > index) continue;
    QUERY.lastIndex = index;
    const sought = moduleNames(QUERY.exec(script)?.[1] ?? "");
    if (sought.length === 0 || sought.some(mayBeFound)) return undefined;
    modules.push(...sought.map(detached));
  }
  return end === 0 || readsFailure(script) ? undefined : modules;
}

/** Tells when the shipped configure scripts ask pkg-config only for what it cannot find, and go on without it. */
export class PkgConfigQueries {
  private readonly scan: Scan;
  /** By script. Undefined until it is read and found to ask in vain. */
  private readonly sought = new Map<string, string[] | undefined>();
  private readonly ingredients = new Set<string>();
  private hasOwnPath = false;
  private readonly verdict = once(() => this.conclude());

  constructor(scan: Scan) {
    this.scan = scan;
  }

  /** Notes a `configure.ac`, or a file of macros. */
  noteIngredient(path: string): void {
    this.ingredients.add(path);
    const script = /^((?:.*\/)?configure)\.(?:ac|in)$/.exec(path)?.[1];
    if (script !== undefined && !this.sought.has(script)) this.sought.set(script, undefined);
  }

  /** What starts a configure script may show it modules that the build itself makes. */
  readCaller({ text }: Document): void {
    if (isGeneratedByAutoconf(text) || isGeneratedByAutomake(text)) return;
    this.hasOwnPath ||= /PKG_CONFIG_(PATH|LIBDIR)\b/.test(text);
  }

  readConfigure({ path, text }: Document): void {
    const { scan } = this;
    // The tool answers for a module of its own name.
    const mayBeFound = (module: string) => /^pkg-?conf/.test(module) || scan.has("pkgConfig", module);
    const modules = modulesSoughtInVain(text, mayBeFound);
    // A huge script comes in pieces, and only the last has the code of AC_OUTPUT.
    this.sought.set(path, modules && text.includes("$ac_cs_success") ? modules : undefined);
  }

  /** A bare `pkg-config` is not explained: the script may reach it in ways that we do not follow. */
  explain({ kind, name, act, subject = "", file = "" }: Need): Explanation | undefined {
    if (!this.ingredients.has(file)) return undefined;
    const isTool = name === "pkg-config" && (act === "looksFor" || act === "runs" || subject.startsWith("PKG_"));
    return (kind === "program" && isTool) || (kind === "variable" && name === "PKG_CONFIG")
      ? this.verdict()
      : undefined;
  }

  private conclude(): Explanation | undefined {
    const { derivation, providers } = this.scan;
    const lists = [...this.sought.values()];
    const otherHooks = providers.flatMap((provider) =>
      provider.offersByKind.get("program")?.has("pkg-config") ? [] : (hookOf(provider)?.text ?? []),
    );
    const widensSearch = [...derivation.attrs, ...otherHooks].flat().some((text) => text.includes("PKG_CONFIG"));
    if (lists.length === 0 || lists.includes(undefined) || widensSearch || this.hasOwnPath) return undefined;
    const flag = [...new Set(lists.flat())].sort().join(", ");
    return { off: { flag, isDefault: false, inVain: "notOffered" } };
  }
}
