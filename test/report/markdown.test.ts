import fc from "fast-check";
import { expect, test } from "vitest";
import { renderMarkdown } from "../../src/report/markdown.ts";
import { code, prose } from "../../src/report/markdown-text.ts";
import { holds } from "../support/property.ts";
import { input, result } from "../suppress/results.ts";

const render = (...packages) => [...renderMarkdown({ packages, errors: [] })].join("");
const title = (...args) => render(result(...args)).split("\n")[0];
const unused = [input("zlib", "unused")];

test.each([
  [{ installable: "nixpkgs#python3Packages.foo" }, "python3Packages.foo"],
  [{ installable: ".#legacyPackages.x86_64-linux.lm_sensors^out" }, "lm_sensors"],
  [{ installable: "a.b", file: "." }, "a.b"],
  [{ installable: "." }, "pname"],
  [undefined, "pname"],
])("the title starts with the attribute path of %j", (attribute, name) => {
  expect(title("pname", unused, { attribute })).toBe(`${name}: drop unused dependency`);
});

test("the title says what changes, and after a fix only what was edited", () => {
  const moved = input("gen", "misplaced", { moveTo: "nativeBuildInputs" });
  expect(title("p", [...unused, input("acl", "unused")])).toBe("p: drop unused dependencies");
  expect(title("p", [...unused, moved])).toBe("p: clean up dependencies");
  const text = render(
    result("p", [
      input("zlib", "unused", { fix: { edited: false, reason: "it is shared" } }),
      { ...moved, fix: { edited: true } },
    ]),
  );
  expect(text).toMatch(/^p: move misplaced dependency\n/);
  expect(text).toContain("- [ ] Remove `zlib` from `buildInputs` by hand, if it is right: it is shared.");
  expect(text).not.toContain("Make the edit");
});

test("a verified package", () => {
  const proof = { kind: "proof", place: "the rebuild", detail: "without it gives the same output" };
  const verification = {
    removed: ["zlib"],
    reproducible: true,
    closureBytesSaved: 3 * 2 ** 20,
    tests: [{ name: "version", passed: true }],
    consumers: [{ name: "app", passed: false }],
  };
  const inputs = [input("zlib", "unused", { list: "propagatedBuildInputs", evidence: [proof] })];
  expect(
    render(result("p", inputs, { verification, maintainers: ["someone", "Some One"] })),
  ).toBe(`p: drop unused dependency

- Remove \`zlib\` from \`propagatedBuildInputs\`.
  - Proof: the rebuild without it gives the same output

**Checked**

- Rebuilt without \`zlib\`: the outputs are the same.
- Closure size saved: 3.0 MiB.
- Tests: \`version\` passed.
- Consumers: \`app\` **failed**.

**Still to do**

- [ ] Make the edit for \`zlib\`.
- [ ] Find out why \`app\` failed.
- [ ] Rebuild the other packages that depend on it: one may rely on \`zlib\` being propagated.
- [ ] Build it on the other platforms that it supports.
- [ ] Try the installed programs or libraries.

Maintainers: @someone, Some One
`);
});

test("nothing is claimed without a proof, and packages without findings are left out", () => {
  const verification = { removed: ["zlib"], reproducible: false, tests: [], consumers: [] };
  const suppressed = input("acl", "unused", { suppressed: { by: "config", reason: "plugins" } });
  const text = render(result("a", [suppressed]), result("b", unused, { verification }), result("c", unused));
  expect(text.split("\n---\n\n").map((it) => it[0])).toEqual(["b", "c"]);
  expect(text).toContain("not reproducible");
  expect(text).not.toContain("the outputs are the same");
});

test("untrusted text has markup, links and mentions only inside code spans", () => {
  const pieces = fc.constantFrom(
    "`",
    "``",
    " ",
    "\n",
    "a",
    "@me",
    "#1",
    "<b>",
    "[x](y)",
    "*",
    "\\",
    "http://x",
    "\x1b",
    ".",
  );
  holds(
    fc.array(pieces).map((it) => it.join("")),
    (text) => {
      for (const shown of [prose(text), code(text)]) {
        const outside = shown.replace(/(?<!`)(`+)(?!`).*?(?<!`)\1(?!`)/g, "");
        expect(outside).toMatch(/^[a .\ufffd]*$/);
      }
    },
  );
});
