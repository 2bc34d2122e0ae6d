// `npm test`: runs Vitest against real Nix in a temporary store. Arguments go to Vitest.
import { spawnSync } from "node:child_process";
import { ensureBuild, ensurePrograms, root, temporaryStore } from "./environment.js";

ensureBuild();
const hasNetworkx = ["python3", "/usr/bin/python3"].some((it) => spawnSync(it, ["-c", "import networkx"]).status === 0);
ensurePrograms({
  ...(!hasNetworkx && { networkx: "python3-networkx" }),
  gcc: "gcc libc6-dev",
  make: "make",
  patch: "patch",
  pkgconf: "pkgconf",
  cmake: "cmake",
  meson: "meson",
  ninja: "ninja-build",
  autoreconf: "autoconf",
  aclocal: "automake",
  bison: "bison",
  python3: "python3",
  perldoc: "perl",
  patchelf: "patchelf",
  xsltproc: "xsltproc",
  gyp: "gyp",
  git: "git",
  openssl: "openssl",
  xz: "xz-utils",
  bzip2: "bzip2",
  zstd: "zstd",
  lzip: "lzip",
  compress: "ncompress",
  cpio: "cpio",
  zip: "zip",
  unzip: "unzip",
  chromium: "chromium fonts-dejavu-core",
  zsh: "zsh",
  fish: "fish",
  mandoc: "mandoc",
});
const vitest = ["node_modules/vitest/vitest.mjs", "run", ...process.argv.slice(2)];
process.exit(spawnSync(process.execPath, vitest, { cwd: root, env: temporaryStore(), stdio: "inherit" }).status ?? 1);
