import { createPatch } from "diff";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseIncludes } from "../../src/formats/c-includes.ts";
import { parseCMake } from "../../src/formats/cmake.ts";
import { macroCalls } from "../../src/formats/m4.ts";
import { parseMeson } from "../../src/formats/meson.ts";
import { parseUnifiedDiff } from "../../src/formats/patch.ts";
import { evaluateMarker, normalizeName, parseRequirement } from "../../src/formats/pep508.ts";
import { moduleNames, parsePkgConfig } from "../../src/formats/pkg-config.ts";
import { foreignPlatforms } from "../../src/formats/platform.ts";
import { parseShell } from "../../src/formats/shell.ts";
import { decodeText, lineCounter } from "../../src/formats/text.ts";

import { holds } from "../support/property.ts";

const name = fc.stringMatching(/^x[a-z0-9_]{0,8}$/);
const names = fc.array(name, { minLength: 1, maxLength: 5 });
const gap = fc.constantFrom(" ", "  ", "\t");

test("text reads the same however it was saved", () => {
  const savers = fc.constantFrom(
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
    (text) => Buffer.from(text, "utf16le"),
    (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  );
  holds(names, savers, (lines, save) =>
    expect(decodeText(save(`${lines.join("\n")}\n`))).toBe(`${lines.join("\n")}\n`),
  );
});

test("line numbers hold in any order of asking", () => {
  holds(fc.stringMatching(/^[a\n]{0,30}$/), fc.array(fc.nat(30)), (text, offsets) => {
    const lineAt = lineCounter(text);
    for (const offset of offsets) expect(lineAt(offset)).toBe(text.slice(0, offset).split("\n").length);
  });
});

test("includes, with their conditions", () => {
  holds(names, gap, (headers, space) => {
    const text = `#ifdef A\n${headers.map((it) => `${space}#${space}include${space}<${it}.h> // "no.h"\n`).join("")}#endif\nputs("#include <no.h>");`;
    expect(parseIncludes(text).map((it) => [it.header, it.conditions])).toEqual(
      headers.map((it) => [`${it}.h`, [" A"]]),
    );
  });
});

test.each([
  ["defined(_WIN32) || defined(__APPLE__)", "Windows or macOS"],
  ["defined(_WIN32) || defined(HAVE_X)", undefined],
  ["!defined(_WIN32)", undefined],
  ["__linux__", undefined],
  ["host_machine.system() == 'darwin' and x", "macOS"],
])("the condition %s", (condition, platforms) => expect(foreignPlatforms(condition, "Linux")).toBe(platforms));

test("m4 arguments, quoted and nested", () => {
  holds(names, (args) => {
    const [call] = macroCalls(`AC_X(${args.map((it) => `[${it}, f(]`).join(",\n  ")}) rest`, /AC_X/g);
    expect(call.args).toEqual(args.map((it) => `${it}, f(`));
  });
});

test("CMake commands, past comments and quotes", () => {
  holds(names, (args) => {
    const commands = parseCMake(
      `#[[ no(1)\n]] IF(WIN32)\nRun(${args.map((it) => `"${it} )" # no(2)\n`).join("")})\nendif()\nlast()`,
    );
    expect(commands[1]).toMatchObject({ name: "run", args: args.map((it) => `${it} )`), conditions: ["WIN32"] });
    expect(commands[3]).toMatchObject({ name: "last", conditions: [] });
  });
});

test("Meson calls, with keywords apart", () => {
  holds(names, (args) => {
    const { calls } = parseMeson(
      `if a\n  d = dependency(${args.map((it) => `'${it}#'`).join(", ")}, required: f('no')) # x('no')\nendif`,
    );
    expect(calls[0]).toMatchObject({ name: "dependency", strings: args.map((it) => `${it}#`), conditions: ["if a"] });
    expect(calls[0].keywords.get("required")).toEqual(["f"]);
  });
});

test("pkg-config's variables and module lists", () => {
  holds(names, fc.constantFrom("", " >= 1.2", ">=1", " = 3"), (modules, version) => {
    const fields = parsePkgConfig(`all=${modules.map((it) => it + version).join(", \\\n")}\nRequires: \${all} # no`);
    expect(moduleNames(fields.get("requires").value)).toEqual(modules);
  });
});

test("pkg-config's variables cannot grow without bound", () => {
  const doubling = Array.from({ length: 60 }, (_, i) => `v${i + 1}=\${v${i}}\${v${i}}`).join("\n");
  expect(parsePkgConfig(`v0=x\n${doubling}\nLibs: \${v60}`).get("libs").value).toHaveLength(65536);
});

test("PEP 508 requirements", () => {
  holds(name, names, fc.constantFrom("", ">=1,<2", " (==1.*)", " @ file:///a "), (project, extras, version) => {
    expect(parseRequirement(`${project.toUpperCase()}[${extras.join(", ")}]${version}; os_name == 'nt'`)).toEqual({
      name: normalizeName(project),
      extras: extras.map(normalizeName),
      marker: "os_name == 'nt'",
    });
  });
});

test("PEP 508 markers agree with the same expression in JavaScript", () => {
  const leaf = fc.nat(20).map((minor) => [`python_version < "3.${minor}"`, 11 < minor]);
  const { marker } = fc.letrec((tie) => ({
    marker: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc
        .tuple(tie("marker"), tie("marker"), tie("marker"))
        .map(([a, b, c]) => [`(${a[0]} or ${b[0]} and ${c[0]})`, a[1] || (b[1] && c[1])]),
    ),
  }));
  holds(marker, ([text, value]) => expect(evaluateMarker(text, { python_version: "3.11" })).toBe(value));
  expect(evaluateMarker("platform_machine == 'arm'", {})).toBeUndefined();
});

test("a patch turns the old text into the new", () => {
  const text = names.map((lines) => `${lines.join("\n")}\n`);
  holds(text, text, (before, after) => {
    fc.pre(before !== after);
    const [patch] = parseUnifiedDiff(createPatch("a/src/x.c", before, after), 1);
    expect([patch.path, patch.apply(before)]).toEqual(["src/x.c", after]);
  });
});

test("shell commands, wherever they stand", () => {
  const frames = fc.constantFrom(
    (it) => `x=$(${it} a)`,
    (it) => `if ${it}; then :; fi`,
    (it) => `f() { : | ${it}; }`,
    (it) => `: "\`${it}\`"`,
  );
  holds(name, frames, (program, frame) =>
    expect(parseShell(`# no\n${frame(program)}`).commands.map((it) => it.name)).toContain(program),
  );
});

test("no parser throws on noise", () => {
  const noise = fc.string({
    unit: fc.constantFrom(..."ab #()[]{}'\"\\$,:=\n", "if ", "#include ", "AC_X(", "@@ ", "--- "),
    maxLength: 60,
  });
  const parsers = [parseIncludes, parseCMake, parseMeson, parsePkgConfig, parseRequirement, parseShell];
  holds(noise, (text) => {
    for (const parse of [
      ...parsers,
      (it) => macroCalls(it, /AC_X/g),
      (it) => evaluateMarker(it, {}),
      (it) => parseUnifiedDiff(it, 1),
    ]) {
      expect(() => parse(text)).not.toThrow();
    }
  });
});
