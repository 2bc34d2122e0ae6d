// `node bench/graph.js [--nodes N] [--runs N]`
// Times `graph --output-folder` on a synthetic graph with ten edges a node, beside one a tenth of its size.
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ensureBuild, ensurePrograms, stop, temporaryStore } from "../scripts/environment.js";
import { machine, measure, median, row, tool } from "./measure.js";

const { values } = parseArgs({
  options: { nodes: { type: "string", default: "100000" }, runs: { type: "string", default: "3" } },
});
ensureBuild();
ensurePrograms({ time: "time" });
const env = temporaryStore();
const DEGREE = 10;
const LISTS = ["buildInputs", "propagatedBuildInputs"];

/** Each node takes the one before it, so the last takes all. The rest of its inputs favour the first, as in Nixpkgs. */
function* synthetic(size) {
  let seed = 1;
  const random = () => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647;
  };
  const pathOf = (node) => `${env.NIX_STORE_DIR}/${`${size}z${node}`.padStart(32, "a")}-package${node}-1.0`;
  for (let node = 0, edges = 0; node < size; node++) {
    const inputs = new Set(node > 0 ? [node - 1] : []);
    while (inputs.size < Math.min(node, DEGREE * (node + 1) - edges)) inputs.add(Math.floor(node * random() ** 3));
    edges += inputs.size;
    const paths = [...inputs].map(pathOf);
    const lists = [paths.slice(0, 7), paths.slice(7)];
    yield { name: `package${node}-1.0`, pname: `package${node}`, path: pathOf(node), lists, isLast: node === size - 1 };
  }
}

/** Writes the graph in each form that the command reads, and gives the arguments that read it. */
function generate(size) {
  const [nodes, extract] = ["nodes.json", "extract.jsonl"].map((name) => join(env.TMPDIR, `${size}-${name}`));
  mkdirSync(env.NIX_STORE_DIR, { recursive: true });
  writeFileSync(nodes, "[");
  let top;
  for (const { name, pname, path, lists, isLast } of synthetic(size)) {
    const texts = Object.fromEntries(LISTS.map((list, i) => [list, lists[i].join(" ")]));
    const node = { id: name, pname, version: "1.0", package: ["nixpkgs", pname], type: "node", ...texts };
    appendFileSync(nodes, JSON.stringify(node) + (isLast ? "]" : ","));
    top = `${path}.drv`;
    const row = {
      attribute_path: pname,
      derivation_path: top,
      output_path: path,
      outputs: [{ name: "out", output_path: path }],
      name,
      build_inputs: LISTS.flatMap((list, i) =>
        lists[i].map((input, at) => ({
          attribute_path: `${pname}.drvAttrs.${list}.${at}`,
          build_input_type: list,
          output_path: input,
        })),
      ),
    };
    appendFileSync(extract, `${JSON.stringify(row)}\n`);
    const inputs = lists.flat().map((input) => `("${input}.drv",["out"])`);
    const attrs = Object.entries({ ...texts, name, out: path }).map(([key, text]) => `("${key}","${text}")`);
    writeFileSync(top, `Derive([("out","${path}","","")],[${inputs}],[],"none","none",[],[${attrs}])`);
  }
  return { "nodes.json": ["--input-file", nodes], "an extract": ["--input-file", extract], ".drv files": [top] };
}

function time(source, size) {
  const folder = join(env.TMPDIR, "out");
  const result = measure([[...tool, "graph", ...source, "--output-folder", folder]], env);
  const info = JSON.parse(readFileSync(join(folder, "general_info.json"), "utf8"));
  if (info.number_of_nodes !== size || info.number_of_edges !== size * DEGREE) stop("The graph is not whole.");
  rmSync(folder, { recursive: true });
  return result;
}

const sizes = [Math.floor(Number(values.nodes) / 10), Number(values.nodes)];
const sources = sizes.map(generate);
console.log(`Median of ${values.runs} runs; ${machine(env)}\n`);
row("from", ...sizes.map((size) => String(size)), "ratio", "ratio of CPU", "peak memory");
for (const name of Object.keys(sources[0])) {
  const rounds = Array.from({ length: Number(values.runs) }, () =>
    sizes.map((size, i) => time(sources[i][name], size)),
  );
  const ratio = (key) => `${median(rounds.map(([small, large]) => large[key] / small[key])).toFixed(1)}×`;
  const times = sizes.map((_, i) => `${median(rounds.map((round) => round[i].seconds)).toFixed(1)} s`);
  row(
    name,
    ...times,
    ratio("seconds"),
    ratio("cpuSeconds"),
    `${Math.max(...rounds.map(([, large]) => large.mib)).toFixed(0)} MiB`,
  );
}
