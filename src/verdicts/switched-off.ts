import type { Need, Switch } from "../evidence/model.ts";
import { packageNameOf } from "../nix/package-name.ts";
import type { Families } from "./families.ts";
import { type Match, Weight } from "./match.ts";

const FILLER = /^(have|has|with|without|enable|disable|use|build|false|off|disabled|defined|lib)$/;

const partsOf = (name: string) =>
  name
    .replace(/^-D/, "")
    .toLowerCase()
    .split(/[^a-z]+/)
    .map((part) => part.replace(/^lib/, ""))
    .filter((part) => part.length >= 3 && !FILLER.test(part));

/** Whether an include stands under `#if` of a macro that is named after a library or its option. */
function isUnderFeatureMacro({ conditions = [] }: Need, names: string[]): boolean {
  const parts = names.flatMap(partsOf);
  return conditions.some(
    (condition) => !/!|\|\||==\s*0/.test(condition) && parts.some((part) => condition.toLowerCase().includes(part)),
  );
}

/**
 * The switch behind an include of a shared library that the outputs do not link. The build's own probe for it is
 * off, and the include stands in that feature's file or under its macro.
 */
export function inferSwitch(match: Match, direct: Match[], families: Families): Switch | undefined {
  const { need, provider } = match;
  if (need.kind !== "header" || need.origin !== "source" || !families.leavesTrace(provider)) return undefined;
  if (need.likelyOff) return need.likelyOff;
  const probes = direct.filter(
    (other) => other.weight === Weight.off && families.of(other.provider) === families.of(provider),
  );
  return probes.find(({ off, need: probe }) =>
    isUnderFeatureMacro(need, [off?.flag ?? "", probe.name, packageNameOf(provider.path)]),
  )?.off;
}
