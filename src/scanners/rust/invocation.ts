import { posix } from "node:path";
import type { Scan } from "../../evidence/ecosystem.ts";
import { captures, withoutHashComments } from "../../formats/text.ts";
import type { Request } from "./features.ts";
import { ALL_FEATURES, type Crate } from "./manifest.ts";

const PHASE = /Phase$|^(pre|post)[A-Z]|^buildCommand$/;
/** Such a phase may call Cargo its own way, somewhere else, or on a manifest that it has changed. */
const TAKES_OVER =
  /(?:^|[\s;&|(/])(?:cargo|make|just|ninja|meson|cmake|maturin|wasm-pack|trunk|npm|yarn|pnpm|cd|pushd|bash|sh)(?:\s|$)|\.(?:toml|sh|py)\b|\bcargo[A-Z]\w*(?:Features|Flags)|\bbuildAndTestSubdir/m;
const CARGO_HOOK =
  /-(cargo-(build|check|nextest|install|setup)-hook(\.sh)?|(auditable-)?cargo(-bootstrap)?|rustc(-wrapper)?)(-\d[^/]*)?$/;
const HOOK_TAKES_OVER = /\b(build|check)Phase:?=|\b(cargo|maturin) /;

/** Whether `cargoBuildHook` and `cargoCheckHook` are all that calls Cargo, with the settings that the derivation shows. */
export function isPlainBuild({ derivation: { attrs }, providers, store }: Scan): boolean {
  if (!attrs.has("cargoBuildType") || attrs.get("buildPhase") || attrs.get("dontCargoBuild")) return false;
  if (!providers.some(({ path }) => path.includes("-cargo-build-hook"))) return false;
  if (/--(manifest-path|config)\b|\$/.test(`${attrs.get("cargoBuildFlags")} ${attrs.get("cargoTestFlags")}`))
    return false;
  const hooks = providers.flatMap(({ path, files }) =>
    CARGO_HOOK.test(path) ? [] : (files.get("nix-support/setup-hook") ?? []),
  );
  return (
    ![...attrs].some(([name, text]) => PHASE.test(name) && TAKES_OVER.test(withoutHashComments(text))) &&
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
