import { expect, it } from "vitest";
import { applyEdits, removeRanges } from "../../src/fix/edits.ts";

it("applies edits given in any order, and refuses overlapping ones", () => {
  const edits = [
    { start: 2, end: 3, text: "" },
    { start: 0, end: 1, text: "xy" },
  ];
  expect(applyEdits("abcd", edits)).toBe("xybd");
  expect(() => applyEdits("abcd", [...edits, { start: 0, end: 2, text: "" }])).toThrow(/overlaps/);
});

it.each([
  ["[\n  a\n  X\n]", "[\n  a\n]"],
  ["[\r\n\tX \r\n\ta\r\n]", "[\r\n\ta\r\n]"],
  ["[\n  X X\n  X\n]", "[\n]"],
  ["[ a X b ]", "[ a b ]"],
  ["[ X X ]", "[ ]"],
  ["[X a X]", "[a]"],
  ["[ a X\r\n]", "[ a\r\n]"],
  ["  X # caf\xe9\n", "  # caf\xe9\n"],
  ["[ a Xb ]", "[ a b ]"],
  ["[ aXb ]", "[ a b ]"],
  ["a\nX", "a\n"],
])("removes each X from %j", (source, expected) => {
  const ranges = Array.from(source.matchAll(/X/g), ({ index }) => ({ start: index, end: index + 1 }));
  expect(removeRanges(source, ranges)).toBe(expected);
});
