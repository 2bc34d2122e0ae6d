// `node bench/scale.js [SMALL LARGE]`: time and memory of --all on 1,000 and 10,000 generated packages.
import { execFileSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { ensureBuild, ensurePrograms, root, temporaryStore } from "../scripts/environment.js";
import { emptyCache, machine, measure, row, tool } from "./measure.js";

const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1000, 10_000];
ensureBuild();
ensurePrograms({ gcc: "gcc libc6-dev", make: "make", pkgconf: "pkgconf", time: "time" });
const env = temporaryStore();
const file = join(root, "bench/scale.nix");
const nix = (program, args, input) =>
  String(execFileSync(program, args, { env, input, maxBuffer: 2 ** 28, stdio: "pipe" })).trim();

/** Building them all would take far longer than checking them, so the others get copies of the first one's output. */
function fillStore(count) {
  const expression = `map (it: [ it.drvPath it.outPath ]) (builtins.attrValues (import ${file} { count = ${count}; }))`;
  const [[drvPath, built], ...others] = JSON.parse(
    nix("nix-instantiate", ["--eval", "--strict", "--json", "--read-write-mode", "-E", expression]),
  );
  nix("nix-store", ["--realise", drvPath]);
  nix("nix-build", ["--no-out-link", "-E", `(import ${file} { count = 49; })`]);
  const references = nix("nix-store", ["--query", "--references", built])
    .split("\n")
    .filter((path) => path !== built);
  const invalid = new Set();
  for (let at = 0; at < others.length; at += 2000) {
    const paths = others.slice(at, at + 2000).map(([, path]) => path);
    for (const path of nix("nix-store", ["--check-validity", "--print-invalid", ...paths]).split("\n"))
      invalid.add(path);
  }
  const copies = others.filter(([, path]) => invalid.has(path));
  for (const [, path] of copies) cpSync(built, path, { recursive: true });
  const records = copies.flatMap(([deriver, path]) => [path, deriver, references.length, ...references]);
  nix("nix-store", ["--register-validity"], `${records.join("\n")}\n`);
}

console.error(`Generating ${Math.max(...sizes)} packages`);
fillStore(Math.max(...sizes));
console.log(`${machine(env)}\n`);
row("", "time", "of the first", "CPU/package", "peak memory");
let first;
for (const count of sizes) {
  const command = [...tool, "--all", "--format", "json", "--file", file, "--", "--arg", "count", String(count)];
  const cold = measure([command], emptyCache(env));
  first ??= cold;
  for (const [name, { seconds, cpuSeconds, mib }] of [
    [`${count} packages`, cold],
    ["  again, from the cache", measure([command], env)],
  ]) {
    const ratio = `${(seconds / first.seconds).toFixed(2)}×`;
    row(
      name,
      `${seconds.toFixed(1)} s`,
      ratio,
      `${((1000 * cpuSeconds) / count).toFixed(1)} ms`,
      `${mib.toFixed(0)} MiB`,
    );
  }
}
