import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { archiveSymbols } from "../../src/formats/ar.ts";
import { bytesOf } from "../../src/formats/binary.ts";
import { ExpectedError } from "../../src/formats/errors.ts";
import { parseExecutable } from "../../src/formats/executable.ts";
import { scratch } from "../support/cli.ts";
import { fat, machO } from "../support/mach-o.ts";

const cwd = scratch({ "a.c": "double cos(double);\ndouble wave(double x) { return cos(x); }" });
execFileSync("sh", ["-ec", "gcc -shared -fPIC a.c -lm -Wl,-rpath,/a:/b -o a.so; gcc -c a.c; ar rcs a.a a.o"], { cwd });
const elf = readFileSync(join(cwd, "a.so"));
const archive = readFileSync(join(cwd, "a.a"));
const names = fc.uniqueArray(fc.stringMatching(/^[\w/.@]{1,30}$/), { maxLength: 5 });

test("an ELF file from the real linker", () => {
  const binary = parseExecutable(bytesOf(elf));
  expect(binary).toMatchObject({
    libraries: expect.arrayContaining(["libm.so.6"]),
    runPath: ["/a", "/b"],
    hasConstructors: false,
  });
  expect(binary.symbols()).toEqual({ imported: expect.arrayContaining(["cos"]), exported: ["wave"] });
});

test("the index of a real static library", () => expect(archiveSymbols(bytesOf(archive))).toEqual(["wave"]));

test("Mach-O gives back what was written, thin or fat", () => {
  fc.assert(
    fc.property(
      fc.record({ libraries: names, runPath: names, imported: names, exported: names }),
      fc.boolean(),
      (content, isFat) => {
        const binary = parseExecutable(bytesOf(isFat ? fat([machO(content), machO({})]) : machO(content)));
        expect({ libraries: binary.libraries, runPath: binary.runPath, ...binary.symbols() }).toEqual(content);
      },
    ),
  );
});

test("a Java class is not a fat file", () =>
  expect(parseExecutable(bytesOf(Buffer.from("cafebabe00000041", "hex")))).toBeUndefined());

test.each([
  ["ELF", elf],
  ["Mach-O", fat([machO({ libraries: ["a"], imported: ["b"] })])],
  ["ar", archive],
])("a damaged %s file is read or refused with a reason", (_, whole) => {
  const edits = fc.array(fc.tuple(fc.nat(Math.min(whole.length, 700) - 1), fc.nat(255)), { maxLength: 8 });
  fc.assert(
    fc.property(edits, fc.option(fc.nat(whole.length), { freq: 2, nil: undefined }), (changes, length) => {
      const damaged = Buffer.from(whole);
      for (const [at, byte] of changes) damaged[at] = byte;
      try {
        const bytes = bytesOf(damaged.subarray(0, length));
        parseExecutable(bytes)?.symbols();
        archiveSymbols(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(ExpectedError);
      }
    }),
  );
});
