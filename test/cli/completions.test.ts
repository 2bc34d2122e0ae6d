import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, Option } from "commander";
import { describe, expect, test } from "vitest";
import { completionScript } from "../../src/cli/completions.ts";
import { manualPage } from "../../src/cli/manual-page.ts";
import { shellQuote } from "../../src/formats/shell-quote.ts";
import { cli, root, run, scratch } from "../support/cli.ts";

const IN_TERMINAL = "import pty, sys; pty.spawn(sys.argv[1:])";
const STARTS = {
  bash: { command: ["bash", "--norc", "--noprofile", "-i"], setup: "source ../_nix-check-deps" },
  zsh: { command: ["zsh", "-f", "-i"], setup: "fpath+=(${PWD:h}); autoload compinit; compinit -u -D" },
};

/** What each line has become after Tab, in a folder with `my file.nix` and `results/`. */
async function complete(shell, script, lines) {
  const home = scratch({ "_nix-check-deps": script, "work/my file.nix": "", "work/results/a": "", "work/remark": "" });
  const options = { cwd: join(home, "work"), env: { PATH: process.env.PATH, HOME: home, TERM: "vt100" } };
  if (shell === "fish") {
    const asks = lines.map((line) => `complete -C ${shellQuote(`nix-check-deps ${line}`)}; echo END`);
    const { stdout, stderr } = await run("fish", ["-c", ["source ../_nix-check-deps", ...asks].join("\n")], options);
    expect(stderr).toBe("");
    return lines.map((line, i) => {
      const typed = line.split(" ").at(-1);
      // Fish also lists what merely holds the typed letters, but prefers a match at the start.
      const offers = (stdout.split("END\n")[i].match(/^[^\t\n]+/gm) ?? []).filter((it) => it.startsWith(typed));
      return offers.length === 1 ? line.slice(0, line.length - typed.length) + offers[0].replace(/\/$/, "") : line;
    });
  }
  const { command, setup } = STARTS[shell];
  const recorder = 'nix-check-deps() { echo "${*%/}" >> ../completed; }';
  const input = [setup, recorder, ...lines.map((line) => `nix-check-deps ${line}\t`), "exit\n"].join("\n");
  await run("python3", ["-c", IN_TERMINAL, ...command], { ...options, input });
  return readFileSync(join(home, "completed"), "utf8").trimEnd().split("\n");
}

const description = `it's [a]: "b" \\ $(c) \`d\` ü\n.e`;
const awkward = new Command("nix-check-deps").description(description).version("1").helpCommand(false);
awkward
  .command("draw")
  .description(description)
  .option("-o, --output-folder <dir>", description)
  .addOption(new Option("--depth [depth]", description).choices(["all"]))
  .addOption(Object.assign(new Option("--prove [all]"), { flags: "--prove[=all]" }))
  .option("--attribute-path <path>")
  .addOption(new Option("--secret").hideHelp());

describe.each(["bash", "zsh", "fish"])("%s", (shell) => {
  const check = async (script, cases) =>
    expect(await complete(shell, script, Object.keys(cases))).toEqual(Object.values(cases));

  test("completes commands, flags, choices and files", async () => {
    await check((await cli(["completions", shell])).stdout, {
      expl: "explain",
      "a expl": "a expl",
      "--no-check-h": "--no-check-headers",
      "--format sa": "--format sarif",
      "--format=ht": "--format=html",
      "--format my": "--format my",
      "a -f my": "a -f my file.nix",
      "--jobs my": "--jobs my",
      "lint --ev": "lint --eval",
      "lint --no-check-h": "lint --no-check-h",
      "lint --format ht": "lint --format ht",
      "lint my": "lint my file.nix",
      "completions z": "completions zsh",
      "a -- --no-check-h": "a -- --no-check-h",
    });
  });

  test("follows the program, whatever its descriptions hold", async () => {
    await check(completionScript(awkward, shell), {
      dr: "draw",
      "draw --out": "draw --output-folder",
      "draw -o re": "draw -o results",
      "draw --depth=": "draw --depth=all",
      "draw --depth a": "draw --depth a",
      "draw --prove=a": "draw --prove=all",
      "draw --attribute-path my": "draw --attribute-path my",
      "draw --sec": "draw --sec",
    });
  });
});

test("another shell is refused", async () => {
  expect(await cli(["completions", "csh"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("bash, zsh, fish"),
  });
});

describe("the manual page", () => {
  async function shown(page) {
    const { stdout, stderr } = await run("mandoc", ["-Tutf8", "-Wwarning", "-Owidth=300"], { input: page });
    // The page has no date, so that every build gives the same file.
    expect(stderr).not.toMatch(/:\d+: (?!WARNING: missing date)[A-Z]/);
    return stdout.replace(/.[\b]/g, "").replace(/\s+/g, " ");
  }

  test("is installed, and has every flag and note of every command's help", async () => {
    const { man } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    const page = await shown(readFileSync(join(root, man[0]), "utf8"));
    const help = (await cli(["--help"])).stdout;
    const commands = /^Commands:\n((?: .*\n)+)/m.exec(help)[1].match(/(?<=^ {2})[\w-]+/gm);
    expect(commands).toContain("lint");
    for (const { stdout } of [{ stdout: help }, ...(await Promise.all(commands.map((it) => cli([it, "--help"]))))]) {
      for (const text of stdout.match(/--[\w-]+|^Exit status.*|(?<=^Usage: ).*/gm)) expect(page).toContain(text);
    }
  });

  test("shows any description as it is", async () => {
    expect(await shown(manualPage(awkward))).toContain(`--output-folder <dir> ${description.replace("\n", " ")}`);
  });
});
