import type { Scanner } from "../evidence/model.ts";
import { isScriptWriter } from "../evidence/text-inputs.ts";
import { type Derivation, isFixedOutput } from "../nix/derivation.ts";

interface Builder {
  name: string;
  made(derivation: Derivation): boolean;
  /** The names of the inputs that it adds by itself. A `.drv` does not mark them. */
  adds: RegExp;
  /** Its packages find their run-time dependencies through propagation. */
  propagates?: boolean;
}

const has =
  (...names: string[]) =>
  (derivation: Derivation) =>
    names.some((name) => derivation.attrs.has(name));

const BUILDERS: Builder[] = [
  { name: "the fetcher", made: isFixedOutput, adds: /./ },
  {
    name: "buildPythonPackage",
    made: ({ name, attrs }) =>
      /^(python|pypy)\d[\d.]*-/.test(name) || /-wrap-python-hook\b/.test(attrs.get("nativeBuildInputs") ?? ""),
    adds: /^((python|pypy)\d?|(wrap-python|ensure-newer-sources|(pypa|pip|egg|wheel|setuptools)-(build|install|unpack)|python-(remove-tests-dir|catch-conflicts|relax-deps|remove-bin-bytecode|runtime-deps-check|imports-check|namespaces|output-\w+(-src)?))-hook(\.sh)?)$/,
    propagates: true,
  },
  {
    name: "buildRustPackage",
    made: has("cargoBuildType"),
    adds: /^(rustc(-wrapper)?|(auditable-)?cargo(-bootstrap)?|cargo-\w+-hook(\.sh)?)$/,
  },
  { name: "buildGoModule", made: has("goModules", "GO111MODULE"), adds: /^go$/ },
  { name: "buildPerlPackage", made: has("fullperl"), adds: /^(perl|Module-Build)$/, propagates: true },
  {
    name: "the Haskell builder",
    made: has("setupCompilerEnvironmentPhase"),
    adds: /^(ghc(js|-binary)?|.*-ghc|remove-references-to|pkg-config-wrapper|hscolour|jailbreak-cabal|libiconv)$/,
    propagates: true,
  },
  {
    name: "buildNpmPackage",
    made: has("npmDeps"),
    adds: /^(nodejs(-slim)?|npm-\w+-hook(\.sh)?|python3|make-shell-wrapper-hook|cctools)$/,
  },
  {
    name: "qtModule",
    made: ({ pname, attrs }) => /^qt[a-z\d]+$/.test(pname) && attrs.has("dontWrapQtApps"),
    adds: /^(cmake|ninja|perl|qmake-hook|move-build-tree(-hook)?)$/,
    propagates: true,
  },
  { name: "makeScriptWriter", made: isScriptWriter, adds: /^make-(binary|shell)-wrapper-hook$/ },
];

/** Whether the package's builder, or a static build, needs its libraries propagated. */
export function requiresPropagation(derivation: Derivation): boolean {
  const isStatic = /-static-/.test(derivation.name) || /-static\b/.test(derivation.attrs.get("NIX_CFLAGS_LINK") ?? "");
  return isStatic || BUILDERS.some((builder) => builder.propagates && builder.made(derivation));
}

/** The author never wrote these inputs, so they are never findings. */
export const builders: Scanner = {
  start: (scan) => ({
    finish() {
      for (const builder of BUILDERS.filter((it) => it.made(scan.derivation))) {
        for (const { path, name, isText } of scan.inputs) {
          if (path && !isText && builder.adds.test(name))
            scan.flag(path, "certain", builder.name, "adds it", { tag: "settled" });
        }
      }
    },
  }),
};
