import { existsSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { evidenceText, fixture, nix, report, run } from "./cli.ts";

/**
 * Tests every case of a fixture file (see miniature/twins.nix). `expected` gives, by case, the verdict where the
 * subject is needed, a pattern for its evidence, and the twin's verdict if that is not `unused`.
 */
export function testTwins(name, expected) {
  let cases;
  let packages;

  beforeAll(async () => {
    const expression = `builtins.mapAttrs (_: it: {
      inherit (it) subject; used = it.used.drvPath; twin = it.twin.drvPath;
      without = it.without.drvPath or null; withoutPath = it.without.outPath or null;
    }) (import ${fixture(name)})`;
    cases = JSON.parse(
      await nix("nix-instantiate", "--eval", "--strict", "--json", "--read-write-mode", "-E", expression),
    );
    const all = Object.values(cases);
    ({ packages } = await report(all.flatMap((it) => [it.used, it.twin])));
    await run("nix-store", ["--realise", "--keep-going", ...all.flatMap((it) => it.without ?? [])]);
  });

  function subjectIn(drvPath, subject) {
    const result = packages.find((it) => it.drvPath === drvPath);
    expect(result.error).toBeUndefined();
    return result.inputs.find((input) => input.drvPath === subject);
  }

  test("every case has an expectation", () => expect(Object.keys(cases).sort()).toEqual(Object.keys(expected).sort()));

  test.each(Object.entries(expected))("%s", (key, [verdict, evidence, twinVerdict = "unused"]) => {
    const { used, twin, subject, withoutPath } = cases[key];
    const needed = subjectIn(used, subject);
    expect(needed.verdict, evidenceText(needed)).toBe(verdict);
    expect(`${evidenceText(needed)}\n${needed.advice}`).toMatch(evidence);
    const spare = subjectIn(twin, subject);
    expect(spare.verdict, `the twin: ${evidenceText(spare)}`).toBe(twinVerdict);
    // A failed build may leave a partial output behind, so Nix is asked.
    if (!withoutPath || !existsSync(withoutPath)) return;
    return expect(nix("nix-store", "--check-validity", withoutPath), "it builds without the subject").rejects.toThrow();
  });
}
