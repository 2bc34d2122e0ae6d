import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BuildFailures } from "../../src/nix/build-failures.ts";
import { PIECE_BYTES } from "../../src/tree/file-tree.ts";
import { StoreFiles } from "../../src/tree/store-files.ts";
import { compareBuilds } from "../../src/verify/compare.ts";
import { Listings } from "../../src/verify/listings.ts";
import { Normaliser } from "../../src/verify/normalise.ts";
import { scratch } from "../support/cli.ts";
import { machO } from "../support/mach-o.ts";
import { holds } from "../support/property.ts";

/** Runs a script twice, as the original (with `$gone` set) and as the rebuild, and compares what it leaves in `$out`. */
async function differences(script) {
  const storeDir = scratch();
  const [before, after, gone] = ["a", "b", "g"].map((letter) => join(storeDir, `${letter.repeat(32)}-x`));
  for (const out of [before, after]) {
    mkdirSync(out);
    const env = { PATH: `/usr/bin:${process.env.PATH}`, out, gone: out === before ? gone : "" };
    execFileSync("bash", ["--norc", "-ec", script], { cwd: out, env });
  }
  const store = new StoreFiles({ storeDir, realDir: storeDir });
  const normaliser = new Normaliser(store, new Map([[after, before]]), new Listings(new Set([gone])));
  const [original, rebuilt] = [before, after].map((path) => new Map([["out", { path, references: [] }]]));
  const found = await compareBuilds(original, rebuilt, normaliser);
  return [
    ...found.differences.map(({ level, place, change }) => `${level}: ${place} ${change}`),
    ...[...found.lostListings.values()].map((place) => `listed in ${place}`),
  ].join("\n");
}

const compile = (code, flags = "") => `echo "${code}" | gcc -x c - -shared -fPIC ${flags} -o lib.so`;

test.each([
  ["a link and a name with the own hash", "ln -s $out/x link; touch ${out##*/}"],
  ["a hash across two pieces", `(head -c $((${PIECE_BYTES} - \${#out} + 20)) /dev/zero; echo $out) > big`],
  ["a zip file", "echo $out > a; touch -d 200${#gone}-01-01 a || true; zip -qm x.zip a"],
  [
    "a wheel's record",
    'mkdir x.dist-info; echo "a,sha256=$(md5sum <<< $out | cut -c-9),${#gone}" > x.dist-info/RECORD',
  ],
  ["bytecode", `echo "x='$out'" > m.py; python3 -m compileall -q --invalidation-mode unchecked-hash m.py`],
  ["debug information in a static library", 'echo "int f;" | gcc -xc - -c -g -gz -o f.o; ar rcs lib.a f.o; rm f.o'],
  ["a run path that nothing searches", compile("int f;", "-Wl,--enable-new-dtags,-rpath,/x${gone:+:$gone/lib}")],
  ["debug information", compile('char *f() { return \\"$out\\"; }', "-g -gz -Wl,--build-id")],
  ["a shrunk run path", `${compile("int f;", "-Wl,-rpath,/x${gone:+:$gone/lib}")}; patchelf --set-rpath /x lib.so`],
])("%s is no difference", async (_, script) => expect(await differences(script)).toBe(""));

/** As make-binary-wrapper.sh writes one: the code follows from the command, which it records. */
const binaryWrapper = (flags) => `cat > w.c <<END
char *doc = "# The C-code for this binary wrapper has been generated using the following command:\\n\\n"
  "makeCWrapper '/x'${flags}\\n"\${gone:+, *prefix};
END
gcc -shared w.c -o w; rm w.c`;
const NEXT_FLAG = " \\\\\\\\\\\\n    ";

test.each([
  ["nix-support/propagated-build-inputs", "[ -z $gone ] || { mkdir nix-support; echo $gone > $file; }"],
  ["x.pc", 'echo "Libs: -L$out/lib${gone:+ -isystem $gone/include -L$gone/lib} -lx" > $file'],
  ["flags.gz", 'echo "cc${gone:+ -I$gone/include}" | gzip > $file'],
  ["wrapper", "echo export GIO_EXTRA_MODULES=/a${gone:+:$gone/lib/gio/modules} > $file"],
  ["w", binaryWrapper(`\${gone:+${NEXT_FLAG}--prefix 'PATH' ':' '$gone/bin'}`)],
  ["lib.so", compile("void dlopen(); void f() { dlopen(); }", "-Wl,-rpath,/x${gone:+:$gone/lib}")],
  ["lib.so", compile("int f;", "-Wl,--disable-new-dtags,-rpath,/x${gone:+:$gone/lib}")],
])("%s lists the input for later", async (file, script) => {
  expect(await differences(`file=${file}; ${script}`)).toBe(`listed in $out/${file}`);
});

test.each([
  [binaryWrapper(`\${gone:+${NEXT_FLAG}--set 'FEATURE' 'on'}`), "content: $out/w differs"],
  ['echo "int f = 1${gone:+1};" | gcc -xc - -c -o f.o; ar rcs lib.a f.o; rm f.o', "content: $out/lib.a differs"],
  ["touch x; [ -z $gone ] || chmod +x x", "shape: $out/x is a plain file, and was an executable"],
  ["[ -z $gone ] || mkdir -p a/b", "shape: $out/a is missing"],
  ["ln -s x${gone:+y} link", "shape: $out/link is a link to x, and was a link to xy"],
  ["echo run ${gone:+$gone/bin/tool} > x", "content: $out/x differs"],
  ["echo PLUGINS=/a${gone:+:$gone/lib/plugins} > x", "content: $out/x differs"],
  ["echo ${gone:+on} | gzip > x.gz", "content: $out/x.gz differs inside"],
  ["printf '\\37\\213%s' $gone > x.gz", "unclear: $out/x.gz differs, and cannot be unpacked"],
  ["mkdir nix-support; echo ${gone:+on} > nix-support/setup-hook", "content: $out/nix-support/setup-hook differs"],
  [compile("int f${gone:+, feature};"), "shape: $out/lib.so loses feature"],
  [compile("int f() { return 1${gone:+1}; }"), "content: $out/lib.so differs"],
  [compile("int f;", "-Wl,-rpath,/x${gone:+:/y}"), "content: $out/lib.so differs"],
  [`${compile("int f;")}; echo \${gone:+payload} >> lib.so`, "content: $out/lib.so differs"],
  ["printf '\\177ELF\\0%s' ${gone:+cut} > x", "content: $out/x differs"],
  [
    compile('char *flags = \\"${gone:+-I$gone/include}\\";'),
    "unclear: $out/lib.so differs, perhaps only because it listed the input",
  ],
])("%s is a difference", async (script, expected) => expect(await differences(script)).toBe(expected));

test("a Mach-O file's id is no difference, and its libraries are", () => {
  const normaliser = new Normaliser(
    new StoreFiles({ storeDir: "/s", realDir: "/s" }),
    new Map(),
    new Listings(new Set()),
  );
  const digest = (id, library) => {
    const file = machO({ libraries: [id, library] });
    file.writeUInt32LE(0x1b, 32);
    return normaliser.digest("x", file);
  };
  expect(digest("one", "libz")).toBe(digest("two", "libz"));
  expect(digest("one", "libz")).not.toBe(digest("one", "liby"));
});

test("a search path reads the same with and without its erased entries", () => {
  const stanza = (path) =>
    `PATH=\${PATH:+':'$PATH':'}\nPATH=\${PATH/':''${path}/bin'':'/':'}\nPATH='${path}/bin'$PATH\nPATH=\${PATH#':'}\nPATH=\${PATH%':'}\nexport PATH\n`;
  const forms = [
    (paths) => `export PATH='${paths.map((path) => `${path}/bin`).join(":")}'`,
    (paths) => `addsitedir(p, k), [${paths.map((path) => `'${path}/lib/python3.13/site-packages'`).join(",")}], x`,
    (paths) => `#!/bin/perl${paths.map((path) => ` -I${path}/lib/perl5/site_perl`).join("")}\n`,
    (paths) => `use lib ${["/own", ...paths].map((path) => `"${path}/lib/perl5/site_perl"`).join(", ")};`,
    (paths) => `#!/bin/sh\n${paths.map(stanza).join("")}exec x`,
  ];
  const listings = new Listings(new Set(["/s/gone", "/s/g++"]));
  const paths = fc.array(fc.constantFrom("/s/gone", "/s/g++", "/s/kept", "/s/gone-not"), { maxLength: 5 });
  holds(fc.constantFrom(...forms), paths, (form, all) => {
    expect(listings.erased(form(all))).toBe(form(all.filter((path) => !listings.has(path))));
  });
});

const remote = "building '/s/a.drv' on 'ssh://b'...\n";
const hookExit = "error: builder for '/s/a.drv' failed with exit code 1";

test.each([
  [`${remote}error: build of '/s/a.drv' on 'ssh://b' failed: builder for '/s/a.drv' failed with exit code 2`, true],
  [`${remote}error: build of '/s/a.drv' on 'ssh://b' failed: unexpected end-of-file\n${hookExit}`, false],
  [`${remote}error: unexpected end-of-file\n${hookExit}`, false],
  [`${hookExit}\n       note: build failure may have been caused by lack of free disk space`, false],
  ["resolved derivation: '/s/a.drv' -> '/s/b.drv'...\nerror: builder for '/s/b.drv' failed with exit code 2", true],
  ["error: 1 dependencies of derivation '/s/a.drv' failed to build", undefined],
])("whether the builder is at fault in %j", (said, expected) => {
  const failures = new BuildFailures();
  for (const line of said.split("\n")) failures.read(line);
  expect(failures.of("/s/a.drv")?.isBuilders).toBe(expected);
});

test.skipIf(process.platform !== "linux")("names that are not UTF-8 are compared by their bytes", async () => {
  const script = String.raw`
    mkdir $'caf\xe9'; echo $out > $'caf\xe9/same\xff'; echo $gone | wc -c > $'\xe9'
    if [ -n "$gone" ]; then ln -s $'\xe8' link; else ln -s $'\xe9' link; fi`;
  const found = await differences(script);
  expect(found).toContain(String.raw`shape: $out/link is a link to \xe9, and was a link to \xe8`);
  expect(found).toContain(String.raw`content: $out/\xe9 differs`);
  expect(found).not.toContain("same");
});
