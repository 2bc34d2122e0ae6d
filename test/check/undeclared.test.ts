import { expect, test } from "vitest";
import { fixture, report } from "../support/cli.ts";

test("what only propagation brings is named with its derivation, and its consumers with the entry", async () => {
  const { packages } = await report(["--tree", "--file", fixture("placement"), "consumer"]);
  const [consumer, middle] = ["consumer", "middle"].map((name) => packages.find((result) => result.name === name));
  const [tiny] = middle.inputs;
  expect(consumer.undeclared).toEqual([
    {
      name: "tiny",
      drvPath: tiny.drvPath,
      path: tiny.path,
      through: "middle",
      evidence: [{ kind: "header", place: "main.c:1", detail: "includes <tiny.h>" }],
    },
  ]);
  expect(tiny.consumers).toEqual(["consumer"]);
  expect(middle.undeclared).toEqual([]);
});
