import { testTwins } from "../support/twins.ts";

testTwins("trivial", {
  runtimeInputs: ["used", /runtimeInputs-used:4 runs jq/],
  computedCommand: ["doubtful", /computes a command/],
  startsAnother: ["doubtful", /runner-1\.0\/bin\/runner:2 computes a command/],
  wrappedScript: ["used", /\.main-wrapped:2 runs jq/],
  wrappedBinary: ["used", /names the program jq/],
  symlinkJoin: ["used", /\$out\/bin\/jq is a link into jq-1\.0/],
  buildEnv: ["used", /is a link into jq-1\.0/],
  joinedInput: ["used", /includes <tiny\.h>/],
  runCommand: ["used", /buildCommand runs jq/],
  writeTextFile: ["used", /refers to jq-1\.0\/bin\/jq/],
  scriptWriter: ["used", /runs jq/],
  writePython3: ["used", /imports taml/],
  replaceVars: ["used", /refers to jq-1\.0\/bin\/jq/],
});
