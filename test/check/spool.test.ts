import { expect, test } from "vitest";
import { Spool } from "../../src/check/spool.ts";

test("values come back whole, from memory and from disk", () => {
  const values = Array.from({ length: 30 }, (_, i) => ({ i, text: "é→".repeat(100_000 + i) }));
  const spool = new Spool();
  expect(values.map((value) => spool.add(value))).toEqual(values.map(({ i }) => i));
  expect(spool.get(25)).toEqual(values[25]);
  expect([...spool]).toEqual(values);
});
