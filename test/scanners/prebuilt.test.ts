import { testTwins } from "../support/twins.ts";

testTwins("prebuilt", {
  neverOverlinked: ["used", /bin\/app DT_NEEDED libfoo\.so\.1/],
  oddSoname: ["used", /bin\/app DT_NEEDED odd\.so/],
  behindRunPath: ["used", /needs libfoo\.so\.1, which autoPatchelf finds on the run path/],
  opened: ["used", /names libfoo\.so\.1, as dlopen does/],
  runtimeDependencies: ["used", /runtimeDependencies names/],
  appendRunpaths: ["used", /appendRunpaths names/],
  openedByLibrary: ["doubtful", /libbaz\.so\.1 names libfoo\.so\.1, as dlopen does/],
});
