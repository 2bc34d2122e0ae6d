import { existsSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { PackageChecker } from "../../src/check/check-package.ts";
import { prepareJobs } from "../../src/check/prepare.ts";
import { Derivations } from "../../src/nix/derivation.ts";
import { Nix } from "../../src/nix/nix.ts";
import { ALL_SCANNERS, ECOSYSTEMS } from "../../src/scanners/index.ts";
import { StoreFiles } from "../../src/tree/store-files.ts";
import { evidenceText, fixture, nix, report, run } from "./cli.ts";

const OPTIONS = { ignored: [], listHeaders: false, skipVerdicts: false, allEvidence: false };

/**
 * Tests every case of a fixture file (see miniature/twins.nix). `expected` gives, by case, the verdict where the
 * subject is needed, a pattern for its evidence, and the twin's verdict and evidence if they matter. `suspected` are
 * the cases where nothing needs the subject, and a scanner only keeps it in doubt.
 */
export function testTwins(name, expected, suspected = []) {
  let cases;
  let packages;
  let location;
  let jobs;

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
    const client = new Nix([]);
    location = await client.locateStore();
    const store = new StoreFiles(location);
    const session = { nix: client, store, derivations: new Derivations(store) };
    const options = { build: false, needsOutputs: true, keep: () => true, onLine() {} };
    ({ jobs } = await prepareJobs(
      session,
      all.map(({ used }) => used),
      options,
    ));
  });

  function subjectIn(drvPath, subject) {
    const result = packages.find((it) => it.drvPath === drvPath);
    expect(result.error).toBeUndefined();
    return result.inputs.find((input) => input.drvPath === subject);
  }

  test("every case has an expectation", () => expect(Object.keys(cases).sort()).toEqual(Object.keys(expected).sort()));

  /** Each case's verdict on its subject, by other scanners than the usual ones. */
  async function verdictsWith(scanners) {
    const checker = new PackageChecker(location, OPTIONS, undefined, scanners);
    const found = {};
    for (const [key, { used, subject }] of Object.entries(cases)) {
      const { result } = await checker.check(jobs.find((job) => job.derivation.drvPath === used));
      expect(result.error).toBeUndefined();
      found[key] = result.inputs.find((input) => input.drvPath === subject);
    }
    return found;
  }

  test.each(ECOSYSTEMS.map((ecosystem) => [ecosystem.name, ecosystem]))(
    "without the scanner of %s, no needed input is unused",
    async (_, off) => {
      // Which inputs a builder adds is no scanning: it says what the author wrote.
      const blind = { name: off.name, builders: off.builders };
      const found = await verdictsWith(ALL_SCANNERS.map((scanner) => (scanner === off ? blind : scanner)));
      expect(Object.keys(found).filter((key) => found[key].verdict === "unused" && !suspected.includes(key))).toEqual(
        [],
      );
    },
  );

  test("the order of the scanners does not matter", async () => {
    expect(await verdictsWith(ALL_SCANNERS.toReversed())).toEqual(await verdictsWith(ALL_SCANNERS));
  });

  test.each(Object.entries(expected))("%s", (key, [verdict, evidence, twinVerdict = "unused", twinEvidence = /./]) => {
    const { used, twin, subject, withoutPath } = cases[key];
    const needed = subjectIn(used, subject);
    expect(needed.verdict, evidenceText(needed)).toBe(verdict);
    expect(`${evidenceText(needed)}\n${needed.advice}`).toMatch(evidence);
    const spare = subjectIn(twin, subject);
    expect(spare.verdict, `the twin: ${evidenceText(spare)}`).toBe(twinVerdict);
    expect(evidenceText(spare)).toMatch(twinEvidence);
    // A failed build may leave a partial output behind, so Nix is asked.
    if (!withoutPath || !existsSync(withoutPath)) return;
    return expect(nix("nix-store", "--check-validity", withoutPath), "it builds without the subject").rejects.toThrow();
  });
}
