import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { root } from "./support/cli.ts";

/** A folder imports only from the rows below its own. docs/architecture.md has the same rows. */
const ROWS = [
  "cli",
  "graph extract lint",
  "report",
  "fix suppress",
  "verify",
  "check bindings",
  "reading",
  "verdicts scanners",
  "evidence",
  "binary-cache",
  "nix",
  "tree",
  "formats",
].map((row) => row.split(" "));

const source = join(root, "src");
const files = readdirSync(source, { recursive: true }).filter((file) => file.endsWith(".ts"));
const textOf = (file) => readFileSync(join(source, file), "utf8");
const imports = new Map(
  files.map((file) => [
    file,
    Array.from(textOf(file).matchAll(/(?:from |import\()"(\.[^"]+\.ts)"/g), ([, path]) => join(dirname(file), path)),
  ]),
);
const edges = [...imports].flatMap(([from, targets]) => targets.map((to) => ({ from, to })));
const folderOf = (file) => file.split("/")[0];
const rowOf = (file) => ROWS.findIndex((row) => row.includes(folderOf(file)));

test("every folder has a row", () => {
  expect([...new Set(files.map(folderOf))].sort()).toEqual(ROWS.flat().sort());
});

test("a folder imports only from the rows below it", () => {
  expect(edges.filter(({ from, to }) => folderOf(from) !== folderOf(to) && rowOf(from) >= rowOf(to))).toEqual([]);
});

test("no two files import each other", () => {
  expect(edges.filter(({ from, to }) => from < to && imports.get(to)?.includes(from))).toEqual([]);
});

test("the verdicts touch neither files nor processes", () => {
  const impure = /from "(node:|\.\.\/(tree|binary-cache)\/|\.\.\/nix\/(nix|run|realise)\.ts)/;
  expect(files.filter((file) => folderOf(file) === "verdicts" && impure.test(textOf(file)))).toEqual([]);
});
