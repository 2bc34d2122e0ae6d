import fc from "fast-check";
import { expect, test } from "vitest";
import { findFailedProbe } from "../../src/check/probe-logs.ts";
import { mesonStatements } from "../../src/formats/meson-statements.ts";
import { interpret } from "../../src/scanners/autotools/interpreter.ts";
import { run } from "../support/cli.ts";

const setup = (flags) => ({
  option: (name) => (name in flags ? { value: [flags[name]], because: { flag: name, isDefault: false } } : undefined),
  isVolatile: () => false,
  isKnownMacro: () => true,
});

const variable = fc.constantFrom("enable_a", "with_b", "want");
const value = fc.constantFrom("yes", "no", "auto");
const comparison = fc.oneof(
  fc
    .tuple(variable, fc.constantFrom("=", "!="), value)
    .map(([name, operator, text]) => `test "x$${name}" ${operator} x${text}`),
  variable.map((name) => `test -z "$${name}"`),
  fc.constant("test -e /"),
);
const condition = fc.oneof(
  comparison,
  fc.tuple(comparison, fc.constantFrom("&&", "||"), comparison).map((parts) => parts.join(" ")),
);
const { block } = fc.letrec((self) => ({
  block: fc.array(self("statement"), { minLength: 1, maxLength: 3 }).map((lines) => ["MARK", ...lines].join("\n")),
  statement: fc.oneof(
    { maxDepth: 3 },
    fc.tuple(variable, value).map((parts) => parts.join("=")),
    fc.tuple(comparison, variable, value).map(([test, name, text]) => `${test} && ${name}=${text}`),
    fc
      .tuple(condition, self("block"), self("block"))
      .map(([test, yes, no]) => `if ${test}; then\n${yes}\nelse\n${no}\nfi`),
    fc
      .tuple(variable, value, self("block"), self("block"))
      .map(([name, text, one, other]) => `case $${name} in\n${text})\n${one}\n;;\n*)\n${other}\n;;\nesac`),
  ),
}));

test("no arm that a real shell runs is called off", async () => {
  const samples = fc.sample(fc.tuple(block, value, value), { numRuns: 300, seed: 1 }).map(([text, a, b]) => ({
    code: text.replace(/MARK/g, (_, offset) => `echo ${offset}`.padEnd(12)),
    flags: { enable_a: a, with_b: b },
  }));
  const script = samples.map(
    ({ code, flags }) => `(enable_a=${flags.enable_a} with_b=${flags.with_b}\n${code}\n); echo end`,
  );
  const logs = (await run("sh", [], { input: script.join("\n") })).stdout.split("end\n");
  let switchedOff = 0;
  for (const [at, { code, flags }] of samples.entries()) {
    const ran = logs[at].trim().split("\n");
    for (const { start, end } of interpret(code, setup(flags)).arms.filter(({ off }) => off)) {
      switchedOff++;
      expect(ran, code).not.toContain(/echo (\d+)/.exec(code.slice(start, end))[1]);
    }
  }
  expect(switchedOff).toBeGreaterThan(100);
});

test("any text can be read", () => {
  const piece = fc.constantFrom(
    "if ",
    "; then ",
    "fi\n",
    "else\n",
    "case $x in ",
    "a) ",
    ";;",
    "esac\n",
    "AS_IF(",
    "[",
    "]",
    "(",
    ")",
    ",",
    "'",
    "\\\n",
    "x=1 ",
    "#",
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 60 }), (pieces) => {
      const text = pieces.join("");
      for (const { end } of interpret(text, setup({})).arms) expect(end).toBeLessThanOrEqual(text.length);
      for (const { text: token, offset } of mesonStatements(text).flat())
        expect(text.startsWith(token, offset)).toBe(true);
    }),
  );
});

test.each([
  ["checking for libfoo >= 1.2... no", true],
  ["Run-time dependency foo found: NO (tried pkgconfig)", true],
  ["-- Could NOT find Foo (missing: FOO_LIBRARY)", true],
  ["checking for foo... yes", false],
  ["checking for foobar... no", false],
])("the log line %s", (line, isFailure) =>
  expect(findFailedProbe(`start\n${line}\n`, ["foo"])?.number).toBe(isFailure ? 2 : undefined),
);
