import type { Known } from "../../evidence/switches.ts";
import { editsBuildFile, isTouchedByPhases } from "../../evidence/switches.ts";
import { parseMeson, unquote } from "../../formats/meson.ts";
import type { Derivation } from "../../nix/derivation.ts";

// https://mesonbuild.com/Build-options.html

/** A feature is `{ feature }`. `notFound` is the result of a probe that was skipped. */
export type MesonValue = boolean | string | { feature: string } | { notFound: true };

interface Declaration {
  type: string;
  initial: string | undefined;
}

const DEFAULTS: Record<string, string> = { boolean: "true", feature: "auto", string: "" };

/** The options of the top project, as this recipe sets them. */
export class MesonOptions {
  private readonly derivation: Derivation;
  private readonly flags: Map<string, string>;
  private readonly declared = new Map<string, Declaration>();
  /** Their defaults may be overridden by the project, or by a deprecated option that stands for them. */
  private readonly overridden = new Set<string>();
  private readonly hasOtherDefaults: boolean;
  private files = 0;

  constructor(derivation: Derivation) {
    this.derivation = derivation;
    this.hasOtherDefaults =
      editsBuildFile(derivation, /meson[._]/) || /--native-file/.test(derivation.attrs.get("mesonFlags") ?? "");
    const flags = (derivation.attrs.get("mesonFlags") ?? "").matchAll(/(?:^|\s)-D\s*([\w.-]+)=(\S*)/g);
    this.flags = new Map(Array.from(flags, ([, name = "", value = ""]) => [name, value]));
  }

  readDeclarations(text: string): void {
    this.files++;
    for (const { name, strings, keywords } of parseMeson(text).calls) {
      const [option] = strings;
      if (name !== "option" || option === undefined) continue;
      const tokensOf = (keyword: string) => (keywords.get(keyword) ?? []).map((token) => unquote(token) ?? token);
      const [type = ""] = tokensOf("type");
      const value = tokensOf("value");
      const fallback = type === "combo" ? tokensOf("choices")[1] : DEFAULTS[type];
      this.declared.set(option, { type, initial: value.length > 1 ? undefined : (value[0] ?? fallback) });
      if (this.flags.has(option)) for (const other of tokensOf("deprecated")) this.overridden.add(other);
    }
  }

  noteDefaultOptions(text: string): void {
    for (const [, name = ""] of text.matchAll(/'([\w.-]+)(?:=|'\s*:)/g)) this.overridden.add(name);
  }

  valueOf(name: string): Known<MesonValue> | undefined {
    const declaration = this.declared.get(name);
    const given = this.flags.get(name);
    if (!declaration || this.files !== 1 || isTouchedByPhases(this.derivation, name, "mesonFlags")) return undefined;
    const text = given ?? (this.overridden.has(name) || this.hasOtherDefaults ? undefined : declaration.initial);
    if (text === undefined) return undefined;
    const because = { flag: `-D${name}=${text}`, isDefault: given === undefined };
    if (declaration.type === "feature") return this.featureOf(text, because);
    if (declaration.type === "boolean")
      return /^(true|false)$/i.test(text) ? { value: /^t/i.test(text), because } : undefined;
    return /^(combo|string)$/.test(declaration.type) ? { value: text, because } : undefined;
  }

  /** Nixpkgs' hook sets `auto_features` to `mesonAutoFeatures`, by default `enabled` (pkgs/by-name/me/meson/setup-hook.sh). */
  private featureOf(text: string, because: Known<unknown>["because"]): Known<MesonValue> | undefined {
    const automatic = this.flags.get("auto_features") ?? this.derivation.attrs.get("mesonAutoFeatures");
    if (text === "auto" && automatic === "disabled") {
      return { value: { feature: "disabled" }, because: { flag: "-Dauto_features=disabled", isDefault: false } };
    }
    return /^(enabled|disabled|auto)$/.test(text) ? { value: { feature: text }, because } : undefined;
  }
}
