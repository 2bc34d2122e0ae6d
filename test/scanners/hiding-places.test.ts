import { expect, test } from "vitest";
import { fixture, report, verdicts } from "../support/cli.ts";
import { testTwins } from "../support/twins.ts";

testTwins("hiding-places", {
  afterQuotedHash: ["used", /Makefile:2 runs quill/],
  behindRemovedCopy: ["doubtful", /unit\.c:1 includes "ring\.h"/],
  inPythonString: ["doubtful", /stamp\.py:3 names quill/],
  inAwkProgram: ["doubtful", /stamp\.awk:1 names quill/],
  inDirectiveComment: ["doubtful", /shapes\.c:1 names quill/],
  inPackagingFolder: ["doubtful", /debian\/make-icons\.sh:1 names quill/],
  inFragmentOfAnyName: ["doubtful", /build\/site\.rules:2 names quill/],
  inScriptWithoutMark: ["doubtful", /steps\/second:1 names quill/],
  inHiddenFolder: ["doubtful", /\.ci\/icons:1 names quill/],
  inMakefileOfOtherSystem: ["doubtful", /Android\.mk:2 names quill/],
  inMakefileThatRecipeChooses: ["doubtful", /Android\.mk:2 names quill/],
  inSettingsOfGenerator: ["doubtful", /Doxyfile:1 names quill/],
  inPrintedCode: ["doubtful", /emit\.sh:1 names ring\.h/],
  inIncludedTable: ["doubtful", /opcodes\.tbl:1 names ring\.h/],
  inSplitDirective: ["used", /unit\.c:1 includes <ring\.h>/],
  behindHardLink: ["used", /unit\.c:1 includes <ring\.h>/],
  inInnerArchive: ["used", /parts\/engine\.tgz\/unit\.c:1 includes/],
  underShiftJisName: ["used", /\/unit\.c:1 includes <ring\.h>/],
  inSparseTar: ["used", /unit\.c:1 includes <ring\.h>/],
  inPayloadOfPackageFile: ["used", /unit\.c:1 includes <ring\.h>/],
  copyMovedAside: ["doubtful", /the source has its own ring\.h/],
  libraryInDeepFolder: ["used", /DT_NEEDED libengine\.so/],
  inInstalledPythonOfAnyName: ["doubtful", /daemon\.tac:1 names almanac/],
  inExampleOfManual: ["doubtful", /docs\/tour\.md:3 names almanac/],
  hookBesideUnreadableSource: ["used", /postInstall calls wrapProgram/],
  besideSourcesForDebugger: ["used", /unit\.c:1 includes <ring\.h>/],
});

// It stands apart, as `testTwins` would read the header again for every scanner.
test("the end of an input's header of over 32 MiB is read", async () => {
  const { packages } = await report(["--file", fixture("huge-header")]);
  expect(verdicts(packages[0])).toEqual({ atlas: "used", ring: "used", spare: "unused" });
});
