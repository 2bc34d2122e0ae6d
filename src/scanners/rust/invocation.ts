import { posix } from "node:path";
import type { Scan } from "../../evidence/ecosystem.ts";
import { isHousekeeping, phasesOf } from "../../evidence/plain-phases.ts";
import { captures, withoutHashComments } from "../../formats/text.ts";
import type { Request } from "./features.ts";
import { ALL_FEATURES, type Crate } from "./manifest.ts";

/** Such a phase may send Cargo elsewhere, or change a manifest or the hooks' settings. */
const REDIRECTS = /\b(?:cd|pushd)\s|\.toml\b|\bpatch\s|\bcargo[A-Z]\w*(?:Features|Flags)|\bbuildAndTestSubdir/;
const CARGO_HOOK =
  /-(cargo-(build|check|nextest|install|setup)-hook(\.sh)?|(auditable-)?cargo(-bootstrap)?|rustc(-wrapper)?)(-\d[^/]*)?$/;
const HOOK_TAKES_OVER = /\b(build|check)Phase:?=|\b(cargo|maturin) /;

/** Whether `cargoBuildHook` and `cargoCheckHook` are all that calls Cargo, with the settings that the derivation shows. */
export function isPlainBuild({ derivation, providers, store }: Scan): boolean {
  const { attrs } = derivation;
  if (!attrs.has("cargoBuildType") || attrs.get("buildPhase") || attrs.get("dontCargoBuild")) return false;
  if (!providers.some(({ path }) => path.includes("-cargo-build-hook"))) return false;
  if (/--(manifest-path|config)\b|\$/.test(`${attrs.get("cargoBuildFlags")} ${attrs.get("cargoTestFlags")}`))
    return false;
  const hooks = providers.flatMap(({ path, files }) =>
    CARGO_HOOK.test(path) ? [] : (files.get("nix-support/setup-hook") ?? []),
  );
  return (
    [...phasesOf(derivation).values()].every((phase) => isHousekeeping(phase) && !REDIRECTS.test(phase)) &&
    !hooks.some((file) => HOOK_TAKES_OVER.test(withoutHashComments(store.readText(file) ?? "")))
  );
}

/** pkgs/build-support/rust/hooks/cargo-build-hook.sh and cargo-check-hook.sh */
const STEPS = {
  build: { features: "cargoBuildFeatures", noDefault: "cargoBuildNoDefaultFeatures", flags: "cargoBuildFlags" },
  check: { features: "cargoCheckFeatures", noDefault: "cargoCheckNoDefaultFeatures", flags: "cargoTestFlags" },
};

/** doc.rust-lang.org/cargo/commands/cargo-build.html#package-selection */
function rootsOf(flags: string, folder: string, own: Crate[], hasDefaultMembers: boolean): string[] {
  const all = own.map(({ name }) => name);
  if (/--(workspace|all)(?![\w-])/.test(flags)) return all;
  const named = captures(flags, /(?:^|\s)(?:--package[=\s]+|-p[=\s]*)(\S+)/g);
  if (named.length > 0) return named.every((name) => all.includes(name)) ? named : all;
  const here = own.filter((crate) => crate.folder === folder).map(({ name }) => name);
  return here.length > 0 && !hasDefaultMembers ? here : all;
}

/** What a plain build asks of Cargo: to build, and perhaps to test. */
export function requestsOf(scan: Scan, own: Crate[], hasDefaultMembers: boolean): Request[] {
  const { attrs } = scan.derivation;
  const folder = posix.normalize(attrs.get("buildAndTestSubdir") || ".").replace(/\/$/, "");
  return (attrs.get("doCheck") ? [STEPS.build, STEPS.check] : [STEPS.build]).map((step) => {
    const flags = attrs.get(step.flags) ?? "";
    // A list of features may hold spaces, so every word after the option counts.
    const given = [
      attrs.get(step.features) ?? "",
      ...captures(flags, /(?:^|\s)(?:--features|-F)[=\s]*((?:(?!\s-).)*)/g),
    ];
    const hasDefault = !attrs.get(step.noDefault) && !flags.includes("--no-default-features");
    return {
      roots: rootsOf(flags, folder, own, hasDefaultMembers),
      features: [
        ...(given.join(" ").match(/[^\s,"']+/g) ?? []),
        ...(hasDefault ? ["default"] : []),
        ...(flags.includes("--all-features") ? [ALL_FEATURES] : []),
      ],
      withTests: step === STEPS.check || /--(tests?|examples?|bench(es)?|all-targets)\b/.test(flags),
      platform: /--target[=\s]/.test(flags) ? undefined : scan.platform,
    };
  });
}

/** For a build that calls Cargo in its own way. `--features` reaches as far as the direct dependencies. */
export function widestRequest(scan: Scan, own: Crate[]): Request {
  const ofDependencies = own.flatMap(({ edges }) => edges.map(({ key }) => `${key}/${ALL_FEATURES}`));
  const features = [ALL_FEATURES, ...new Set(ofDependencies)];
  return { roots: own.map(({ name }) => name), features, withTests: scan.testsRun, platform: scan.platform };
}
