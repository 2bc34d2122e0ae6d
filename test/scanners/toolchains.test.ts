import { testTwins } from "../support/twins.ts";

testTwins(
  "toolchains",
  {
    pnpm: ["used", /pnpmDeps\/addon\/binding\.gyp:1 asks pkg-config for foo/],
    yarnBerry: ["used", /offlineCache\/node_modules\/@my\/addon\/binding\.gyp:1 asks pkg-config for foo/],
    importNpmLock: ["used", /npmDeps\/addon-1\.tgz\/package\/binding\.gyp:1 asks pkg-config for foo/],
    installScript: ["used", /addon\/package\.json:1 runs cmake/],
    nodePath: ["used", /build\.js:1 imports left-pad/],
    npmBuilder: ["used", /buildNpmPackage adds it/],
    jarByClassName: ["doubtful", /Java may use/],
    javaTool: ["doubtful", /pom\.xml belongs to Maven/],
    javaNativeLibrary: ["doubtful", /Main\.java:1 names foo/],
    phpExtension: ["doubtful", /PHP may use/],
    zigSystemLibrary: ["used", /build\.zig:1 linkSystemLibrary\("Foo"\)/],
    dotnetImport: ["doubtful", /Main\.cs:1 names libfoo/],
  },
  ["javaTool"],
);
