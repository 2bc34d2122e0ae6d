import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import type { Finding } from "../../src/lint/findings.ts";

export const CLI = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

/** A temporary repository with these latin1-encoded files, removed after the test. */
export function project(files: Record<string, string>) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "lint-")));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const at = (path: string) => join(root, path);
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(at(path)), { recursive: true });
    writeFileSync(at(path), text, "latin1");
  }
  const run = (program: string, args: string[], input?: string) =>
    spawnSync(program, args, { cwd: root, encoding: "latin1", input: Buffer.from(input ?? "", "latin1") });
  run("git", ["init", "--quiet"]);
  const lint = (...args: string[]) => run(process.execPath, [CLI, "lint", ...args]);
  const findings = (...args: string[]): Finding[] => JSON.parse(lint("--format", "json", ...args).stdout).findings;
  return { root, at, run, lint, findings, read: (path: string) => readFileSync(at(path), "latin1") };
}
