// `npm run bench -- [--rust PATH] [--runs N] [--file FILE ATTR...]`
// Times the tool beside a baseline in one run. Without --file it uses generated packages in a temporary store.
import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ensureBuild, ensurePrograms, root, stop, temporaryStore } from "../scripts/environment.js";
import { emptyCache, machine, measure, median, row, tool } from "./measure.js";

const { values, positionals } = parseArgs({
  options: { rust: { type: "string" }, file: { type: "string" }, runs: { type: "string", default: "3" } },
  allowPositionals: true,
});
ensureBuild();
ensurePrograms({ gcc: "gcc libc6-dev", make: "make", pkgconf: "pkgconf", time: "time" });

const generated = join(root, "bench/packages.nix");
const temporary = temporaryStore();
const env = values.file ? { ...process.env, XDG_CACHE_HOME: temporary.XDG_CACHE_HOME } : temporary;

/** Builds the packages, so that no measurement includes a build. */
function prepare(file, attributes, env) {
  console.error(`Building ${attributes.length} from ${file}`);
  const result = spawnSync(tool[0], [tool[1], "--format", "json", "--file", file, ...attributes], {
    env,
    maxBuffer: 2 ** 28,
  });
  if (result.status !== 0) stop(String(result.stderr).slice(-2000));
  return JSON.parse(result.stdout).packages;
}

function whyDepends({ drvPath, inputs }) {
  const [output] = String(execFileSync("nix-store", ["--query", "--outputs", drvPath], { env })).split("\n");
  return inputs.map(({ path }) => [
    "nix",
    "--extra-experimental-features",
    "nix-command",
    "why-depends",
    "--precise",
    output,
    path,
  ]);
}

const packages = values.file
  ? prepare(values.file, positionals, env)
  : prepare(
      generated,
      Array.from({ length: 20 }, (_, i) => `batch.${i}`),
      env,
    );
const drvPaths = packages.map((it) => it.drvPath);
const REPEAT = "  again, from the cache";
const contestants = {
  [values.rust ? "the Rust tool" : "nix why-depends for each input"]: values.rust
    ? drvPaths.map((drvPath) => [values.rust, "--json", drvPath])
    : packages.flatMap(whyDepends),
  "one package at a time": drvPaths.map((drvPath) => [...tool, "--json", drvPath]),
  "one batch": [[...tool, "--json", ...drvPaths]],
  [REPEAT]: [[...tool, "--json", ...drvPaths]],
};

// Rounds alternate between the contestants, so that a change in the machine's load falls on all of them.
const rounds = Array.from({ length: Number(values.runs) }, () =>
  Object.entries(contestants).map(([name, commands]) => measure(commands, name === REPEAT ? env : emptyCache(env))),
);

console.log(
  `${packages.length} packages, ${packages.flatMap((it) => it.inputs).length} inputs; median of ${values.runs} runs`,
);
console.log(`${machine(env)}\n`);
row("", "total", "a package", "of baseline", "peak memory");
for (const [i, name] of Object.keys(contestants).entries()) {
  const seconds = median(rounds.map((round) => round[i].seconds));
  const ratio = median(rounds.map((round) => round[i].seconds / round[0].seconds));
  const mib = Math.max(...rounds.map((round) => round[i].mib));
  row(
    name,
    `${seconds.toFixed(2)} s`,
    `${((1000 * seconds) / packages.length).toFixed(0)} ms`,
    `${ratio.toFixed(2)}×`,
    `${mib.toFixed(0)} MiB`,
  );
}

const [large] = prepare(generated, ["large"], temporary);
const { seconds, mib } = measure([[...tool, "--json", large.drvPath]], emptyCache(temporary));
row("a 1 GiB source", `${seconds.toFixed(2)} s`, "", "", `${mib.toFixed(0)} MiB`);
