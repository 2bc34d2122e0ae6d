import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, watch, writeFileSync } from "node:fs";
import { Ajv } from "ajv";
import { describe, expect, it } from "vitest";
import schema from "../../schema/lint.schema.json" with { type: "json" };
import { CLI, project } from "./project.ts";

const UNUSED = "{ x }: 1\n";

describe("lint", { timeout: 30_000 }, () => {
  it("exits with 0 when clean, and needs no Nix", () => {
    const { root } = project({ "a.nix": "{ x }: x" });
    expect(spawnSync(process.execPath, [CLI, "lint"], { cwd: root, env: { PATH: "" } }).status).toBe(0);
  });

  it("prints findings as lines and as JSON", () => {
    const { lint } = project({ "a.nix": "{ x }:\nlet y = 1; in 1" });
    expect(lint()).toMatchObject({
      status: 1,
      stdout:
        "a.nix:1:3: argument 'x' is unused [unused-argument]\na.nix:2:5: binding 'y' is unused [unused-binding]\n",
    });
    const report = JSON.parse(lint("--format", "json").stdout);
    expect(report.findings).toHaveLength(2);
    expect(new Ajv().validate(schema, report)).toBe(true);
  });

  it("names what is wrong with a file, and checks the others", () => {
    const { lint } = project({
      "a.nix": "{\n  a = ;\n}",
      "b.nix": "\xef\xbb\xbf1",
      "c.nix": "\xff\xfe1\0",
      "d.nix": UNUSED,
    });
    const { status, stdout, stderr } = lint(".", "missing");
    expect(status).toBe(2);
    expect(stdout).toContain("d.nix:1:3:");
    for (const cause of [/a.nix:2:7: syntax/, /b.nix.*byte-order/, /c.nix.*UTF-16/, /missing: no such file/]) {
      expect(stderr).toMatch(cause);
    }
  });

  it("honours .gitignore at every level, and follows no symlink", () => {
    const { findings, at } = project({
      ".gitignore": "gen*\r\n",
      "sub/.gitignore": "!gen-kept\n/b.nix\n",
      ...Object.fromEntries(["a", "b", "gen", "gen-kept/c", "gen-lost/d"].map((it) => [`sub/${it}.nix`, UNUSED])),
    });
    symlinkSync(project({ "e.nix": UNUSED }).root, at("sub/link"));
    expect(findings("sub").map((it) => it.file)).toEqual(["sub/a.nix", "sub/gen-kept/c.nix"]);
    expect(findings("sub/gen-lost")).toHaveLength(1);
  });

  it("reads and fixes files whose names are not UTF-8", ({ skip }) => {
    const { root, lint, run, findings } = project({ "default.nix": 'import (./. + "/caf\xe9.nix") { y = 1; }' });
    const path = Buffer.from(`${root}/caf\xe9.nix`, "latin1");
    skip(process.platform === "darwin", "the file system takes only UTF-8");
    writeFileSync(path, "{ x, y }: 1\n");
    expect(findings("caf\ufffd.nix")).toMatchObject([{ file: "caf\\xe9.nix" }, { name: "y" }]);
    expect(run("git", ["apply", "--check"], lint("--fix", "--dry-run").stdout).status).toBe(0);
    expect(lint("--fix").stdout).toContain("default.nix:1:30 passes it");
    expect(readFileSync(path, "latin1")).toBe("{ y }: 1\n");
  });

  it("still takes, and still writes, the JSON of the first release", () => {
    const stored = JSON.parse(readFileSync(new URL("released-report.json", import.meta.url), "utf8"));
    const { lint } = project({ "pkgs/by-name/ba/foo/package.nix": "{ x }:\nlet y = 1; in ../z\n" });
    expect(new Ajv().validate(schema, stored)).toBe(true);
    expect(JSON.parse(lint("--format", "json").stdout)).toEqual(stored);
  });

  it("keeps control codes in names from the terminal", () => {
    expect(project({ "a\x1b.nix": 'let "\x1b[2J" = 1; in 1' }).lint().stdout).toMatch(/^[^\p{Cc}]+\n$/u);
  });
});

describe("lint --fix", { timeout: 30_000 }, () => {
  const BEFORE = "# caf\xe9\r\n{\r\n  a ? 1,\r\n  b ? 2,\r\n}:\r\nlet\r\n  c = b;\r\nin\r\na";
  const AFTER = "# caf\xe9\r\n{\r\n  a ? 1,\r\n}:\r\na";

  it("removes until nothing is left, keeping the other bytes, the mode and a symlink", () => {
    const { lint, read, at, root } = project({ "a.nix": BEFORE });
    chmodSync(at("a.nix"), 0o751);
    symlinkSync("a.nix", at("link.nix"));
    expect(lint("--fix", "link.nix")).toMatchObject({ status: 0, stderr: expect.stringContaining(".override") });
    expect(read("a.nix")).toBe(AFTER);
    expect(statSync(at("a.nix")).mode & 0o777).toBe(0o751);
    expect(lstatSync(at("link.nix")).isSymbolicLink()).toBe(true);
    expect(readdirSync(root).sort()).toEqual([".git", "a.nix", "link.nix"]);
  });

  it("prints a diff that git applies", () => {
    const names = ["a b.nix", 'sub/é".nix'];
    const { lint, read, run } = project(Object.fromEntries(names.map((name) => [name, BEFORE])));
    const { status, stdout } = lint("--fix", "--dry-run");
    expect([status, ...names.map(read)]).toEqual([1, BEFORE, BEFORE]);
    expect(run("git", ["apply"], stdout).status).toBe(0);
    expect(names.map(read)).toEqual([AFTER, AFTER]);
  });

  it("keeps what a caller outside the given path passes, so that the value stays", () => {
    const { lint, read, run } = project({
      "default.nix": "import ./sub {\n  b = 1;\n}",
      "sub/default.nix": "{ a ? 1, b ? a, c ? 3 }: 7",
    });
    expect(lint("--fix", "sub").stdout).toContain("'b' is unused, but is kept: default.nix:2:3 passes it");
    expect(read("sub/default.nix")).toBe("{ a ? 1, b ? a }: 7");
    expect(run("nix-instantiate", ["--eval", "default.nix"]).stdout).toBe("7\n");
  });

  it("refuses a file in the store", () => {
    const path = `nix/store/${"a".repeat(32)}-source/a.nix`;
    const { lint, read } = project({ [path]: UNUSED });
    expect(lint("--fix")).toMatchObject({ status: 2, stderr: expect.stringContaining("in the Nix store") });
    expect(read(path)).toBe(UNUSED);
  });

  it("leaves every file whole on Ctrl-C", async () => {
    const names = Array.from({ length: 300 }, (_, index) => `${index}.nix`);
    const { root, read } = project(Object.fromEntries(names.map((name) => [name, BEFORE])));
    const child = spawn(process.execPath, [CLI, "lint", "--fix"], { cwd: root, stdio: "ignore" });
    const watcher = watch(root).once("change", () => child.kill("SIGINT"));
    await once(child, "exit");
    watcher.close();
    expect(readdirSync(root).sort()).toEqual([".git", ...names].sort());
    for (const name of names) expect([BEFORE, AFTER]).toContain(read(name));
  });
});

describe("pkgs/by-name", { timeout: 30_000 }, () => {
  const inByName = (files: Record<string, string>) =>
    Object.fromEntries(Object.entries(files).map(([path, text]) => [`pkgs/by-name/${path}`, text]));

  it("checks the layout and what a package refers to", () => {
    const { findings, at } = project(
      inByName({
        "README.md": "",
        "A/a/package.nix": "1",
        "_1/1a/package.nix": "1",
        "ba/wrong/package.nix": "1",
        "em/empty/default.nix": "1",
        "fi/file": "",
        "go/good/package.nix": "[ ./. ./sub/a.nix ]",
        "go/good/sub/a.nix": "../package.nix",
        "pa/paths/package.nix": 'a: [ ../x /x <x> ./${a} ./missing "../x" ]',
        stray: "",
      }),
    );
    symlinkSync("package.nix", at("pkgs/by-name/go/good/inside"));
    symlinkSync("../../README.md", at("pkgs/by-name/go/good/outside"));
    expect(findings().map((it) => `${it.rule.replace("by-name-", "")} ${it.name}`)).toEqual([
      ...["shard A", "name 1a", "shard wrong", "package-file empty", "package-file file", "reference good"],
      ...Array(5).fill("reference paths"),
      "shard stray",
    ]);
    expect(findings("pkgs/by-name/ba/wrong/package.nix")).toMatchObject([{ rule: "by-name-shard" }]);
  });

  it("checks modes and escapes, but only in a tree that has pkgs/by-name", () => {
    const files = {
      "escapes.nix": ['a: [ "\\\\. \\$ \\" \\n', '\\.${a "\\/"}\\."', "''\\. ''$ ''' ''\\n ''\\'", "''\\.'' ]"].join(
        "\n",
      ),
      "plain.nix": "1",
      "script.nix": "#!/usr/bin/env nix-shell\n1",
      "sound.nix": "#!/usr/bin/env nix-shell\n1",
    };
    const { findings, at } = project({ ...files, "pkgs/by-name/README.md": "" });
    for (const name of ["plain.nix", "sound.nix"]) chmodSync(at(name), 0o755);
    expect(findings().map(({ rule, name, line, column }) => `${rule} ${name} ${line}:${column}`)).toEqual([
      ...["\\. 2:1", "\\/ 2:8", "\\. 2:12", "''\\. 4:1"].map((found) => `useless-escape ${found}`),
      "file-mode plain.nix 1:1",
      "file-mode script.nix 1:1",
    ]);
    expect(project(files).findings()).toEqual([]);
  });

  it("finds names that differ only in case", ({ skip }) => {
    const { findings, at } = project(inByName({ "fo/foo/package.nix": "1", "fo/fOo/package.nix": "1" }));
    skip(readdirSync(at("pkgs/by-name/fo")).length === 1, "the file system ignores case");
    expect(findings().map((it) => it.message)).toContain("'foo' differs only in case from 'fOo'");
  });

  it("evaluates attributes with --eval", () => {
    const { findings, lint } = project({
      "default.nix": '{ }: { aa = derivation { name = "a"; }; bb = 1; dd = abort "broken"; }',
      "pkgs/by-name/ee/ee/other.nix": "1",
      "pkgs/by-name/ff/ee/package.nix": "1",
      ...inByName(Object.fromEntries(["aa", "bb", "cc", "dd"].map((it) => [`${it}/${it}/package.nix`, "1"]))),
    });
    expect(lint("pkgs/by-name/cc").status).toBe(0);
    expect(findings("--eval").map((it) => it.message)).toEqual([
      "attribute 'bb' is not a derivation",
      "attribute 'cc' does not exist",
      expect.stringMatching(/'dd' does not evaluate: .*broken/),
      "'ee' has no package.nix",
      "'ee' belongs in pkgs/by-name/ee/ee",
    ]);
  });
});
