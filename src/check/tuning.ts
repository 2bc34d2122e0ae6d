import { setFlagsFromString } from "node:v8";

/**
 * A check runs much code and many patterns a few times each, and Node 20 spends a quarter of its time optimising what is
 * soon left behind. Later versions of V8 have other flags, and a cheaper compiler for such code. The flags hold for all
 * threads, and V8 takes no code cache after them. Not every flag may change this late: `--no-regexp-tier-up` crashes.
 */
export function tuneForChecking(): void {
  if (process.versions.v8.startsWith("11."))
    setFlagsFromString("--interrupt-budget=1000000 --semi-space-growth-factor=16 --no-regexp-peephole-optimization");
}
