import { expect, test } from "vitest";
import { evidenceText, nixFile, report, verdicts } from "../support/cli.ts";
import { fat, machO } from "../support/mach-o.ts";

test("the load commands of a fat output decide the verdicts", async () => {
  const libraries = ["@rpath/libcalled.1.dylib", "@rpath/libidle.1.dylib"];
  const file = nixFile(
    `let dylib = name: runCommand "\${name}-1.0" { } "install -D \${./. + "/\${name}"} $out/lib/lib\${name}.1.dylib"; in
    stdenv.mkDerivation { pname = "app"; buildInputs = map dylib [ "called" "idle" "spare" ]; installPhase = "install -D \${./app} $out/bin/app"; }`,
    {
      app: fat([machO({}), machO({ libraries, imported: ["_called"] })]),
      ...Object.fromEntries(["called", "idle", "spare"].map((name) => [name, machO({ exported: [`_${name}`] })])),
    },
  );
  const [result] = (await report(["-f", file])).packages;
  expect(verdicts(result)).toEqual({ called: "used", idle: "used", spare: "unused" });
  // No link line made the file, so there is none to shorten.
  expect(evidenceText(result.inputs[1])).toMatch(/libidle.1.dylib, but uses none of its symbols/);
  expect(evidenceText(result.inputs[0])).toBe("$out/bin/app LC_LOAD_DYLIB libcalled.1.dylib");
});
