import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { usualStore } from "../../src/nix/usual-store.ts";
import { root, run, scratch } from "../support/cli.ts";

test("it runs with its code cache, with one that V8 refuses, and with none", async () => {
  const dist = scratch();
  cpSync(join(root, "dist"), dist, { recursive: true });
  const cache = join(
    dist,
    readdirSync(dist).find((name) => name.endsWith(".cache")),
  );
  const spy = `const vm = require("node:vm");
    vm.Script = class extends vm.Script { constructor(...args) { super(...args); console.error(this.cachedDataRejected); } };`;
  const start = () =>
    run(process.execPath, ["-r", join(scratch({ "spy.cjs": spy }), "spy.cjs"), join(dist, "cli.js"), "--version"]);
  const ran = (isRejected) => ({
    status: 0,
    stdout: expect.stringMatching(/^\d+\.\d+/),
    stderr: expect.stringContaining(`${isRejected}`),
  });
  expect(await start()).toEqual(ran(false));
  writeFileSync(cache, readFileSync(cache).subarray(0, 10));
  expect(await start()).toEqual(ran(true));
  rmSync(cache);
  expect(await start()).toEqual(ran(undefined));
});

test("Nix is asked for its store whenever something could have moved it", () => {
  function guess(files, more = {}) {
    const home = scratch({ "bin/nix": "\x7fELF", "etc/nix.conf": "auto-optimise-store = true\n", ...files });
    const places = { HOME: home, PATH: join(home, "bin"), NIX_CONF_DIR: join(home, "etc"), XDG_CONFIG_DIRS: home };
    return usualStore({ ...places, NIX_STORE_DIR: root, ...more });
  }
  expect(guess({})).toEqual({ storeDir: root, realDir: root });
  const doubts = [
    guess({ "bin/nix": "#!/bin/sh" }),
    guess({ "etc/nix.conf": "cores = 1\n store=/elsewhere" }),
    guess({ ".config/nix/nix.conf": "!include more.conf" }),
    guess({}, { NIX_CONFIG: "store = /elsewhere" }),
    guess({}, { NIX_REMOTE: "local?root=/elsewhere" }),
    guess({}, { NIX_STORE_DIR: join(root, "absent") }),
  ];
  expect(doubts).toEqual(doubts.map(() => undefined));
});
