import type { Ecosystem, PackageScanner } from "../../evidence/ecosystem.ts";
import { startCode } from "./code.ts";
import { startHooks } from "./hooks.ts";
import { startMakefiles } from "./makefiles.ts";
import { startMetadata } from "./metadata.ts";
import { offersOf } from "./offers.ts";
import { startPytest } from "./pytest-use.ts";
import { minorOf } from "./requirements.ts";
import { Setuptools } from "./setuptools.ts";

const ADDED_HOOK =
  /^(wrap-python|ensure-newer-sources|(pypa|pip|egg|wheel|setuptools)-(build|install|unpack)|python-(remove-tests-dir|catch-conflicts|relax-deps|remove-bin-bytecode|runtime-deps-check|imports-check|namespaces|output-\w+(-src)?))-hook(\.sh)?$/;

/** Only one of the parts has `inert`, and one `dormant`. */
function joined(parts: PackageScanner[]): PackageScanner {
  return {
    inert: parts.find(({ inert }) => inert)?.inert,
    dormant: parts.find(({ dormant }) => dormant)?.dormant,
    sources: parts.flatMap(({ sources = [] }) => sources),
    outputs: parts.flatMap(({ outputs = [] }) => outputs),
    sourcePath(path, modified) {
      for (const part of parts) part.sourcePath?.(path, modified);
    },
    installed(file) {
      for (const part of parts) part.installed?.(file);
    },
    finish() {
      for (const part of parts) part.finish?.();
    },
    isUnentered: (path) => parts.some((part) => part.isUnentered?.(path)),
    explain: (need) => parts.map((part) => part.explain?.(need)).find(Boolean),
  };
}

export const python: Ecosystem = {
  name: "Python",
  builders: [
    {
      // pkgs/development/interpreters/python/mk-python-derivation.nix
      name: "buildPythonPackage",
      made: ({ name, attrs }) =>
        /^(python|pypy)\d[\d.]*-/.test(name) || /-wrap-python-hook\b/.test(attrs.get("nativeBuildInputs") ?? ""),
      adds: ({ name }) => /^(python|pypy)\d?$/.test(name) || ADDED_HOOK.test(name),
      propagates: true,
      checksAfterInstall: true,
    },
    {
      // pkgs/development/interpreters/python/wrapper.nix
      name: "withPackages",
      made: ({ name }) => /^(python|pypy)\d.*-env$/.test(name),
      adds: ({ name, list }) => list !== "paths" || name === "bin",
    },
  ],
  claims: /^lib\/(python|pypy)[^/]*\//,
  searchPaths: [{ variable: /^PYTHONPATH/ }],
  interpreters: ["python3", "python"],
  offers: offersOf,
  start(scan) {
    const files = scan.providers.flatMap(
      ({ offersByKind }) => offersByKind.get("pythonModule")?.values().next().value?.[0]?.file ?? [],
    );
    const [minor, ...others] = new Set(files.map(minorOf));
    // With modules for two versions, either may be the one that runs the package.
    const interpreter = { minor: others.length === 0 ? minor : undefined, platform: scan.platform };
    const code = startCode(scan, interpreter);
    if (files.length === 0) return code;
    const setuptools = new Setuptools(scan, interpreter);
    const metadata = startMetadata(scan, interpreter, setuptools);
    return joined([code, metadata, startPytest(scan), startHooks(scan, setuptools), startMakefiles(scan)]);
  },
};
