import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { shellQuote } from "../../src/formats/shell-quote.ts";
import { fixCommand } from "../../src/report/fix-command.ts";
import { renderGithub } from "../../src/report/github.ts";
import { renderSarif } from "../../src/report/sarif.ts";
import { project } from "../lint/project.ts";
import { holds } from "../support/property.ts";
import { input, reportOf, result, sample } from "./sample.ts";

const sarif = (report) => JSON.parse([...renderSarif(report)].join("")).runs[0];
const placeOf = ({ locations: [{ physicalLocation: it }] }) => `${it.artifactLocation.uri}:${it.region.startLine}`;
const awkward = fc.string({ unit: fc.constantFrom(..."a %0A:,=#?'\"\\$`~*{}()!;ü\n"), minLength: 1 });
const at = (file, error) => reportOf([result("p", [], { error, position: { file, line: 1, column: 1 } })]);
const lintable = { "a b.nix": "{ x }:\nlet y = 1; in 2", "bad.nix": "{\n  a = ;" };

describe("the command that fixes a finding", () => {
  const flake = { installable: ".#a" };
  test.each([
    [flake, "unused", "buildInputs", "--fix '.#a'"],
    [{ installable: "a", file: "my pkgs" }, "misplaced", "buildInputs", "--file 'my pkgs' --fix a"],
    [{ installable: "", file: "a.nix" }, "unused", "buildInputs", "--file a.nix --fix"],
    [flake, "carrier", "depsHostHostPropagated", "--fix --fix-propagated '.#a'"],
    [flake, "doubtful", "buildInputs", "--verify --fix '.#a'"],
    [undefined, "doubtful", "buildInputs", "--verify /nix/store/a.drv"],
    [undefined, "unused", "buildInputs", undefined],
    [flake, "overlinked", "buildInputs", undefined],
  ])("%j, %s in %s", (attribute, verdict, list, args) => {
    const command = fixCommand(result("a", [], { attribute }), input("b", verdict, { list }));
    expect(command).toBe(args && `nix-check-deps ${args}`);
  });

  test.each(["sh", "bash", "zsh", "fish"])("%s reads a quoted word back", (shell) => {
    const words = ["", ...fc.sample(awkward)];
    const printed = execFileSync(shell, ["-c", `printf '%s\\0' ${words.map(shellQuote).join(" ")}`]);
    expect(String(printed).split("\0").slice(0, -1)).toEqual(words);
  });
});

describe("--format sarif", () => {
  test("each result has a rule and a file, and a suppressed one says why", () => {
    const { tool, results } = sarif(sample);
    expect(results.map((it) => [it.properties.input, it.ruleId, it.level, placeOf(it), it.suppressions])).toEqual([
      ["zlib", "unused", "warning", "file:///nix/store/bare.drv:1", []],
      ["gtk", "doubtful", "note", "file:///nix/store/bare.drv:1", []],
      [
        "gpm",
        "unused",
        "warning",
        "my%20pkgs/editor.nix:4",
        [{ kind: "external", justification: "config: loaded by a plugin" }],
      ],
      ["acl", "unused", "warning", "my%20pkgs/editor.nix:12", []],
      ["pcre", "unused", "warning", "my%20pkgs/editor.nix:4", []],
      ["editor", "carrier", "warning", "file:///nix/store/viewer.drv:1", []],
    ]);
    expect(tool.driver.rules.map((it) => it.id)).toEqual(expect.arrayContaining(results.map((it) => it.ruleId)));
  });

  test("what could not be checked is a notification, and an error fails the run", () => {
    const [{ executionSuccessful, toolExecutionNotifications }] = sarif(sample).invocations;
    expect(executionSuccessful).toBe(false);
    expect(toolExecutionNotifications.map((it) => [it.level, it.message.text.split("\n")[0]])).toEqual([
      ["error", ".#typo: no such attribute"],
      ["error", "broken: its build failed"],
      ["note", "hooked: cannot judge setup-hook."],
    ]);
    expect(sarif(reportOf([result("a", [input("b", "unknown")])])).invocations[0].executionSuccessful).toBe(true);
    expect(sarif(reportOf([])).results).toEqual([]);
  });

  test("a fingerprint survives a version bump", () => {
    const inputs = [input("b", "unused"), input("c", "unused")];
    const [before, after] = ["1", "2"].map((version) =>
      sarif(reportOf([result("a", inputs, { version, drvPath: `/${version}.drv` })])).results.map(
        (it) => it.partialFingerprints,
      ),
    );
    expect(after).toEqual(before);
    expect(after[0]).not.toEqual(after[1]);
  });

  test("text is no placeholder or link, and any file name is a URI", () => {
    const notification = (file, error) => sarif(at(file, error)).invocations[0].toolExecutionNotifications[0];
    expect(notification("a", "{0} [a](b)").message.text).toBe("p: {{0}} [a] (b)");
    holds(awkward, (file) => {
      const { uri } = notification(file, "").locations[0].physicalLocation.artifactLocation;
      expect(uri).toMatch(/^[\w%!'()*~.-]+$/);
      expect(decodeURIComponent(uri)).toBe(file);
    });
  });

  test("for lint", () => {
    const { stdout, status } = project(lintable).lint("--format", "sarif");
    const [{ results, invocations }] = JSON.parse(stdout).runs;
    expect(results.map((it) => `${placeOf(it)} ${it.ruleId}`)).toEqual([
      "a%20b.nix:1 unused-argument",
      "a%20b.nix:2 unused-binding",
    ]);
    expect(invocations[0].toolExecutionNotifications.map(placeOf)).toEqual(["bad.nix:2"]);
    expect(status).toBe(2);
  });
});

describe("--format github", () => {
  test("findings that are not suppressed, then what could not be checked", () => {
    const lines = [...renderGithub(sample)];
    expect(lines.map((line) => /^::(\w+) .*?\((.*?)\)::/.exec(line).slice(1).join(" "))).toEqual([
      "warning unused",
      "notice doubtful",
      "warning unused",
      "warning unused",
      "warning carrier",
      "error not checked",
      "error not checked",
      "notice not checked",
    ]);
    expect(lines[2].split("%0A")).toEqual([
      "::warning file=my pkgs/editor.nix,line=12,col=5,title=nix-check-deps (unused)::my pkgs/editor.nix:12:5: editor: acl in buildInputs is unused. Remove it from buildInputs.",
      "- src/main.c:3 includes <acl.h>",
      "Saves 3.0 MiB of the build closure, 2 derivations, 1 rebuild.",
      "Run: nix-check-deps --fix '.#editor'\n",
    ]);
  });

  test("any text stays within its one command", () => {
    holds(awkward, awkward, (file, error) => {
      const text = [...renderGithub(at(file, `${error}\r.`))].join("");
      const parts = /^::error file=([^:,\n]*),line=1,col=1,title=[^:,]*::(.*)\n$/.exec(text).slice(1);
      expect(parts.map(decodeURIComponent)).toEqual([file, `${file}:1:1: p: ${error}\ufffd.`]);
    });
  });

  test("for lint", () => {
    const { lint } = project(lintable);
    expect(lint("--format", "github").stdout.split("\n")).toEqual([
      "::warning file=a b.nix,line=1,col=3,title=nix-check-deps (unused-argument)::a b.nix:1:3: argument 'x' is unused",
      "::warning file=a b.nix,line=2,col=5,title=nix-check-deps (unused-binding)::a b.nix:2:5: binding 'y' is unused",
      expect.stringMatching(/^::error file=bad.nix,line=2,col=7,/),
      "",
    ]);
    expect(lint("--format", "github", "--fix", "--dry-run").stderr).toContain("cannot print --format github");
  });
});
