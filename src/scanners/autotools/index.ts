import { posix } from "node:path";
import { readCommands } from "../../evidence/commands.ts";
import { type Document, needsOfText } from "../../evidence/document.ts";
import type { Ecosystem, Scan } from "../../evidence/ecosystem.ts";
import { readIncludes } from "../../evidence/includes.ts";
import { isGeneratedByAutoconf, isGeneratedByAutomake } from "../../evidence/layout.ts";
import type { Guard, InputFiles, Need, Offer } from "../../evidence/model.ts";
import { firstSwitch, lazily } from "../../evidence/switches.ts";
import { once } from "../../evidence/tables.ts";
import { append } from "../../formats/collections.ts";
import { blank, spaces, withoutHashComments } from "../../formats/text.ts";
import { recipeHolds } from "../../nix/derivation.ts";
import { configurerOf } from "../stdenv/configurer.ts";
import { AutotoolsFlow } from "./flow.ts";
import { BUILT_IN, COMMENT, definitionsIn, readCode, without } from "./macros.ts";
import { PkgConfigQueries } from "./pkg-config-queries.ts";
import { Regeneration } from "./regeneration.ts";
import { ShippedProducts } from "./shipped.ts";

/** Copied in by Autotools. They name many tools, and need none of them. */
const BOILERPLATE =
  /(^|\/)(ltmain\.sh|config\.(guess|sub|rpath)|install-sh|missing|depcomp|compile|ylwrap|test-driver|mkinstalldirs|ar-lib|mdate-sh|py-compile|texinfo\.tex|libtool\.m4|lt(options|sugar|version|~obsolete)\.m4)$/;

const isBoilerplate = (path: string, head: () => string) =>
  BOILERPLATE.test(path) &&
  (/\.\w+$/.test(path) || /scriptversion|Free Software|X Consortium|X11R5|Public domain|GNU/.test(head()));
/** Should another build system start Autotools after all, the files that these were made from tell what is needed. */
const isBoilerplateOrDerived = (path: string, head: () => string) =>
  isBoilerplate(path, head) ||
  (/(^|\/)(Makefile\.in|aclocal\.m4)$/.test(path) &&
    /^#.* generated (by automake|automatically by aclocal)/.test(head()));
const MAINTAINER_SCRIPT = /(^|\/)(autogen|bootstrap|buildconf)(\.sh|\.conf)?$/;
const AUTOTOOLS_FILE = /(^|\/)(configure(\.ac|\.in)?|(GNU)?Makefile\.(am|in)|(autogen|bootstrap)(\.sh)?)$|\.(m4|am)$/;
const MAY_CONFIGURE = /[Mm]akefile[^/]*$|CMakeLists\.txt$|\.(mk|am|sh|py|pl|PL|rb|rs|cmake|site)$/;

function offers(input: InputFiles): Offer[] {
  return input.matching("share", /^aclocal[^/]*\/[^/]+\.m4$/).flatMap(({ file }) => {
    const text = input.store.readText(file) ?? "";
    return Array.from(
      text.matchAll(/^[ \t]*(?:AC_DEFUN(?:_ONCE)?|AU_DEFUN|AU_ALIAS|m4_defun)\(\[?(\w+)/gm),
      (match) => {
        const name = match[1] ?? "";
        const needs = once((): Need[] => {
          if (BUILT_IN.has(name)) return [];
          const whole = input.store.readText(file) ?? "";
          const code = blank(whole, COMMENT);
          const definition = definitionsIn(code).find((call) => call.args[0] === name);
          if (!definition) return [];
          const { offset, end } = definition;
          return needsOfText(whole, file, (document) =>
            readCode(document.slice(offset, end), code.slice(offset, end), false),
          );
        });
        return { kind: "macro", name, file, needs, code: () => (BUILT_IN.has(name) ? [] : [file]) };
      },
    );
  });
}

/** A project with two build systems is built by the one whose hook configures it. */
function isPassedOver(scan: Scan): boolean {
  const isNamed = recipeHolds(scan.derivation, /autoreconf|autogen|\/configure\b/);
  return /^(cmake|meson)$/.test(configurerOf(scan)) && !isNamed && !scan.has("program", "autoconf");
}

export const autoconf: Ecosystem = {
  name: "Autotools",
  claims: /^share\/aclocal/,
  // pkgs/development/tools/misc/automake/setup-hook.sh
  searchPaths: [{ variable: /^ACLOCAL_PATH/, readBy: ["aclocal"] }],
  drivers: ["autoconf", "autoheader", "autom4te", "autoreconf", "aclocal", "automake", "libtoolize", "autopoint"],
  offers,
  start(scan) {
    if (isPassedOver(scan)) return { isBoilerplate: isBoilerplateOrDerived, dormant: AUTOTOOLS_FILE };
    const flow = new AutotoolsFlow(scan);
    const shipped = new ShippedProducts(scan);
    const regeneration = new Regeneration(scan);
    const ownMacros = new Map<string, (() => void)[]>();
    /** The guards around each call of a macro. */
    const calls = new Map<string, (() => Guard[])[]>();
    const generated = new Map<string, Document>();
    const described = new Set<string>();
    const subprojects = new Set<string>();
    // Macros are read only when configure is made anew.
    const regenerates = ["aclocal", "autoreconf"].some(
      (name) => scan.has("program", name) || recipeHolds(scan.derivation, name),
    );
    const runsShipped = !regenerates && !scan.has("program", "autoconf");
    const queries = runsShipped && scan.has("program", "pkg-config") ? new PkgConfigQueries(scan) : undefined;

    function run(document: Document, code: string, guardsAt: (offset: number) => Guard[], isMain = false): void {
      for (const { 0: name, index } of code.matchAll(/\b\w*[A-Z]\w*_\w+|\b\w+_\w*[A-Z]\w*|\b\w+_\w+(?=\(|$)/gm))
        append(calls, name, () => guardsAt(index));
      readCode(document, code, isMain);
    }

    function runMacro(name: string, body: Document, code: string): void {
      const neverCalled = lazily(() => {
        const switches = (calls.get(name) ?? []).map((guards) => firstSwitch(guards()));
        return switches.includes(undefined) ? undefined : switches[0];
      });
      body.branch(0, code.length, { guards: [neverCalled] });
      flow.noteMacro(name, code);
      // Its own name in the definition is no call.
      const inner = code.replace(name, spaces).replace(/^\w+/, spaces);
      const guardsAt = subprojects.size === 0 ? flow.read(body, inner, name) : () => [];
      run(body, inner, (offset) => [neverCalled, ...guardsAt(offset)]);
    }

    function readSource(document: Document): void {
      const isConfigure = /^configure\.(ac|in)$/.test(document.name);
      if (isConfigure) described.add(document.path.replace(/\.\w+$/, ""));
      if (isConfigure && !document.isTopLevel) subprojects.add(posix.dirname(document.path));
      const code = blank(document.text, COMMENT);
      const definitions = definitionsIn(code);
      if (isConfigure || definitions.length > 0) queries?.noteIngredient(document.path);
      for (const { args, offset, end } of definitions) {
        const name = args[0] ?? "";
        document.explain(offset, end);
        if (BUILT_IN.has(name)) continue;
        append(ownMacros, name, () =>
          document.revive(offset, end, (body) => runMacro(name, body, code.slice(offset, end))),
        );
      }
      // Outside its definitions, aclocal.m4 holds only helpers of the macros that it copied.
      if (/^# generated automatically by aclocal/.test(document.text)) {
        document.explain();
        return;
      }
      const rest = without(code, definitions);
      const isMain = isConfigure && document.isTopLevel;
      if (!isMain) flow.noteMacro(document.path, rest);
      run(document, rest, isMain ? flow.read(document, rest) : () => [], isMain);
    }

    function readGenerated(script: Document): void {
      if (script.path === "configure") flow.read(script, withoutHashComments(script.text));
      readCommands(script, script.text, "possible");
      readIncludes(script, { strength: "possible", tag: undefined });
    }

    return {
      isBoilerplate,
      dormant: MAINTAINER_SCRIPT,
      sourcePath(path, modified) {
        shipped.note(path, modified);
        regeneration.note(path, modified);
        if (path.endsWith("Makefile.am")) described.add(path.replace(/am$/, "in"));
      },
      sources: [
        { path: /(^|\/)configure\.(ac|in)$|\.(m4|ac)$/, read: readSource },
        ...(queries ? [{ path: MAY_CONFIGURE, interpreter: /./, read: queries.readCaller.bind(queries) }] : []),
        { path: /\.am$/, read: (document) => document.isVendored || flow.readAutomake(document, subprojects) },
        {
          path: /(^|\/)(configure|Makefile\.in)$/,
          read(document) {
            if (!isGeneratedByAutoconf(document.text) && !isGeneratedByAutomake(document.text)) return;
            document.explain();
            if (document.name === "configure") {
              regeneration.readConfigure(document);
              queries?.readConfigure(document);
            }
            if (!described.has(document.path)) generated.set(document.path, document);
          },
        },
      ],
      finish() {
        // The map grows as bodies are read.
        for (const name of calls.keys()) for (const readBody of ownMacros.get(name) ?? []) readBody();
        // A release may lack the macros that its configure was made with.
        const lacksMacros =
          !regenerates && ownMacros.size === 0 && [...calls.keys()].some((name) => /^(AX|PKG|gl|AM_PATH)_/.test(name));
        for (const [path, script] of generated) {
          if (!described.has(path) || (lacksMacros && path === "configure"))
            script.revive(0, script.text.length, readGenerated);
        }
        regeneration.flagHooks();
      },
      explain: (need) =>
        (need.kind === "macro" && !regenerates) || shipped.explains(need) ? "inert" : queries?.explain(need),
    };
  },
};
