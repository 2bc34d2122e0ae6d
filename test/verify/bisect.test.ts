import fc from "fast-check";
import { expect, test } from "vitest";
import { bisect } from "../../src/verify/bisect.ts";

const candidate = (name, odds = "unused") => ({ name, odds, inputs: [{ name }], suppliers: [] });

/** Runs a bisection against a build that fails when `fails` says so of the names that are gone. */
async function run(candidates, fails) {
  const trials = new Set();
  const steps = bisect(candidates, async function* (without) {
    const names = without.map(({ name }) => name);
    trials.add(names.toSorted().join());
    return fails(names) ? { kind: "refuted", place: "", detail: "" } : { kind: "passed" };
  });
  const { removable, setbacks } = (await steps.next()).value;
  const namesOf = (list) => [...list].map(({ name }) => name);
  return { removable: namesOf(removable), refuted: namesOf(setbacks.keys()), builds: trials.size };
}

test("the set passes as a whole, and no other candidate could join it", async () => {
  const odds = fc.array(fc.constantFrom("unused", "doubtful", "used"), { minLength: 1, maxLength: 10 });
  // The build needs at least one member of each group.
  const groups = fc.array(fc.array(fc.nat(9), { minLength: 1, maxLength: 3 }), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(odds, groups, async (all, needs) => {
      const fails = (gone) => needs.some((group) => group.every((name) => gone.includes(name)));
      const { removable, refuted } = await run(
        all.map((chance, i) => candidate(i, chance)),
        fails,
      );
      expect(fails(removable)).toBe(false);
      expect(refuted.filter((name) => !fails([...removable, name]))).toEqual([]);
      expect(removable.length + refuted.length).toBe(all.length);
    }),
  );
});

test("one build settles all, and one culprit among 32 takes at most 11", async () => {
  const many = Array.from({ length: 32 }, (_, i) => candidate(i));
  expect((await run(many, () => false)).builds).toBe(1);
  for (const { name } of many) expect((await run(many, (gone) => gone.includes(name))).builds).toBeLessThanOrEqual(11);
});

test("a supplier does not take the blame for what it supplies", async () => {
  const [needed, supplier] = [candidate("needed", "doubtful"), candidate("supplier", "used")];
  needed.suppliers = supplier.inputs;
  const outcome = await run([needed, supplier], (gone) => gone.length === 2);
  expect(outcome).toMatchObject({ removable: ["supplier"], refuted: ["needed"] });
});
