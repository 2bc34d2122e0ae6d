import { beforeAll, expect, test } from "vitest";
import { cli, evidenceText, fixture, report, verdicts } from "../support/cli.ts";

const file = fixture("placement");
const EXPECTED = {
  toolInBuildInputs: ["gen buildInputs misplaced nativeBuildInputs"],
  hookInBuildInputs: ["make-shell-wrapper-hook buildInputs misplaced nativeBuildInputs"],
  libraryInNative: ["foo nativeBuildInputs misplaced buildInputs"],
  needlessPropagation: ["foo propagatedBuildInputs misplaced buildInputs"],
  neededPropagation: ["foo propagatedBuildInputs used"],
  staticPropagation: ["foo propagatedBuildInputs used"],
  testInputInNative: ["gen nativeBuildInputs misplaced nativeCheckInputs"],
  testInputInCheckList: ["gen nativeBuildInputs used"],
  interpreterInNative: ["gen nativeBuildInputs misplaced buildInputs"],
  interpreterInBoth: ["gen nativeBuildInputs used", "gen buildInputs used"],
  toolInBoth: ["gen nativeBuildInputs used", "gen buildInputs unused"],
  cross: [
    "gen nativeBuildInputs used",
    "foo nativeBuildInputs unused",
    "foo buildInputs used",
    "bar buildInputs doubtful",
  ],
};

let packages;
beforeAll(async () => {
  ({ packages } = await report(["--file", file, ...Object.keys(EXPECTED)]));
});

test.each(Object.entries(EXPECTED))("%s", (name, expected) => {
  const { inputs } = packages.find((it) => it.name === name);
  expect(inputs.map((it) => [it.name, it.list, it.verdict, it.moveTo ?? []].flat().join(" "))).toEqual(expected);
});

test("the output that is received and the ones that are used are named", () => {
  const [input] = packages.find((it) => it.name === "neededPropagation").inputs;
  expect(input).toMatchObject({ output: "dev", usedOutputs: ["dev", "out"] });
});

test("--json leaves out a derivation that another list still needs", async () => {
  expect((await cli(["--json", "--file", file, "toolInBoth"])).stdout).toBe("{}\n");
});

test("all twelve lists are judged", async () => {
  const [{ inputs }] = (await report(["--file", file, "everyList"])).packages;
  expect(new Set(inputs.map((it) => it.list)).size).toBe(12);
  expect(inputs.filter((it) => it.verdict !== "unused" || it.name !== `for-${it.list}`)).toEqual([]);
});

test("propagation is used once a consumer in the batch relies on it", async () => {
  const [alone] = (await report(["--file", file, "middle"])).packages;
  expect(verdicts(alone)).toEqual({ tiny: "unused" });
  expect(alone.inputs[0].advice).toMatch(/consumers/);

  const middle = (await report(["--tree", "--file", file, "consumer"])).packages.find((it) => it.name === "middle");
  expect(verdicts(middle)).toEqual({ tiny: "used" });
  expect(evidenceText(middle.inputs[0])).toMatch(/consumer: main\.c:1 includes <tiny\.h>/);
});
