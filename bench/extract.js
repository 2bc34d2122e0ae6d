// `node bench/extract.js [--file FILE] [--sample N]`
// Times `extract` beside one Nix evaluation for each derivation, in a temporary store. The baseline would take
// hours on a real package set, so it is timed on evenly spaced derivations and scaled up.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ensureBuild, ensurePrograms, root, stop, temporaryStore } from "../scripts/environment.js";

const { values } = parseArgs({ options: { file: { type: "string" }, sample: { type: "string", default: "100" } } });
ensureBuild();
ensurePrograms({ time: "time" });
const env = temporaryStore();
const file = values.file ?? join(root, "test/miniature");
const workers = availableParallelism();

/** Runs the commands on all the workers. The memory is that of the largest process. */
async function measure(commands) {
  const total = { seconds: 0, cpu: 0, mib: 0 };
  const waiting = commands.values();
  async function work() {
    for (const command of waiting) {
      const child = spawn("time", ["-f", "%U %S %M", ...command], { env, stdio: ["ignore", "ignore", "pipe"] });
      const [chunks, [status]] = await Promise.all([child.stderr.toArray(), once(child, "close")]);
      const stderr = chunks.join("").trim();
      if (status !== 0) stop(`${command.join(" ")} failed:\n${stderr.slice(-2000)}`);
      const [user, system, kib] = stderr.split("\n").at(-1).split(" ").map(Number);
      total.cpu += user + system;
      total.mib = Math.max(total.mib, kib / 1024);
    }
  }
  const start = performance.now();
  await Promise.all(Array.from({ length: workers }, work));
  return { ...total, seconds: (performance.now() - start) / 1000 };
}

const outfile = join(env.TMPDIR, "rows.jsonl");
const tool = [process.execPath, join(root, "dist/cli.js")];
const batched = await measure([[...tool, "extract", "--file", file, "--n-workers", String(workers), outfile]]);

const rows = readFileSync(outfile, "utf8").trim().split("\n").map(JSON.parse);
const attributes = [...new Map(rows.map((row) => [row.derivation_path, row.attribute_path])).values()].sort();
const size = Math.min(Number(values.sample), attributes.length);
const sample = Array.from({ length: size }, (_, i) => attributes[Math.floor(((i + 0.5) * attributes.length) / size)]);
// The baseline has the easier task: it asks for one path, and finds its derivations already written.
const evaluate = ["nix", "--extra-experimental-features", "nix-command", "eval", "--raw", "--file", file];
const sampled = await measure(sample.map((attribute) => [...evaluate, `${attribute}.drvPath`]));
const scale = attributes.length / size;
const baseline = { ...sampled, seconds: sampled.seconds * scale, cpu: sampled.cpu * scale };

const version = String(execFileSync("nix", ["--version"], { env })).trim();
console.log(`${rows.length} rows of ${attributes.length} derivations; the baseline is scaled up from ${size}`);
console.log(`${version}, Node ${process.versions.node}, ${workers} workers on ${cpus()[0].model}\n`);
console.table(
  Object.fromEntries(
    Object.entries({ "Nix for each derivation": baseline, extract: batched }).map(([name, { seconds, cpu, mib }]) => [
      name,
      {
        seconds: Number(seconds.toFixed(1)),
        "times faster": Number((baseline.seconds / seconds).toFixed(1)),
        "processor seconds": Number(cpu.toFixed(1)),
        "times less": Number((baseline.cpu / cpu).toFixed(1)),
        "peak MiB": Math.round(mib),
      },
    ]),
  ),
);
