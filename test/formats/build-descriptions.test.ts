import fc from "fast-check";
import { expect, test } from "vitest";
import { parseControlFields } from "../../src/formats/control-fields.ts";
import { parseSExpressions } from "../../src/formats/s-expressions.ts";
import { holds } from "../support/property.ts";

const word = fc.stringMatching(/^[a-z][\w.-]{0,6}$/);
const { list } = fc.letrec((tie) => ({
  list: fc.array(fc.oneof({ maxDepth: 4 }, word, fc.constant("a (;) b"), tie("list")), { maxLength: 4 }),
}));

function written(value) {
  if (Array.isArray(value)) return `(${value.map(written).join(" ; (not this\n")})`;
  return value.includes(" ") ? `"${value}"` : value;
}
const plain = ({ atom, items }) => atom ?? items.map(plain);

test("S-expressions are read back as they were written, without their comments", () =>
  holds(list, (value) => {
    const text = written(value);
    const [whole, first] = parseSExpressions(text);
    expect(plain(whole)).toEqual([value]);
    expect([first.start, first.end]).toEqual([0, text.length]);
  }));

test("every part of unbalanced text lies inside its list", () =>
  holds(fc.string({ unit: fc.constantFrom(...'()"; \\\na') }), (text) => {
    for (const outer of parseSExpressions(text))
      expect(outer.items.filter(({ start, end }) => start < outer.start || end > outer.end)).toEqual([]);
  }));

test("a control field runs on over indented lines, with either line ending", () =>
  holds(fc.array(fc.tuple(word, word, word)), fc.constantFrom("\n", "\r\n"), (fields, lineEnd) => {
    const text = fields.map(([name, first, next]) => `${name}: ${first}${lineEnd}  ${next}: x${lineEnd}`).join("");
    expect(parseControlFields(text).map(({ name, value }) => [name, value])).toEqual(
      fields.map(([name, first, next]) => [name, `${first}${lineEnd}  ${next}: x`]),
    );
  }));
