// `npm run bench -- [--release REV | --rust PATH] [--runs N] [--source TARBALL] [--file FILE ATTR...]`
// Times the tool beside a release in one run. Without --file it uses generated packages in a temporary store.
import { spawnSync } from "node:child_process";
import { basename, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { ensureBuild, ensurePrograms, root, stop, temporaryStore } from "../scripts/environment.js";
import { emptyCache, machine, measure, median, row, tool } from "./measure.js";
import { buildRelease } from "./release.js";

const { values, positionals } = parseArgs({
  options: {
    release: { type: "string", default: "d1c4980" },
    source: { type: "string", multiple: true, default: [] },
    rust: { type: "string" },
    file: { type: "string" },
    runs: { type: "string", default: "3" },
  },
  allowPositionals: true,
});
ensureBuild();
ensurePrograms({ gcc: "gcc libc6-dev", make: "make", pkgconf: "pkgconf", time: "time" });

const generated = join(root, "bench/packages.nix");
const temporary = temporaryStore();
const env = values.file ? { ...process.env, XDG_CACHE_HOME: temporary.XDG_CACHE_HOME } : temporary;

/** Builds the packages, so that no measurement includes a build. */
function prepare(file, attributes, env) {
  console.error(`Building from ${file}`);
  const result = spawnSync(tool[0], [tool[1], "--format", "json", "--file", file, ...attributes], {
    env,
    maxBuffer: 2 ** 28,
  });
  if (result.status !== 0) stop(String(result.stderr).slice(-2000));
  return JSON.parse(result.stdout).packages;
}

const packages = values.file
  ? prepare(values.file, positionals, env)
  : prepare(
      generated,
      Array.from({ length: 20 }, (_, i) => `batch.${i}`),
      env,
    );
const drvPaths = packages.map(({ drvPath }) => drvPath);
const baseline = values.rust ? [values.rust] : buildRelease(values.release);
if (!baseline) stop(`Git does not have ${values.release}. Fetch the whole history, or give --release.`);
const singly = (command) => drvPaths.map((drvPath) => [...command, "--json", drvPath]);
const batch = (command) => [[...command, "--json", ...drvPaths]];
const contests = [
  { name: "one package at a time", ours: singly(tool), theirs: singly(baseline) },
  // The Rust tool takes one package.
  { name: "one batch", ours: batch(tool), theirs: values.rust ? singly(baseline) : batch(baseline) },
];

/** The contestants take turns, so that a change in the machine's load falls on both. */
function compete({ ours, theirs }) {
  const turns = Object.entries({ theirs, ours }).flatMap(([side, commands]) =>
    commands.map((command, position) => ({ side, command, when: (position + 0.5) / commands.length })),
  );
  const results = { theirs: [], ours: [] };
  for (const { side, command } of turns.sort((a, b) => a.when - b.when))
    results[side].push(measure([command], emptyCache(env)));
  const totalOf = (parts) => ({
    seconds: parts.reduce((sum, { seconds }) => sum + seconds, 0),
    mib: Math.max(...parts.map(({ mib }) => mib)),
  });
  return { theirs: totalOf(results.theirs), ours: totalOf(results.ours) };
}

const rounds = Array.from({ length: Number(values.runs) }, () => contests.map(compete));
// The first of these fills the cache.
measure(batch(tool), env);
const repeat = measure(batch(tool), env);

const perPackage = (seconds) => `${((1000 * seconds) / packages.length).toFixed(0)} ms`;
const ratio = (pairs, key) => `${median(pairs.map(({ ours, theirs }) => ours[key] / theirs[key])).toFixed(2)}×`;
const peak = (pairs) => `${Math.max(...pairs.map(({ ours }) => ours.mib)).toFixed(0)} MiB`;

console.log(
  `${packages.length} packages, ${packages.flatMap(({ inputs }) => inputs).length} inputs; median of ${values.runs} runs`,
);
console.log(`${machine(env)}\n`);
row(
  `beside ${values.rust ? "the Rust tool" : values.release}`,
  "a package",
  "baseline",
  "as fast",
  "range",
  "peak memory",
);
for (const [position, { name }] of contests.entries()) {
  const pairs = rounds.map((round) => round[position]);
  const seconds = (side) => perPackage(median(pairs.map((pair) => pair[side].seconds)));
  const speeds = pairs.map(({ ours, theirs }) => theirs.seconds / ours.seconds);
  const range = `${Math.min(...speeds).toPrecision(3)}-${Math.max(...speeds).toPrecision(3)}`;
  row(name, seconds("ours"), seconds("theirs"), `${median(speeds).toPrecision(3)}×`, range, peak(pairs));
}
row("  again, from the cache", perPackage(repeat.seconds));

/** A package that has the tarball as its source, and builds nothing from it. */
function withSource(tarball) {
  const [result] = prepare(generated, ["withSource", "--", "--argstr", "tarball", resolve(tarball)], temporary);
  return { name: basename(tarball), drvPath: result.drvPath, tarball };
}

const [{ drvPath: large }] = prepare(generated, ["large"], temporary);
const largeSource = String(
  spawnSync("nix-store", ["--query", "--binding", "src", large], { env: temporary }).stdout,
).trim();
console.log();
row("beside tar -tf", "CPU time", "baseline", "time", "CPU time", "peak memory");
for (const { name, drvPath, tarball } of [
  { name: "a 1 GiB source", drvPath: large, tarball: largeSource },
  ...values.source.map(withSource),
]) {
  const pairs = rounds.map(() => ({
    theirs: measure([["tar", "-tf", tarball]], env),
    ours: measure([[...tool, "--json", drvPath]], emptyCache(temporary)),
  }));
  const cpu = (side) => `${median(pairs.map((pair) => pair[side].cpuSeconds)).toFixed(1)} s`;
  row(name, cpu("ours"), cpu("theirs"), ratio(pairs, "seconds"), ratio(pairs, "cpuSeconds"), peak(pairs));
}
