import { setFlagsFromString } from "node:v8";

const IS_NODE_20 = process.versions.v8.startsWith("11.");

/**
 * A check runs much code and many patterns a few times each, and Node 20 spends a quarter of its time optimising what is
 * soon left behind. Later versions of V8 have other flags, and a cheaper compiler for such code. The flags hold for all
 * threads, and V8 takes no code cache after them. Not every flag may change this late: `--no-regexp-tier-up` crashes.
 */
export function tuneForChecking(): void {
  if (IS_NODE_20)
    setFlagsFromString(
      "--interrupt-budget=1000000 --semi-space-growth-factor=16 --no-regexp-peephole-optimization --regexp-tier-up-ticks=0",
    );
}

/**
 * Inlining the parser's functions into each other costs V8 more than a run of a second or two gains by it. A young
 * heap that grows at once copies fewer syntax trees.
 */
export function tuneForLinting(): void {
  setFlagsFromString(`--no-turbo-inlining${IS_NODE_20 ? " --semi-space-growth-factor=16" : ""}`);
}
