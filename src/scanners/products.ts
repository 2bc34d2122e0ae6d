import type { Scanner } from "../evidence/model.ts";

/** Packages whose inputs are what they deliver: shells, hook packages and metapackages. */
export const products: Scanner = {
  start(scan) {
    const { attrs, name } = scan.derivation;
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
        const hasSource = Boolean(attrs.get("src") || attrs.get("srcs"));
        const onlyRecordsInputs =
          /^(buildPhase|nobuildPhase)$/.test(attrs.get("phases") ?? "") && attrs.has("shellHook");
        const isShell =
          !hasSource && (onlyRecordsInputs || /(^|-)(nix-)?shell$/.test(name) || Boolean(attrs.get("shellHook")));
        const passesOn = (sawOutput && !hasContent) || (hasHook && !hasSource);
        for (const { path, list, propagated, isText } of scan.inputs) {
          if (!path || isText) continue;
          if (isShell) scan.flag(path, "certain", list, "is what the shell provides", { tag: "settled" });
          else if (passesOn && propagated)
            scan.flag(path, "certain", list, "is what the package exists to pass on", { tag: "settled" });
        }
      },
    };
  },
};
