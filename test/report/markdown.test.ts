import fc from "fast-check";
import { expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { commitMessage } from "../../src/report/fix-commit.ts";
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
  expect(title("pname", unused, { attribute })).toBe(`${name}: drop unused zlib`);
});

test("the title names what changes if it fits, and after a fix only what was edited", () => {
  const moved = input("gen", "misplaced", { moveTo: "nativeBuildInputs" });
  expect(title("p", [...unused, input("systemd", "unused", { writtenAs: "udev" })])).toBe(
    "p: drop unused zlib and udev",
  );
  expect(title("p", [...unused, input("a".repeat(60), "unused")])).toBe("p: drop unused dependencies");
  expect(title("p", [...unused, moved])).toBe("p: clean up dependencies");
  const left = input("zlib", "unused", { fix: { edited: false, reason: "it is shared" } });
  expect(title("p", [left, { ...moved, fix: { edited: true } }])).toBe("p: move misplaced gen");
});

const proof = { kind: "proof", place: "the rebuild", detail: "without it gives the same output (/nix/store/p.drv)" };
const searched = { kind: "searched", place: "the source", detail: "needs none of it" };
const probe = { kind: "header", place: "main.c:3", detail: "includes <acl.h>" };
const edited = { edited: true, outputs: "equal" };

test("each fact stands once, and evidence against the change is not cited", () => {
  const verification = {
    removed: ["zlib", "pcre", "acl"],
    reproducible: true,
    closureBytesSaved: 3 * 2 ** 20,
    tests: [{ name: "version", passed: true }],
    consumers: [{ name: "app", passed: false }],
  };
  const fix = { ...edited, commit: "abc1234" };
  const inputs = [
    input("zlib", "unused", { evidence: [proof, searched], fix, saves: { bytes: 0, derivations: 0, rebuilds: 1200 } }),
    input("pcre", "unused", { evidence: [proof, searched], fix }),
    input("acl", "unused", { evidence: [proof, probe], fix }),
  ];
  expect(
    render(result("p", inputs, { verification, maintainers: ["someone", "Some One"] })),
  ).toBe(`p: drop unused zlib, pcre and acl

- Remove \`zlib\` and \`pcre\` from \`buildInputs\`: not needed by the source, the recipe or the outputs.
- Remove \`acl\` from \`buildInputs\`: of no use to this build.

Proven by a rebuild, which gives the same outputs. The run-time closure shrinks by 3.0 MiB. Also built against it: \`version\`. **Failed**: \`app\`.
To review: \`nixpkgs-review rev HEAD\`. At least 1,200 packages rebuild, so this should target \`staging\`.

Found and edited with nix-check-deps ${manifest.version}. Maintainers: @someone, Some One
`);
});

test("only a proof is called one, and packages without findings are left out", () => {
  const verification = { removed: ["zlib"], reproducible: true, tests: [], consumers: [] };
  const suppressed = input("acl", "unused", { suppressed: { by: "config", reason: "plugins" } });
  const built = input("zlib", "unused", { list: "propagatedBuildInputs", evidence: [searched], fix: edited });
  const text = render(result("a", [suppressed]), result("b", [built], { verification }), result("c", unused));
  expect(text.split("\n---\n\n").map((part) => part[0])).toEqual(["b", "c"]);
  expect(text).not.toMatch(/prove|staging/i);
  expect(text).toContain("A build does not show what is loaded at run time.");
  const mixed = render(result("p", [built, input("acl", "unused", { evidence: [proof], fix: edited })]));
  expect(mixed).toContain("Proven for `acl` by");
});

test("a commit message has no store path, handle or markup", () => {
  const detail = `runs /nix/store/${"a".repeat(32)}-gen-1.0/bin/gen as @someone asked in #12`;
  const moved = input("gen", "misplaced", {
    moveTo: "nativeBuildInputs",
    fix: edited,
    evidence: [{ ...probe, detail }],
  });
  expect(commitMessage([result("p", [moved], { maintainers: ["someone"] })])).toBe(`p: move misplaced gen

Move gen from buildInputs to nativeBuildInputs: main.c:3 runs
gen-1.0/bin/gen as someone asked in 12.

Built with the whole change: the outputs are the same.

Found and edited with nix-check-deps ${manifest.version}.
`);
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
