import { beforeAll, describe, expect, test } from "vitest";
import { fixture, report, verdicts } from "../support/cli.ts";
import { testTwins } from "../support/twins.ts";

testTwins("rightly-placed", {
  linkOfVendor: ["used", /vendor\/main DT_NEEDED libfoo/, "overlinked"],
  linkOfRecipe: ["used", /preBuild links with -lfoo/, "overlinked"],
  linkBesideMacros: ["used", /uses none of its symbols/, "overlinked"],
  linkFlagForConsumers: ["used", /DT_NEEDED libfoo/, "misplaced"],
  libraryOfBuildHelper: ["doubtful", /tables\.c:1 includes <foo\.h>/, "misplaced"],
  libraryElsewhere: ["used", /only for platforms whose C library lacks it/, "misplaced"],
  hookForConsumers: ["used", /acts in the builds of those who use this package/],
});

describe("entries that the author cannot move or remove", () => {
  const cases = ["haskellTests", "plainTests", "checkHook", "pythonScript", "pythonEnvironment", "plainEnvironment"];
  let packages;
  const verdictsOf = (name) => verdicts(packages.find((result) => result.name === name));

  beforeAll(async () => {
    ({ packages } = await report(["--file", fixture("not-the-authors"), ...cases]));
  });

  test("a Haskell package's test inputs stay, where another package's move", () => {
    expect(verdictsOf("haskell-tests")).toEqual({ prover: "used", tasty: "used" });
    expect(verdictsOf("plain-tests")).toEqual({ prover: "misplaced" });
  });

  test("a hook that checks the outputs stays in the ordinary list", () => {
    expect(verdictsOf("check-hook")).toEqual({ "lint-units-hook": "used" });
  });

  test("the empty bin of a Python environment is no finding, where another environment's is", () => {
    expect(verdictsOf("report")).toEqual({ almanac: "unused" });
    expect(verdictsOf("python3").bin).toBe("used");
    expect(verdictsOf("tools").bin).toBe("unused");
  });
});
