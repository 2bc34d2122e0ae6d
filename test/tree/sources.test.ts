import { execFileSync } from "node:child_process";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Header } from "tar/header";
import { beforeAll, describe, expect, test } from "vitest";
import { evidenceText, nixFile, report, scratch, verdicts } from "../support/cli.ts";

const INCLUDE = "#include <tiny.h>\n";
const folder = scratch({
  "pkg/main.c": `/* padding */\n${INCLUDE}${"int x;\n".repeat(3000)}`,
  "secret/main.c": INCLUDE,
});
const shell = (command) => execFileSync("sh", ["-ec", command], { cwd: folder });
const at = (name) => join(folder, name);

function headerOnlyTar(entries) {
  return Buffer.concat([
    ...entries.map((entry) => {
      const header = new Header({ type: "File", mode: 0o644, size: 0, ...entry });
      header.encode();
      return header.block;
    }),
    Buffer.alloc(1024),
  ]);
}

const ARCHIVES = ["a.tar", "a.tar.gz", "a.tar.xz", "a.tar.bz2", "a.tar.zst", "a.zip"];
const ENCODINGS = {
  "bom.c": `\ufeff${INCLUDE}`,
  "crlf.c": `// x\r\n${INCLUDE.replace("\n", "\r\n")}`,
  "cr.c": `// x\r${INCLUDE.replace("\n", "\r")}`,
  "latin1.c": Buffer.from(`// caf\xe9\n${INCLUDE}`, "latin1"),
  "utf16.c": Buffer.from(`\ufeff${INCLUDE}`, "utf16le"),
  "utf16be.c": Buffer.from(`\ufeff${INCLUDE}`, "utf16le").swap16(),
};
const diff = (path, body) => `builtins.toFile "a.patch" ${JSON.stringify(`--- a/${path}\n+++ b/${path}\n${body}`)}`;
const REMOVES = diff("main.c", `@@ -1,3 +1,2 @@\n /* padding */\n-${INCLUDE} int x;\n`);
const MONOREPO = (inner) =>
  `sourceRoot = "source/a"; src = tree { "a/Makefile" = "${inner}"; "b/main.c" = "#include <tiny.h>"; };`;

const cases = {
  ...Object.fromEntries(ARCHIVES.flatMap((name) => [name, `cut-${name}`]).map((name) => [name, `src = ${at(name)};`])),
  ...Object.fromEntries(Object.keys(ENCODINGS).map((name) => [name, `src = ${at(name)};`])),
  ...Object.fromEntries(
    ["huge.tar.gz", "many.tar.gz", "flipped.zip", "a.deb", "escape", "escape.tar"].map((name) => [
      name,
      `src = ${at(name)};`,
    ]),
  ),
  srcs: `srcs = [ (tree { }) ${at("a.tar.gz")} ];`,
  large: `src = ${at("large.c")};`,
  patchRemoves: `src = ${at("a.tar.gz")}; patches = [ (${REMOVES}) ];`,
  patchAdds: `src = tree { "x.c" = "int x;"; }; patches = [ (${diff("x.c", `@@ -1 +1,2 @@\n+${INCLUDE} int x;\n`)}) ];`,
  patchCreates: `src = tree { }; patches = [ (${diff("new.c", `@@ -0,0 +1 @@\n+${INCLUDE}`)}) ];`,
  contextDiff: `src = tree { }; patches = [ (builtins.toFile "a.diff" "*** a/x.c\\n--- b/x.c\\n*** 1 ****\\n! int x;\\n--- 1 ----\\n! #include <tiny.h>\\n") ];`,
  outsideRoot: MONOREPO("all:"),
  reachedFromRoot: MONOREPO("all: ../b/main.o"),
  besideNixFile: `src = tree { }; postPatch = "cp \${builtins.toFile "extra.c" "#include <tiny.h>"} .";`,
};
const attribute = (name) => name.replaceAll(".", "_");
const file = nixFile(`builtins.mapAttrs (pname: attrs: stdenv.mkDerivation (attrs // {
  inherit pname; phases = "installPhase"; installPhase = "echo > $out";
  buildInputs = [ (files "tiny" { "include/tiny.h" = ""; }) (files "spare" { "include/spare.h" = ""; }) ];
})) { ${Object.entries(cases)
  .map(([name, attrs]) => `${attribute(name)} = { ${attrs} };`)
  .join("\n")} }`);

let packages;
const resultOf = (name, from = packages) => from.find((it) => it.name === attribute(name));

beforeAll(async () => {
  shell(
    "tar -cf a.tar pkg; gzip -k a.tar; xz -k a.tar; bzip2 -k a.tar; zstd -q a.tar; zip -qr0 a.zip pkg; mkdir escape",
  );
  for (const name of ARCHIVES) {
    const whole = readFileSync(at(name));
    writeFileSync(at(`cut-${name}`), whole.subarray(0, whole.length >> 1));
  }
  for (const [name, content] of Object.entries(ENCODINGS)) writeFileSync(at(name), content);
  writeFileSync(at("flipped.zip"), readFileSync(at("a.zip"), "latin1").replace("tiny.h", "tinx.h"), "latin1");
  writeFileSync(at("huge.tar.gz"), gzipSync(headerOnlyTar([{ path: "pkg/zeros", size: 2 ** 40 }])));
  const manyEntries = gzipSync(headerOnlyTar(Array(1000).fill({ path: "pkg/empty" })).subarray(0, -1024));
  writeFileSync(at("many.tar.gz"), Buffer.concat(Array(260).fill(manyEntries)));
  writeFileSync(at("large.c"), `${"int x;\n".repeat(1_500_000)}${INCLUDE}`);
  writeFileSync(at("a.deb"), "!<arch>\n");
  symlinkSync(at("secret/main.c"), at("escape/absolute.c"));
  symlinkSync(`${"../".repeat(12)}${at("secret")}`, at("escape/relative"));
  writeFileSync(
    at("escape.tar"),
    headerOnlyTar([{ path: "../../x.c", type: "SymbolicLink", linkpath: at("secret/main.c") }]),
  );
  ({ packages } = await report(["-f", file, ...Object.keys(cases).map(attribute)]));
});

const USED = { tiny: "used", spare: "unused" };
const UNKNOWN = { tiny: "unknown", spare: "unknown" };

test.each([
  ...ARCHIVES,
  ...Object.keys(ENCODINGS),
  "srcs",
  "patchAdds",
  "patchCreates",
  "contextDiff",
  "reachedFromRoot",
  "besideNixFile",
])("the include is found: %s", (name) => expect(verdicts(resultOf(name))).toEqual(USED));

test.each(["patchRemoves", "outsideRoot", "escape", "escape.tar"])("the include does not count: %s", (name) => {
  expect(verdicts(resultOf(name))).toEqual({ tiny: "unused", spare: "unused" });
});

test("lines are counted across the pieces of a large file", () => {
  expect(evidenceText(resultOf("large").inputs[0])).toBe("large.c:1500001 includes <tiny.h>");
});

test.each([
  ...ARCHIVES.map((name) => [`cut-${name}`, /cannot be read/]),
  ["flipped.zip", /fails its checksum/],
  ["huge.tar.gz", /more than 4 GiB/],
  ["many.tar.gz", /more than 250000 entries/],
])("%s makes the package unknown", (name, cause) => {
  expect(verdicts(resultOf(name))).toEqual(UNKNOWN);
  expect(resultOf(name).error).toMatch(cause);
});

test("an unsupported kind of archive is a blind spot", () => {
  expect(verdicts(resultOf("a.deb"))).toEqual(UNKNOWN);
  expect(evidenceText(resultOf("a.deb").inputs[0])).toMatch(/kind of archive is not supported/);
});

describe("with only Nix on PATH", () => {
  test("the built-in decompressors give the same answers", async () => {
    const PATH = scratch();
    for (const program of ["nix", "nix-store"]) {
      const real = String(shell(`command -v ${program}`)).trim();
      writeFileSync(join(PATH, program), `#!/bin/sh\nexec ${real} "$@"\n`, { mode: 0o755 });
    }
    const names = ARCHIVES.flatMap((name) => [name, `cut-${name}`]);
    const bare = await report(["-f", file, ...names.map(attribute)], { env: { ...process.env, PATH } });
    for (const name of names)
      expect(verdicts(resultOf(name, bare.packages)), name).toEqual(name.startsWith("cut") ? UNKNOWN : USED);
  });
});
