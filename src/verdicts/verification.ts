/** What `--verify` adds to a package's result. */
export interface Verification {
  removed: string[];
  reproducible?: boolean;
  closureBytesSaved?: number;
  tests: { name: string; passed: boolean }[];
  consumers: { name: string; passed: boolean }[];
}

/** What `--verify` adds to an input's result. */
export type RebuildFacts = object;

/** Who has a need that an equal output would not rule out. */
export type HiddenUser = "builder" | "text" | "installedCode" | "consumer" | "test" | "check" | "otherPlatform";
