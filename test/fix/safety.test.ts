import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import schema from "../../schema/report.schema.json" with { type: "json" };
import { blameFindings } from "../../src/fix/blame.ts";
import { tasksFor } from "../../src/fix/findings.ts";
import { StoreFiles } from "../../src/tree/store-files.ts";
import { run, scratch } from "../support/cli.ts";
import { input, result } from "../suppress/results.ts";
import { building, called, fixOutcomes, packageSet, recipe } from "./package-set.ts";

const store = new StoreFiles({ storeDir: "/nix/store", realDir: "/nix/store" });

test("with wrong verdicts, only the right removals are made, and each package gets a commit of its own files", async () => {
  const files = {
    "breaks.nix": building("breaks", "needsTiny, tiny, idle", "src = needsTiny;\n  buildInputs = [ tiny idle ];"),
    "fades.nix": building("fades", "mayUseTiny, tiny", "src = mayUseTiny;\n  buildInputs = [ tiny ];"),
    "above.nix": recipe("above", "breaks, spare", 'buildInputs = [ spare ];\n  postInstall = "${breaks}/bin/main";'),
    "busy.nix": recipe("busy", "idle", "buildInputs = [ idle ];"),
  };
  const main = "#if __has_include(<tiny.h>)\\n#include <tiny.h>\\nint feature;\\n#endif\\nint main(void) { return 0; }";
  const set = await packageSet(`${called(files)}\nmayUseTiny = cSource { main = "${main}"; };`, {
    ...files,
    notes: "",
  });
  for (const file of ["busy.nix", "notes"]) appendFileSync(join(set.root, file), "# work in progress\n");
  await set.git("add", "notes");

  const report = await set.report("--no-check-headers", "--fix", "--commit", "breaks", "fades", "above", "busy");
  expect(fixOutcomes(report), report.stderr).toEqual({
    "breaks tiny": expect.stringMatching(/^with the edit, breaks fails to build: .*tiny\.h/),
    "breaks idle": "equal",
    "fades tiny": "with the edit, fades gives other outputs: $out/bin/main loses feature",
    "above spare": "equal",
    "busy idle": "busy.nix holds uncommitted work",
  });
  expect(report.status).toBe(2);
  const validate = new Ajv2020().compile(schema);
  expect(validate(report) || validate.errors).toBe(true);
  expect(set.read("breaks.nix")).toBe(files["breaks.nix"].replace(", idle", "").replace(" idle", ""));
  // A package comes before its inputs, so that each commit holds just what was built.
  const log = await set.git("log", "-2", "--reverse", "--format=%s", "--name-only");
  expect(log.stdout).toBe("above: drop unused spare\n\nabove.nix\nbreaks: drop unused idle\n\nbreaks.nix\n");
  expect((await set.git("status", "--short")).stdout).toBe(" M busy.nix\nM  notes\n");
});

test("a removal that --verify refuted or left open is not tried, and one that it built without is held to more", () => {
  const after = (name, kind) =>
    input(name, "unused", { evidence: [{ kind, place: "the rebuild", detail: "says so" }] });
  const inputs = [
    after("refuted", "refutation"),
    after("open", "inconclusive"),
    after("libiconv", "inconclusive"),
    after("built", "inconclusive"),
    after("proven", "proof"),
  ];
  const verification = { removed: ["libiconv", "built", "proven"], tests: [], consumers: [] };
  const tasks = tasksFor(store, result("p", inputs, { verification, attribute: { installable: "p" } }), () => true);
  expect(tasks.map(({ reason, demand }) => reason ?? demand)).toEqual([
    "the rebuild without it showed that it is needed",
    "--verify left it open: the rebuild says so",
    expect.stringContaining("another C library"),
    "alike",
    "unclear",
  ]);
});

test.each([
  ["cc", "unused", "depsBuildBuild", /cross build/],
  ["cc", "unused", "depsTargetTargetPropagated", /cross build/],
  ["bundle", "carrier", "depsBuildBuild", /cross build/],
  ["fix-darwin-dylib-names-hook", "unused", "nativeBuildInputs", /other platforms/],
  ["libiconv", "unused", "propagatedBuildInputs", /another C library/],
  ["zlib", "unused", "propagatedBuildInputs", /^tried$/],
  ["gettext", "unused", "nativeBuildInputs", /^tried$/],
])("without --verify too, %s (%s in %s) is left if no build here would miss it", (name, verdict, list, outcome) => {
  const found = result("p", [input(name, verdict, { list })], { attribute: { installable: "p" } });
  expect(tasksFor(store, found, () => true)[0].reason ?? "tried").toMatch(outcome);
});

test("in a worktree of a shallow clone, no commit is blamed for what came before the clone", async () => {
  const set = await packageSet("");
  await set.git("commit", "--quiet", "--allow-empty", "--message", "Change nothing");
  const clone = scratch();
  await run("git", ["clone", "--quiet", "--depth=1", `file://${set.root}`, clone]);
  await run("git", ["worktree", "add", "--quiet", "tree"], { cwd: clone });
  const inputs = [set.root, join(clone, "tree")].map((root) =>
    input("zlib", "unused", { position: { file: join(root, "default.nix"), line: 1, column: 1 } }),
  );
  await blameFindings(store, [result("p", inputs)]);
  expect(inputs.map(({ addedIn }) => addedIn?.subject)).toEqual(["Add the packages", undefined]);
});
