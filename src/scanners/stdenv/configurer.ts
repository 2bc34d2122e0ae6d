import type { Scan } from "../../evidence/ecosystem.ts";
import { isActive } from "./hook-guards.ts";
import { hookOf } from "./hook-offers.ts";

/** The texts of all hooks that this build sources. */
export function hookTexts({ providers }: Scan): string[] {
  return providers.flatMap((provider) => hookOf(provider)?.text ?? []);
}

/**
 * Who runs the configure phase: stdenv, the recipe itself, or the first hook that takes it. A hook is known by the
 * function that it puts there, as `cmakeConfigurePhase` is CMake's.
 */
export function configurerOf(scan: Scan): "stdenv" | "cmake" | "meson" | "other" {
  const { attrs } = scan.derivation;
  if (["configurePhase", "dontConfigure", "buildCommand", "phases"].some((name) => attrs.get(name))) return "other";
  const texts = hookTexts(scan);
  const hook = scan.providers
    .map(hookOf)
    .find((found) =>
      found?.effects.some((effect) => effect.slot === "configurePhase" && isActive(scan, effect, texts)),
    );
  if (!hook) return "stdenv";
  const phase = /configurePhase:?="?(\w*)/.exec(hook.text)?.[1]?.toLowerCase() ?? "";
  return (["cmake", "meson"] as const).find((name) => phase.includes(name)) ?? "other";
}
