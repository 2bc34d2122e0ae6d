// Times `lint` on a folder of Nix files, beside deadnix if that is on PATH: node bench/lint.js FOLDER [ROUNDS]
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { stop } from "../scripts/environment.js";
import { measure, median, row, tool } from "./measure.js";

const [folder, rounds = "9"] = process.argv.slice(2);
if (!folder || !existsSync(folder) || !(Number(rounds) >= 1)) stop("usage: node bench/lint.js FOLDER [ROUNDS]");

const commands = { lint: [...tool, "lint", folder] };
if (spawnSync("deadnix", ["--version"]).status === 0) commands.deadnix = ["deadnix", folder];
else console.log("deadnix is not on PATH, so there is nothing to compare with.");

// Findings and syntax errors are results here. A crash or a signal is not.
const tolerant = (command) => ["sh", "-c", '"$@"; [ $? -le 2 ]', "sh", ...command];

// The tools take turns, so that a busy spell of the machine hits both.
const runs = Object.fromEntries(Object.keys(commands).map((name) => [name, []]));
for (let round = 0; round < Number(rounds); round++) {
  for (const [name, command] of Object.entries(commands)) runs[name].push(measure([tolerant(command)], process.env));
}

const medians = (name) => ["seconds", "cpuSeconds", "mib"].map((field) => median(runs[name].map((run) => run[field])));
row("", "seconds", "CPU seconds", "MiB");
for (const name of Object.keys(runs)) row(name, ...medians(name).map((value) => value.toFixed(2)));
if (runs.deadnix) {
  row("lint / deadnix", ...medians("lint").map((value, index) => (value / medians("deadnix")[index]).toFixed(2)));
}
