import type { Ecosystem } from "../../evidence/ecosystem.ts";
import type { Derivation } from "../../nix/derivation.ts";

const hasSource = ({ attrs }: Derivation) => Boolean(attrs.get("src") || attrs.get("srcs"));

/** pkgs/build-support/mkshell/default.nix, and shells that are written with mkDerivation. */
export function isShell(derivation: Derivation): boolean {
  const { attrs, name } = derivation;
  const onlyRecordsInputs = /^(buildPhase|nobuildPhase)$/.test(attrs.get("phases") ?? "") && attrs.has("shellHook");
  return (
    !hasSource(derivation) && (onlyRecordsInputs || /(^|-)(nix-)?shell$/.test(name) || Boolean(attrs.get("shellHook")))
  );
}

/** Packages whose inputs are what they deliver: shells, hook packages and metapackages. */
export const products: Ecosystem = {
  name: "products",
  start(scan) {
    let sawOutput = false;
    let hasContent = false;
    let hasHook = false;
    return {
      installed({ path, bytes }) {
        sawOutput = true;
        hasHook ||= path === "nix-support/setup-hook";
        hasContent ||= Boolean(bytes?.size) && !path.startsWith("nix-support/");
      },
      finish() {
        const passesOn = (sawOutput && !hasContent) || (hasHook && !hasSource(scan.derivation));
        for (const { path, list, propagated, isText } of scan.inputs) {
          if (!path || isText) continue;
          if (isShell(scan.derivation)) scan.flag(path, "certain", list, "isProvidedByShell", { tag: "settled" });
          else if (passesOn && propagated) scan.flag(path, "certain", list, "isPassedOn", { tag: "settled" });
        }
      },
    };
  },
};
