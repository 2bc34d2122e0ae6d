import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { Supervisor } from "../../src/nix/supervisor.ts";
import { parseRows, setOf } from "../extract/support.ts";
import { cli, nix, scratch } from "../support/cli.ts";

test.concurrent.each([
  ["too large", "exit 7", [7, null]],
  ["no longer wanted", "exit 7", [7, null]],
  ["too large and deaf", "", [null, "SIGKILL"]],
])("a worker that is %s is asked to stop before it is killed", async (state, answer, end) => {
  const child = spawn("sh", ["-c", `trap "${answer}" INT; echo ready; while :; do sleep 0.2; done`]);
  await once(child.stdout, "data");
  const interest = new AbortController();
  const isLarge = state.includes("large");
  new Supervisor(interest.signal, () => (isLarge ? 0 : 1000)).watch(child);
  if (!isLarge) interest.abort();
  expect(await once(child, "exit")).toEqual(end);
});

test("what a stopped worker named and did not write is evaluated again", async () => {
  const realNix = await nix("sh", "-c", "command -v nix");
  // The first worker answers in full, and its .drv files never reach the store.
  const bin = scratch({
    nix: `#!/bin/sh
      if [ "$1" = eval ] && mkdir "$0.once" 2>/dev/null; then
        "${realNix}" --store "local?root=${scratch()}&store=$NIX_STORE_DIR" "$@"
        kill -KILL $$
      fi
      exec "${realNix}" "$@"`,
  });
  chmodSync(join(bin, "nix"), 0o755);
  const env = { ...process.env, PATH: bin + delimiter + process.env.PATH };
  const { stdout, stderr } = await cli(["extract", "--file", setOf(`leaf "late"`)], { env });
  expect(
    parseRows(stdout).map((row) => existsSync(row.derivation_path)),
    stderr,
  ).toEqual([true]);
});
