import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

if (!process.env.NIX_STATE_DIR) throw new Error("Run the tests with `npm test`, which sets up a temporary store.");

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const cliPath = join(root, "dist/cli.js");
export const miniature = join(root, "test/miniature");
export const fixture = (name) => join(root, "test/fixtures", `${name}.nix`);

export function run(program, args, { input = "", ...options } = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, options);
    const result = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"]) {
      child[stream].setEncoding("utf8").on("data", (text) => {
        result[stream] += text;
      });
    }
    child.stdin.on("error", () => {}).end(input);
    child.on("error", reject).on("close", (status) => resolve({ ...result, status }));
  });
}

export const cli = (args, options) => run(process.execPath, [cliPath, ...args], options);

/** The report of `--format json`, with the run's status and standard error. */
export async function report(args, options) {
  const result = await cli(["--format", "json", ...args], options);
  if (!result.stdout) throw new Error(result.stderr);
  return { ...JSON.parse(result.stdout), status: result.status, stderr: result.stderr };
}

export async function nix(program, ...args) {
  const { status, stdout, stderr } = await run(program, args);
  if (status !== 0) throw new Error(stderr);
  return stdout.trim();
}

export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "case-"));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** A Nix file in which the miniature package set is in scope. */
export const nixFile = (expression, files = {}) =>
  join(scratch({ ...files, "default.nix": `with import ${miniature};\n${expression}` }), "default.nix");

export const verdicts = ({ inputs }) => Object.fromEntries(inputs.map((input) => [input.name, input.verdict]));
export const evidenceText = ({ evidence }) => evidence.map(({ place, detail }) => `${place} ${detail}`).join("\n");
