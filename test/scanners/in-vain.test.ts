import { testTwins } from "../support/twins.ts";

const asked = (evidence) => ["used", evidence, "unused", /no input offers what it is asked for \(absent, missing\)/];
const found = ["used", /dependency\(\) runs pkg-config/, "unused", /but zlib is found without it/];
const chosen = ["used", /Makefile:1 chooses the tool gen/, "doubtful", /only for targets that nothing asks for/];
const lookedFor = asked(/PKG_CHECK_MODULES looks for pkg-config/);

testTwins("in-vain", {
  offeredModule: lookedFor,
  computedModule: lookedFor,
  toolRequired: lookedFor,
  toolAskedAboutItself: lookedFor,
  failureInspected: lookedFor,
  ownModule: lookedFor,
  ownModuleOfCaller: lookedFor,
  toolPassedToMake: ["doubtful", ...asked(/Makefile\.in:2 names PKG_CONFIG/).slice(1)],
  toolOfAutomakeRule: asked(/Makefile\.am:2 runs pkg-config/),

  methodGiven: found,
  variableReadElsewhere: found,
  flagOfModule: found,
  requiredOfConsumers: found,
  runPathStripped: found,
  otherDependency: found,

  targetAskedFor: chosen,
  targetIsPrerequisite: chosen,
  ruleOfFile: chosen,
  variableInCondition: chosen,
  variableExported: chosen,
  variableComputed: chosen,
  targetOfPlatform: chosen,
});
