// `npm run demo`: builds the package in demo/ with real Nix, and checks it.
import { spawnSync } from "node:child_process";
import { ensureBuild, ensurePrograms, root, temporaryStore } from "./environment.js";

ensureBuild();
ensurePrograms({ gcc: "gcc libc6-dev", make: "make", pkgconf: "pkgconf" });
const args = ["dist/cli.js", "--format", "pretty", "--file", "demo", "greeter", ...process.argv.slice(2)];
console.error(`$ nix-check-deps ${args.slice(1).join(" ")}`);
process.exit(spawnSync(process.execPath, args, { cwd: root, env: temporaryStore(), stdio: "inherit" }).status ?? 1);
