import type { PackageScanner, Scan } from "../../evidence/ecosystem.ts";
import type { Need } from "../../evidence/model.ts";
import type { Setuptools } from "./setuptools.ts";

// The setup hooks that Nixpkgs gives some Python packages (pkgs/development/python-modules/NAME). Their steps would
// make the input `unknown`, though what they do is known.

interface KnownHook {
  distribution: string;
  /** What its steps may do to this package. Undefined when nothing. */
  doubt(): Pick<Need, "act" | "subject" | "stage"> | undefined;
}

function knownHooks({ testsRun, derivation }: Scan, setuptools: Setuptools): KnownHook[] {
  const isSet = (name: string) => Boolean(derivation.attrs.get(name));
  return [
    // It removes the caches that pytest leaves in the outputs.
    { distribution: "pytest", doubt: () => undefined },
    {
      distribution: "pytest-xdist",
      doubt: () =>
        testsRun && !isSet("dontUsePytestXdist") && !isSet("dontUsePytestCheck")
          ? { act: "passesOption", subject: "--numprocesses", stage: "test" }
          : undefined,
    },
    {
      // It passes the version, which only its own code reads, and puts every file into MANIFEST.in.
      distribution: "setuptools-scm",
      doubt: () =>
        setuptools.mayInstallByManifest && !isSet("dontIncludeSetuptoolsSCMTrackedFiles")
          ? { act: "mayInclude", subject: "more files in the wheel", stage: "build" }
          : undefined,
    },
  ];
}

export function startHooks(scan: Scan, setuptools: Setuptools): PackageScanner {
  const hooks = knownHooks(scan, setuptools).flatMap(({ distribution, doubt }) =>
    scan
      .offers("pythonDistribution", distribution)
      .flatMap(({ provider }) =>
        provider.files.has("nix-support/setup-hook") ? [{ path: provider.path, doubt }] : [],
      ),
  );
  return {
    finish() {
      for (const { path, doubt } of hooks) {
        const found = doubt();
        if (found) scan.flag(path, "possible", "its setup hook", found.act, found);
      }
    },
    explain: ({ kind, name, strength }) =>
      kind === "hook" && strength === "opaque" && hooks.some(({ path }) => path === name) ? "inert" : undefined,
  };
}
