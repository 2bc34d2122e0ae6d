export const MODES = ["buildInputs", "propagatedBuildInputs", "both", "build", "runtime"] as const;
export type Mode = (typeof MODES)[number];

/** The two lists that `both` stands for, and that nodes.json holds. */
export const HOST_LISTS = ["buildInputs", "propagatedBuildInputs"] as const;

/** Whether the inputs in a list are edges of a mode. */
export function takesList(mode: Mode, list: string): boolean {
  return mode === "build" || mode === list || (mode === "both" && HOST_LISTS.some((hostList) => hostList === list));
}
