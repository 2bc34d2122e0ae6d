import type { Scan } from "../../evidence/ecosystem.ts";
import { recipeHolds } from "../../nix/derivation.ts";
import type { Effect } from "./hook-effects.ts";

/** A setting of the recipe's, as opposed to a variable that stdenv or the hook itself fills. */
const SETTING =
  /^(?!output[A-Z]|sourceRoot|curSrc|enableParallel|found|configureScript|\w*(Offset|Phases?|Hooks?|Flags|Array)$)[a-z]+[A-Z]\w*$/;

function variablesTested(guard: string, test: "-z" | "-n"): string[] {
  const pattern = new RegExp(String.raw`${test}\s+"?\$\{?(\w+)(?:\[[@*]\])?[-:}]*(?:\$\{?(\w+))?`, "g");
  return Array.from(guard.matchAll(pattern)).flatMap((match) => match.slice(1).filter(Boolean));
}

/** Whether the conditions around an effect can hold. One that cannot be evaluated does. */
function guardHolds({ derivation }: Scan, guard: string, hookTexts: string[]): boolean {
  const { attrs } = derivation;
  if (/-n\s+""/.test(guard)) return false;
  if (/\|\||\s-o\s|!\s/.test(guard)) return true;
  if (variablesTested(guard, "-z").some((name) => attrs.get(name))) return false;
  const isNeverSet = (name: string) =>
    SETTING.test(name) &&
    !attrs.get(name) &&
    !recipeHolds(derivation, name) &&
    !hookTexts.some((text) =>
      new RegExp(String.raw`\b${name}:?\+?=|(?:Var|concatTo|read\w*)\s+(?:-\w\s+)*"?${name}\b`).test(text),
    );
  return /\}\$/.test(guard) || !variablesTested(guard, "-n").some(isNeverSet);
}

/** Whether an effect takes place in this build. `hookTexts` are all of its hooks, as one may set what another tests. */
export function isActive(scan: Scan, { slot, guard, type }: Effect, hookTexts: string[]): boolean {
  const { attrs } = scan.derivation;
  if (!guardHolds(scan, guard, hookTexts)) return false;
  if (/^((pre|post)I|i)nstallCheck/.test(slot) && !attrs.get("doInstallCheck")) return false;
  if (/^((pre|post)C|c)heck/.test(slot) && !scan.testsRun) return false;
  if (type !== "replacesPhase") return true;
  return (
    !attrs.get(`dont${slot.charAt(0).toUpperCase()}${slot.slice(1, -"Phase".length)}`) && !attrs.get("buildCommand")
  );
}
