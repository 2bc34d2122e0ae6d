import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { cli, cliPath, nix, nixFile, report, root, scratch, verdicts } from "../support/cli.ts";

const file = join(root, "test/verify/packages.nix");
const inputOf = (result, name) => result.inputs.find((input) => input.name === name);
const told = (result, name, kind) =>
  inputOf(result, name)
    .evidence.filter((fact) => fact.kind === kind)
    .map(({ place, detail }) => `${place} ${detail}`)
    .join("\n");

describe("--verify", () => {
  let whole;
  const named = (name) => whole.packages.find((result) => result.name === name);

  beforeAll(async () => {
    const names = "linked structured python oddText breaks changes either random sourceOnly skips";
    whole = await report(["-f", file, "--verify", ...names.split(" ")]);
  });

  test("the report follows its schema", () => {
    expect(whole.status, whole.stderr).toBe(0);
    const validate = new Ajv2020().compile(JSON.parse(readFileSync(join(root, "schema/report.schema.json"), "utf8")));
    expect(validate(whole), JSON.stringify(validate.errors)).toBe(true);
  });

  test("proves unused and doubtful inputs, through all that must differ", () => {
    const linked = named("linked");
    expect(verdicts(linked)).toEqual({ foo: "unused", bar: "used", baz: "unused", spare: "unused" });
    expect(inputOf(linked, "foo").evidence.map(({ kind }) => kind)).toEqual(["proof", "header"]);
    expect(linked.verification).toMatchObject({ removed: ["spare", "foo", "baz"], reproducible: true });
    expect(linked.verification.closureBytesSaved).toBeGreaterThan(10_000);
  });

  test("the proof names a derivation that cannot reach the input", async () => {
    const [drvPath] = /\/\S+\.drv/.exec(told(named("structured"), "foo", "proof"));
    expect(await nix("nix-store", "--query", "--references", named("structured").drvPath)).toContain("foo-1.0");
    expect(await nix("nix-store", "--query", "--requisites", drvPath)).not.toContain("foo-1.0");
  });

  test("keeps every byte of an attribute, and drops a plain file", () => {
    expect(named("odd-text").verification.removed).toEqual(["spare", "empty.sh"]);
  });

  test("sees through a wrapper's search paths, but proves nothing of a propagated input", () => {
    const python = named("python");
    expect(verdicts(python)).toMatchObject({ dropped: "unused", extra: "doubtful" });
    expect(told(python, "dropped", "proof")).toBe("");
    expect(told(python, "dropped", "inconclusive")).toMatch(/same output.*no proof: it is propagated/);
    expect(inputOf(python, "dropped").advice).toMatch(/consumers/);
    expect(whole.stderr).toMatch(/warning: python: dropped is in propagatedBuildInputs/);
    expect(told(python, "extra", "inconclusive")).toMatch(/installed code/);
  });

  test("bisects to the input that the build needs, and shows the log", () => {
    expect(verdicts(named("breaks"))).toEqual({ spare: "unused", hidden: "used", idle: "unused" });
    expect(told(named("breaks"), "hidden", "refutation")).toMatch(/> .*hidden: command not found/);
  });

  test("names the file that differs", () => {
    expect(verdicts(named("changes"))).toEqual({ hidden: "used" });
    expect(told(named("changes"), "hidden", "refutation")).toMatch(/\$out\/feature differs/);
    expect(named("changes").verification).toEqual({ removed: [], reproducible: true, tests: [], consumers: [] });
  });

  test("of two inputs that stand in for each other, one stays", () => {
    expect(verdicts(named("either"))).toEqual({ hidden: "unused", other: "used" });
    expect(told(named("either"), "other", "refutation")).toMatch(/\(and hidden\)/);
  });

  test("claims no proof for a package that is not reproducible", () => {
    const random = named("random");
    expect(verdicts(random)).toEqual({ spare: "unused", optional: "doubtful", hidden: "used" });
    expect(random.verification).toMatchObject({ removed: ["spare"], reproducible: false });
    expect(told(random, "spare", "proof")).toBe("");
    expect(told(random, "optional", "inconclusive")).toMatch(/no proof/);
    expect(told(random, "hidden", "refutation")).toMatch(/\$out\/feature is missing/);
  });

  test("a test that is skipped without an input needs it", () => {
    expect(verdicts(named("skips"))).toEqual({ spare: "unused", hidden: "used" });
    expect(told(named("skips"), "hidden", "refutation")).toMatch(/tests passed go from 2 to 1/);
    expect(told(named("skips"), "spare", "proof")).toMatch(/same output/);
  });

  test("leaves alone what the source uses", () => {
    expect(verdicts(named("source-only"))).toEqual({ gen: "used", lint: "used" });
    expect(named("source-only").verification).toBeUndefined();
  });

  test("takes a bare .drv, and --json has what it proved", async () => {
    const { drvPath, inputs } = named("structured");
    expect(JSON.parse((await cli(["--json", drvPath])).stdout)).toEqual({});
    expect(JSON.parse((await cli(["--json", "--verify", drvPath])).stdout)).toEqual({ [drvPath]: [inputs[0].drvPath] });
  });

  test("the pretty report says what was needed and what was proved", async () => {
    const { stdout } = await cli(["--format", "pretty", "--verify", named("changes").drvPath, named("linked").drvPath]);
    expect(stdout).toMatch(/needed +hidden: the rebuild without it gives another output:\n +\$out\/feature differs/);
    expect(stdout).toMatch(
      /proved +The output is the same without spare, foo, baz together. The\s+run-time\s+closure\s+shrinks\s+by\s+\d/,
    );
  });

  test("leaves no root for the garbage collector", async () => {
    expect(await nix("nix-store", "--gc", "--print-roots")).not.toMatch(/^(?!\/proc|\{).*-(linked|breaks)-1\.0/m);
  });
});

describe("--verify on uses that may have no effect", () => {
  const attributes = "shipped shippedPatched shippedEdited sameFolder otherFolder unaskedTarget".split(" ");
  let before;
  let after;
  const named = ({ packages }, name) => packages.find((result) => result.name === name);
  const change = (name, input) => [before, after].map((whole) => inputOf(named(whole, name), input).verdict);

  beforeAll(async () => {
    before = await report(["-f", file, ...attributes]);
    after = await report(["-f", file, "--verify", ...attributes]);
  });

  test("proves a hook idle that makes anew what is shipped", () => {
    expect(change("shipped", "autoreconf-hook")).toEqual(["used", "unused"]);
  });

  test.each(["shipped-patched", "shipped-edited"])(
    "leaves the hook of %s, whose change may be for elsewhere",
    (name) => {
      expect(change(name, "autoreconf-hook")).toEqual(["used", "used"]);
      expect(named(after, name).verification).toBeUndefined();
    },
  );

  test("tries an optional module that only gives a variable", () => {
    expect(change("same-folder", "shell")).toEqual(["used", "unused"]);
    expect(change("other-folder", "shell")).toEqual(["used", "used"]);
    expect(told(named(after, "other-folder"), "shell", "refutation")).toMatch(/share\/special.* is missing/);
  });

  test("settles a tool of a target that nothing asks for", () => {
    expect(change("unasked-target", "gen")).toEqual(["doubtful", "unused"]);
  });
});

test("--verify=all tries what only the source uses, and nothing that others need", async () => {
  const { packages } = await report(["--verify=all", "-f", file, "sourceOnly", "protected"]);
  const [sourceOnly, protectedOne] = ["source-only", "protected"].map((name) =>
    packages.find((result) => result.name === name),
  );
  expect(verdicts(sourceOnly)).toEqual({ gen: "used", lint: "unused" });
  expect(told(sourceOnly, "gen", "refutation")).toMatch(/gen: No such file/);
  expect(verdicts(protectedOne)).toEqual({
    foo: "doubtful",
    bar: "used",
    checker: "used",
    gen: "used",
    optional: "doubtful",
  });
  expect(told(protectedOne, "foo", "inconclusive")).toMatch(/another platform/);
  expect(told(protectedOne, "optional", "inconclusive")).toMatch(/still get it through gen/);
});

test("a test or a consumer that does worse refutes the input it needs", async () => {
  const { packages, stderr } = await report(["--verify", "--tests", "--consumers", "consumer", "-f", file, "base"]);
  const [base] = packages;
  expect(verdicts(base)).toEqual({ spare: "unused", hidden: "used", quiet: "used" });
  expect(told(base, "hidden", "refutation")).toMatch(/^tests.needy .*fails[\s\S]*hidden: command not found/);
  expect(told(base, "quiet", "refutation")).toMatch(/^consumer [\s\S]*\$out\/feature is missing/);
  expect(base.verification).toMatchObject({
    removed: ["spare"],
    tests: [
      { name: "tests.fine", passed: true },
      { name: "tests.needy", passed: true },
      { name: "tests.nested.broken", passed: false },
    ],
    consumers: [{ name: "consumer", passed: true }],
  });
  expect(stderr).toMatch(/tests.foreign does not evaluate[\s\S]*tests.unrelated/);
});

/** A package whose first build passes, and whose later ones run `later`. */
function passesOnce(later) {
  const marker = join(scratch(), "built");
  return nixFile(`stdenv.mkDerivation {
    pname = "once"; nativeBuildInputs = [ (tool "spare") (tool "idle") ];
    preBuild = "if [ -e ${marker} ]; then ${later}; fi; touch ${marker}";
  }`);
}

test.concurrent.for([
  ["a time limit", "sleep 100", ["--verify-timeout", "1"], /timed out/],
  ["a killed builder", "kill -9 $$", [], /signal 9/],
  ["a control that fails too", "echo offline; false", [], /control rebuild fails[\s\S]*> offline/],
])("%s refutes nothing", async ([, later, flags, reason], { expect }) => {
  const [result] = (await report(["--verify", ...flags, "-f", passesOnce(later)])).packages;
  expect(verdicts(result)).toEqual({ spare: "unused", idle: "unused" });
  expect(told(result, "spare", "inconclusive")).toMatch(reason);
  expect(result.verification).toEqual({ removed: [], tests: [], consumers: [] });
});

test("Ctrl-C stops the rebuild and leaves nothing behind", async () => {
  const pidFile = join(scratch(), "pid");
  const TMPDIR = scratch();
  const args = [cliPath, "--verify", "-f", passesOnce(`echo $$ > ${pidFile}; sleep 100`)];
  const child = spawn(process.execPath, args, { env: { ...process.env, TMPDIR } });
  const ended = Promise.all([child.stdout.toArray(), once(child, "close")]);
  await vi.waitUntil(() => existsSync(pidFile) && readFileSync(pidFile, "utf8"), { timeout: 120_000 });
  child.kill("SIGINT");
  const [stdout, [status]] = await ended;
  expect([status, stdout]).toEqual([130, []]);
  expect(() => process.kill(Number(readFileSync(pidFile, "utf8")), 0)).toThrow(/ESRCH/);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test.each([
  [["--verify=some"], /--verify or --verify=all/],
  [["--verify", "--no-build"], /--no-build/],
  [["--tests"], /--tests needs --verify/],
  [["--verify", "--verify-timeout", "soon"], /number of seconds/],
  [["--verify", "--consumers", "absent"], /the consumer absent cannot be found/],
])("%j is refused with its cause", async (flags, message) => {
  const { status, stderr } = await cli([...flags, "-f", file, "base"]);
  expect(stderr).toMatch(message);
  expect(status).toBe(2);
});
