import { testTwins } from "../support/twins.ts";

const offBy = (pattern) => ["unused", pattern];

testTwins("options", {
  configureFlag: ["doubtful", /configure\.ac:3 .* gen/, ...offBy(/but --disable-tables switches that off/)],
  configureDefault: ["doubtful", /configure\.ac:4 .* gen/, ...offBy(/off by default \(--with-tables\)/)],
  configureFlagOfPhase: ["doubtful", /names gen/, ...offBy(/off by default \(--enable-tables\)/)],
  macroOverridesFlag: ["doubtful", /names gen/, ...offBy(/--disable-tables/)],
  automakeFolder: ["used", /guide\/Makefile\.am:2 runs gen/, ...offBy(/--disable-manual/)],
  shippedProduct: ["doubtful", /parser\.y is a \.y file/],
  cmakeOption: ["used", /find_program\(gen\)/, ...offBy(/-DTABLES=FALSE switches that off/)],
  cmakeOptionOverridden: ["used", /find_program\(gen\)/, ...offBy(/off by default \(-DTABLES=OFF\)/)],
  cmakeLeftBehind: ["used", /sets configurePhase/],
  pkgConfigOnlyLookedFor: ["used", /pkg_check_modules runs pkg-config/],
  mesonFeature: ["used", /find_program\('gen'\)/, ...offBy(/-Dtables=disabled switches that off/)],
  leftOverAutotools: ["used", /find_program\('gen'\)/],
  mesonEarlyEnd: ["used", /find_program\('gen'\)/, ...offBy(/off by default \(-Dstyle=plain\)/)],
  makeTarget: ["used", /Makefile:6 runs gen/, ...offBy(/off by default \(make pages\)/)],
  makeVariable: ["used", /Makefile:4 runs gen/, ...offBy(/TABLES=no switches that off/)],
  hookReturnsAtOnce: ["used", /adds a step to postBuildHooks/],
  failedProbe: ["doubtful", /says "checking for foo_value in -lfoo\.\.\. no"[\s\S]*Its probe failed/],
});
