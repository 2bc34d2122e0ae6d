import fc from "fast-check";
import { expect, test } from "vitest";
import { lostTests, testRunIn } from "../../src/verify/test-log.ts";
import { holds } from "../support/property.ts";

const runOf = (tests, probe = "") =>
  testRunIn(
    `Running phase: configurePhase\n${probe}\nRunning phase: checkPhase\n${tests}\nRunning phase: installPhase`,
    true,
  );

test.each([
  ["=== 5 passed in 0.1s ===", "=== 4 passed, 1 skipped in 0.1s ===", "passed go from 5 to 4"],
  ["\x1b[32m5 passed\x1b[0m", "\x1b[32m3 passed\x1b[0m", "passed go from 5 to 3"],
  ["Ran 7 tests in 0.2s\nOK", "Ran 7 tests in 0.2s\nOK (skipped=2)", "skipped go from 0 to 2"],
  ["PASS: a\nPASS: b", "PASS: a", "passed go from 2 to 1"],
  ["ok 1\nok 2", "ok 1\nok 2 # skip no module", "skipped go from 0 to 1"],
  ["All 9 tests were successful.", "8 tests were successful.\n1 test was skipped.", "passed go from 9 to 8"],
  ["Ok:      4\nSkipped: 0", "Ok:      3\nSkipped: 0", "passed go from 4 to 3"],
  ["100% tests passed, 0 tests failed out of 6", "100% tests passed, 0 tests failed out of 5", "run go from 6 to 5"],
  ["Files=3, Tests=40,  1 wallclock secs", "Files=3, Tests=31,  0 wallclock secs", "run go from 40 to 31"],
])("%j has more tests than %j", (before, after, change) => {
  expect(lostTests(runOf(before), runOf(after))).toEqual({ change: `the tests ${change}`, isFirm: true });
  expect(lostTests(runOf(after), runOf(before))).toBeUndefined();
});

test.each([
  ["an unknown runner prints less", "testing zip\ntesting tar", "testing tar"],
  ["a command is missing", "3 passed", "3 passed\nlint: command not found"],
  ["a phase is gone", "3 passed\nRunning phase: udevCheckPhase", "3 passed"],
])("it is a loss, though no firm one, when %s", (_, before, after) => {
  expect(lostTests(runOf(before), runOf(after))?.isFirm).toBe(false);
});

test("a phase that tidies up after pytest is no test", () => {
  expect(lostTests(runOf("3 passed\nRunning phase: pytestcachePhase"), runOf("3 passed"))).toBeUndefined();
  expect(lostTests(runOf("3 passed\nRunning phase: pytestCheckPhase"), runOf("3 passed"))).toBeDefined();
});

test("what changes by chance is not firm", () => {
  expect(lostTests(runOf("5 passed"), runOf("4 passed"), runOf("4 passed"))?.isFirm).toBe(false);
  expect(lostTests(runOf("seed abc"), runOf("seed def"), runOf("seed ghi"))).toBeUndefined();
});

test("order, times, paths, flags and other phases are no loss", () => {
  const linesOf = (n) => [`cc -I/s/${n}/include -O${n} t.c`, `took ${n}.5 seconds`, "testing tar", "done"];
  holds(fc.nat(), fc.nat(), (first, second) => {
    const before = runOf(`${linesOf(first).join("\n")}\ncheckPhase completed in 31 seconds`, "foo: yes");
    expect(lostTests(before, runOf(linesOf(second).reverse().join("\r\n"), "foo: skipped"))).toBeUndefined();
  });
});
