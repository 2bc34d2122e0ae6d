import { testTwins } from "../support/twins.ts";

testTwins("go-betweens", {
  rulesOfAnotherPackage: ["doubtful", /extension\.mk:2 may run quill/],
  subcommandOfTool: ["doubtful", /forge may start forge-polish/],
  compressorOfSuffix: ["doubtful", /Makefile:2 names tar\.lz/],
  programOfBuildModule: ["doubtful", /Ink\/Well\.pm:2 may run quill/],
  dataThatHookGathers: ["doubtful", /share\/hyphenation is on \$PATTERN_DIRS/],
  dataOnStandardPath: ["doubtful", /share\/palettes is on \$XDG_DATA_DIRS/],
  moduleOnComputedPath: ["doubtful", /tables\.scm:1 names streams/],
  hookThatFillsPath: ["used", /fills \$PERL5LIB/],
  hookThatWaitsForSetting: ["used", /adds a step to postInstallHooks/],
  fileThatCMakePackageIncludes: ["used", /outside\.cmake:2 find_dependency\(Codec\)/],
  componentFromList: ["doubtful", /CMakeLists\.txt:3 names Svg/],
  importOfLibrary: ["doubtful", /planner\/__init__\.py:2 imports almanac/],
  importOfStandardLibrary: ["doubtful", /cmd may load readline/],
  extraThatSoundsLikeTests: ["used", /lists almanac under attestation/],
  alsoNeededByBackEnd: ["used", /app\/__init__\.py:1 imports almanac/],
  alsoBroughtByBackEnd: ["used", /builds with almanac/],
  nameInStringPool: ["doubtful", /has the string "quill"/],
});
