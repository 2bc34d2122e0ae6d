/** Relative to the package: -1 is the platform that builds it, 0 the one that runs it, 1 the one it compiles for. */
export interface Offsets {
  host: number;
  target: number;
}

export interface InputList extends Offsets {
  name: string;
  propagated: boolean;
}

const FAMILIES = [
  ["depsBuildBuild", "depsBuildBuildPropagated", "propagated-build-build-deps", -1, -1],
  ["nativeBuildInputs", "propagatedNativeBuildInputs", "propagated-native-build-inputs", -1, 0],
  ["depsBuildTarget", "depsBuildTargetPropagated", "propagated-build-target-deps", -1, 1],
  ["depsHostHost", "depsHostHostPropagated", "propagated-host-host-deps", 0, 0],
  ["buildInputs", "propagatedBuildInputs", "propagated-build-inputs", 0, 1],
  ["depsTargetTarget", "depsTargetTargetPropagated", "propagated-target-target-deps", 1, 1],
] as const;

/** The twelve lists, in the order in which stdenv reads them. */
export const INPUT_LISTS: InputList[] = FAMILIES.flatMap(([plain, propagated, , host, target]) => [
  { name: plain, propagated: false, host, target },
  { name: propagated, propagated: true, host, target },
]);

/** The files under `nix-support` in which a built package names what it propagates. */
export const PROPAGATION_FILES = FAMILIES.map(([, , file, host, target]) => ({ file, host, target }));

/** Where something that an input propagates lands for us, or undefined when stdenv drops it. */
export function composeOffsets(input: Offsets, relative: Offsets): Offsets | undefined {
  const map = (offset: number) => (offset <= 0 ? offset + input.host : offset - 1 + input.target);
  const host = map(relative.host);
  return Math.abs(host) <= 1 ? { host, target: map(relative.target) } : undefined;
}

export function isPropagated({ list }: { list: string }): boolean {
  return INPUT_LISTS.some((known) => known.name === list && known.propagated);
}
