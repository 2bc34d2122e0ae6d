import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadSuppressStep } from "../../src/cli/suppress.ts";
import { scratch } from "../support/cli.ts";
import { input, reportText, result } from "./results.ts";

/** `ignored` holds "package input" pairs. */
function stepFor({ ignored = [], baseline = [] }) {
  const entries = ignored
    .map((pair) => pair.split(" "))
    .map(([name, input]) => `[[ignore]]\npackage = "${name}"\ninput = "${input}"\nreason = "why"\n`);
  const folder = scratch({ "c.toml": entries.join(""), "b.json": reportText(baseline) });
  return loadSuppressStep({ config: join(folder, "c.toml"), baseline: join(folder, "b.json") });
}

async function applied(files, ...packages) {
  const step = await stepFor(files);
  step.apply(packages);
  const marks = packages.flatMap(({ inputs }) => inputs.map((it) => it.suppressed?.by));
  return { step, marks, warnings: step.finish() };
}

const app = (verdict, more, inputMore) => result("app", [input("zlib", verdict, inputMore)], more);

describe("the config", () => {
  test("ignores just the named input of the named package", async () => {
    const inputs = () => [input("zlib", "unused"), input("xz", "unused")];
    const ours = result("app", inputs());
    const { marks, warnings } = await applied({ ignored: ["app zlib"] }, ours, result("other", inputs()));
    expect(marks).toEqual(["config", undefined, undefined, undefined]);
    expect(ours.inputs[0].suppressed.reason).toBe("why");
    expect(warnings).toBe("");
  });

  test("takes names as the report shows them", async () => {
    const rich = { ...result("python3.11-rich-13.3", [input("zlib", "doubtful", { output: "dev" })]), name: "rich" };
    expect((await applied({ ignored: ["python3.11-rich zlib.dev"] }, rich)).marks).toEqual(["config"]);
  });

  test("warns of an entry whose input is used or gone", async () => {
    const { warnings } = await applied({ ignored: ["app zlib", "app xz"] }, app("used"));
    expect(warnings).toMatch(
      /c\.toml:2: stale entry: app uses zlib.*\n.*c\.toml:6: stale entry: app has no input xz\n$/,
    );
  });

  test.each([
    ["the package is not in the run", [result("other", [])]],
    ["the package could not be checked", [result("app", [], { error: "its build failed" })]],
    ["a namesake needs the entry", [app("unused", { drvPath: "/2.drv" }), app("used")]],
    ["only a consumer uses the input", [app("used", {}, { evidence: [{ kind: "consumer", place: "", detail: "" }] })]],
  ])("does not warn when %s", async (_, packages) => {
    expect((await applied({ ignored: ["app zlib"] }, ...packages)).warnings).toBe("");
  });
});

describe("the baseline", () => {
  test.each([
    ["unused", "unused", "baseline"],
    ["doubtful", "doubtful", "baseline"],
    ["unused", "doubtful", "baseline"],
    ["doubtful", "unused", undefined],
    ["unknown", "unused", undefined],
    ["misplaced", "unused", undefined],
    ["used", "unused", undefined],
    ["used", "used", undefined],
  ])("from %s to %s is suppressed by %s", async (before, now, mark) => {
    expect((await applied({ baseline: [app(before)] }, app(now))).marks).toEqual([mark]);
  });

  test("the same input in another list is new", async () => {
    const { marks } = await applied({ baseline: [app("unused")] }, app("unused", {}, { list: "nativeBuildInputs" }));
    expect(marks).toEqual([undefined]);
  });

  test("the old evidence is a use that is gone, not one that remains", async () => {
    const asks = { kind: "pkgConfig", place: "Makefile:6", detail: "asks pkg-config for zlib" };
    const before = app("used", {}, { evidence: [asks, ...input("zlib").evidence] });
    const now = app("doubtful", {}, { evidence: [{ ...asks, place: "Makefile:9" }] });
    await applied({ baseline: [before] }, now);
    expect(now.inputs[0].evidence[0].detail).toBe("used it: src/x.c:3 includes zlib.h");
  });

  test("it survives a new interpreter", async () => {
    const on = (python) => result(`${python}-app`, [input(`${python}-six`, "unused")]);
    expect((await applied({ baseline: [on("python3.11")] }, on("python3.12"))).marks).toEqual(["baseline"]);
  });

  test("a namesake's finding does not hide a new one", async () => {
    const named = (installable, version, verdict) => app(verdict, { version, attribute: { installable } });
    const baseline = [named(".#app_1", "1.0", "unused"), named(".#app_2", "2.0", "used")];
    expect((await applied({ baseline }, named("path:/x#app_2", "2.1", "unused"))).marks).toEqual([undefined]);
    expect((await applied({ baseline }, app("unused", { version: "2.0" }))).marks).toEqual([undefined]);
  });

  test("it warns when findings are gone, and when it is of other packages", async () => {
    expect((await applied({ baseline: [app("unused")] }, result("app", []))).warnings).toContain("1 mended finding");
    expect((await applied({ baseline: [app("unused")] }, result("b", []))).warnings).toContain("none of these");
  });
});

test("what could not be read is never hidden", async () => {
  const failed = () => app("unknown", { error: "its build failed" });
  expect((await applied({ ignored: ["app zlib"], baseline: [failed()] }, failed())).marks).toEqual([undefined]);
});

test("a second call changes nothing, and follows verdicts that have changed", async () => {
  const baseline = [result("app", [input("a", "doubtful"), input("b", "used")], { version: "1.2" })];
  const now = result("app", [input("a", "doubtful"), input("b", "doubtful"), input("c", "doubtful")]);
  const { step, marks } = await applied({ ignored: ["app c"], baseline }, now);
  expect(marks).toEqual(["baseline", undefined, "config"]);
  expect(now.inputs[1].evidence[0]).toEqual({
    kind: "baseline",
    place: "1.2",
    detail: "used it: src/x.c:3 includes b.h",
  });

  const once = structuredClone(now);
  step.apply([now]);
  expect(now).toEqual(once);

  for (const [i, verdict] of ["unused", "used", "used"].entries()) now.inputs[i].verdict = verdict;
  step.apply([now]);
  expect(now.inputs).toEqual([input("a", "unused"), input("b", "used"), input("c", "used")]);
  expect(step.finish()).toContain("app uses c");
});
